* SCIP STATISTICS
*   Problem name     : products
*   Variables        : 3 (0 binary, 0 integer, 0 implicit integer, 3 continuous)
*   Constraints      : 2
NAME          products
OBJSENSE
  MAX
ROWS
 N  Obj 
 L  mix 
 G  area 
COLUMNS
    oats[1,a]  Obj                               1  mix                               1 
    (rye)      Obj                               2  mix                               0 
    (rye)      area                              0 
    hay        Obj                               0  mix                               0 
    hay        area                              0 
RHS
    RHS        mix                               5  area                              2 
BOUNDS
 UP Bound      oats[1,a]                         4 
 LO Bound      (rye)                             1 
 UP Bound      (rye)                             3 
 UP Bound      hay                               5 
QCMATRIX mix
    oats[1,a]  hay                             1.5 
    hay        oats[1,a]                       1.5 
    (rye)      (rye)                          -0.5 
    (rye)      (rye)                          -0.5 
QCMATRIX area
    (rye)      hay                             0.5 
    hay        (rye)                           0.5 
ENDATA