NAME        
OBJSENSE
  MAX
ROWS
 N  Obj     
 L  r0      
 G  r1      
 L  r2      
 E  r3      
 L  r4      
COLUMNS
    c0        Obj       2
    c0        r0        1
    c0        r4        1
    c1        Obj       -1
    c1        r1        1
    c1        r4        -1
    c2        Obj       0.5
    c2        r1        1
    c3        Obj       1
    c3        r3        -1
    MARK0000  'MARKER'                 'INTORG'
    c4        Obj       3
    c4        r0        2
    c5        Obj       1
    c5        r1        1
    c6        Obj       -4
    c6        r0        -10
    MARK0001  'MARKER'                 'INTEND'
    c7        Obj       1
    c7        r3        1
    c8        Obj       0
RHS
    RHS_V     Obj       -10
    RHS_V     r0        7
    RHS_V     r1        -8
    RHS_V     r2        4
    RHS_V     r3        1.5
    RHS_V     r4        3
RANGES
    RANGE     r4        5
BOUNDS
 UP BOUND     c0        4
 FR BOUND     c1      
 MI BOUND     c2      
 UP BOUND     c2        -3
 LO BOUND     c3        -5
 UP BOUND     c3        -1
 LI BOUND     c4        0
 MI BOUND     c5      
 UI BOUND     c5        -2
 BV BOUND     c6      
 MI BOUND     c7      
 UP BOUND     c7        6
 LO BOUND     c8        1
 UP BOUND     c8        5
ENDATA
