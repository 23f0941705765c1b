NAME        
ROWS
 N  Obj     
 L  land    
COLUMNS
    c0        Obj       -1
    c0        land      1
    c1        Obj       1
    c1        land      1
RHS
    RHS_V     land      6
BOUNDS
 LO BOUND     c0        2
 SC BOUND     c0        4
 LO BOUND     c1        1
 UP BOUND     c1        3
ENDATA
