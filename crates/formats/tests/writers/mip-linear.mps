NAME          linear    FREE
ROWS
 N  OBJROW
 L  land[1,a]
 G  (floor)
 L  spare
 E  tie
 G  band
 L  band_hi
COLUMNS
    oats[1,a] OBJROW 2.           land[1,a] 1.          
    oats[1,a] band 1.           band_hi 1.          
    (rye) OBJROW  -1.         (floor) 1.          
    (rye) band  -1.         band_hi  -1.        
    debt(2) OBJROW 0.5          (floor) 1.          
    loan OBJROW 1.           tie  -1.        
    crews OBJROW 3.           land[1,a] 2.          
    dip OBJROW 1.           (floor) 1.          
    open{x} OBJROW  -4.         land[1,a]  -10.       
    tax OBJROW 1.           tie 1.          
RHS
    RHS land[1,a] 7.           (floor)  -8.        
    RHS spare 4.           tie 1.5         
    RHS band  -2.         band_hi 3.          
BOUNDS
 UP BOUND oats[1,a] 4.          
 FR BOUND (rye)        1e+30
 MI BOUND debt(2)       -1e+30
 UP BOUND debt(2)  -3.        
 LO BOUND loan  -5.        
 UP BOUND loan  -1.        
 UI BOUND crews        1e+30
 MI BOUND dip       -1e+30
 UI BOUND dip  -2.        
 BV BOUND open{x} 1.          
 MI BOUND tax       -1e+30
 UP BOUND tax 6.          
ENDATA
