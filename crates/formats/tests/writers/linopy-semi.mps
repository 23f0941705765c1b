NAME        
ROWS
 N  Obj     
 L  c0      
COLUMNS
    x0        Obj       -1
    x0        c0        1
    x1        Obj       1
    x1        c0        1
RHS
    RHS_V     c0        6
BOUNDS
 LO BOUND     x0        2
 SC BOUND     x0        4
 LO BOUND     x1        1
 UP BOUND     x1        3
ENDATA
