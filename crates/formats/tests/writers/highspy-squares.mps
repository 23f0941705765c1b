NAME        
ROWS
 N  Obj     
 L  land    
COLUMNS
    c0        land      1
    c1        Obj       1
    c1        land      1
RHS
    RHS_V     land      6
BOUNDS
 UP BOUND     c0        4
 LO BOUND     c1        1
 UP BOUND     c1        3
 UP BOUND     c2        5
QUADOBJ
    c0        c0        2
    c0        c2        -3
    c2        c2        4
ENDATA
