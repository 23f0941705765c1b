* SCIP STATISTICS
*   Problem name     : switch
*   Variables        : 4 (1 binary, 0 integer, 0 implicit integer, 3 continuous)
*   Constraints      : 3
NAME          switch
OBJSENSE
  MIN
ROWS
 N  Obj 
 L  land 
 L  indlin_shut 
COLUMNS
    INTSTART       'MARKER'                                 'INTORG'                                
    open{x}        Obj                                  -1 
    INTEND         'MARKER'                                 'INTEND'                                
    oats[1,a]      Obj                                  -1  land                                  1 
    oats[1,a]      indlin_shut                           1 
    (rye)          Obj                                  -1  indlin_shut                           2 
    (rye)          land                                  1 
RHS
    RHS            land                                  6  indlin_shut                           3 
BOUNDS
 BV Bound          open{x}                                 
 LO Bound          (rye)                                 1 
 UP Bound          (rye)                                 3 
 UP Bound          oats[1,a]                             4 
INDICATORS
 IF indlin_shut    open{x}                               1 
ENDATA