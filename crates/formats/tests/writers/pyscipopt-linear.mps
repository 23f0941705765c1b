* SCIP STATISTICS
*   Problem name     : linear
*   Variables        : 9 (1 binary, 2 integer, 0 implicit integer, 6 continuous)
*   Constraints      : 5
NAME          linear
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  land[1,a] 
 G  (floor) 
 L  spare 
 E  tie 
 L  band 
COLUMNS
    INTSTART   'MARKER'                             'INTORG'                            
    crews      land[1,a]                         2  Obj                               3 
    dip        Obj                               1  (floor)                           1 
    open{x}    Obj                              -4  land[1,a]                       -10 
    INTEND     'MARKER'                             'INTEND'                            
    oats[1,a]  band                              1  Obj                               2 
    oats[1,a]  land[1,a]                         1 
    (rye)      band                             -1  Obj                              -1 
    (rye)      (floor)                           1 
    debt(2)    (floor)                           1  Obj                             0.5 
    loan       Obj                               1  tie                              -1 
    tax        tie                               1  Obj                               1 
    idle       Obj                               0 
RHS
    RHS        land[1,a]                         7  (floor)                          -8 
    RHS        spare                             4  tie                             1.5 
    RHS        band                              3  Obj                             -10 
RANGES
    RANGE      band                              5 
BOUNDS
 BV Bound      open{x}                             
 MI Bound      dip                                 
 UP Bound      dip                              -2 
 PL Bound      crews                               
 LO Bound      loan                             -5 
 UP Bound      loan                             -1 
 UP Bound      oats[1,a]                         4 
 FR Bound      (rye)                               
 MI Bound      debt(2)                             
 UP Bound      debt(2)                          -3 
 MI Bound      tax                                 
 UP Bound      tax                               6 
 LO Bound      idle                              1 
 UP Bound      idle                              5 
ENDATA