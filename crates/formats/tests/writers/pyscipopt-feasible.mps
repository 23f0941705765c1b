* SCIP STATISTICS
*   Problem name     : feasible
*   Variables        : 2 (0 binary, 0 integer, 0 implicit integer, 2 continuous)
*   Constraints      : 1
NAME          feasible
OBJSENSE
  MIN
ROWS
 N  Obj 
 L  land 
COLUMNS
    oats[1,a]  Obj                               0  land                              1 
    (rye)      Obj                               0  land                              1 
RHS
    RHS        land                              6 
BOUNDS
 UP Bound      oats[1,a]                         4 
 LO Bound      (rye)                             1 
 UP Bound      (rye)                             3 
ENDATA