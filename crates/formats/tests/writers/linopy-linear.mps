NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  c0      
 G  c1      
 L  c2      
 E  c3      
 G  c4      
 L  c5      
COLUMNS
    x0        Obj       2
    x0        c0        1
    x0        c4        1
    x0        c5        1
    x1        Obj       -1
    x1        c1        1
    x1        c4        -1
    x1        c5        -1
    x2        Obj       0.5
    x2        c1        1
    x3        Obj       1
    x3        c3        -1
    MARK0000  'MARKER'                 'INTORG'
    x4        Obj       3
    x4        c0        2
    x5        Obj       1
    x5        c1        1
    x6        Obj       -4
    x6        c0        -10
    MARK0001  'MARKER'                 'INTEND'
    x7        Obj       1
    x7        c3        1
    x8        Obj       0
RHS
    RHS_V     c0        7
    RHS_V     c1        -8
    RHS_V     c2        4
    RHS_V     c3        1.5
    RHS_V     c4        -2
    RHS_V     c5        3
BOUNDS
 UP BOUND     x0        4
 FR BOUND     x1      
 MI BOUND     x2      
 UP BOUND     x2        -3
 LO BOUND     x3        -5
 UP BOUND     x3        -1
 LI BOUND     x4        0
 MI BOUND     x5      
 UI BOUND     x5        -2
 BV BOUND     x6      
 MI BOUND     x7      
 UP BOUND     x7        6
 LO BOUND     x8        1
 UP BOUND     x8        5
ENDATA
