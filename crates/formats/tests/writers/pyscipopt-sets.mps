* SCIP STATISTICS
*   Problem name     : sets
*   Variables        : 3 (0 binary, 0 integer, 0 implicit integer, 3 continuous)
*   Constraints      : 3
NAME          sets
OBJSENSE
  MIN
ROWS
 N  Obj 
 L  land 
COLUMNS
    oats[1,a]  Obj                              -1  land                              1 
    (rye)      Obj                              -1  land                              1 
    hay        Obj                              -1 
RHS
    RHS        land                              6 
BOUNDS
 UP Bound      oats[1,a]                         4 
 LO Bound      (rye)                             1 
 UP Bound      (rye)                             3 
 UP Bound      hay                               5 
SOS
 S1 set1 
    oats[1,a]                         1
    hay                               2
 S2 set2 
    hay                               1
    oats[1,a]                         2
    (rye)                             3
ENDATA