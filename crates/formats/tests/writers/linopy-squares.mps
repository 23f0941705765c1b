NAME        
ROWS
 N  Obj     
 L  c0      
COLUMNS
    x0        c0        1
    x1        Obj       1
    x1        c0        1
RHS
    RHS_V     c0        6
BOUNDS
 UP BOUND     x0        4
 LO BOUND     x1        1
 UP BOUND     x1        3
 UP BOUND     x2        5
QUADOBJ
    x0        x0        2
    x0        x2        -3
    x2        x2        4
ENDATA
