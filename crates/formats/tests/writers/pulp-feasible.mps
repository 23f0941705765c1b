*SENSE:Minimize
NAME          feasible
ROWS
 N  OBJ
 L  land
COLUMNS
    (rye)     land       1.000000000000e+00
    __dummy   OBJ        1.000000000000e+00
    oats_1,a_  land       1.000000000000e+00
RHS
    RHS       land       6.000000000000e+00
BOUNDS
 LO BND       (rye)      1.000000000000e+00
 UP BND       (rye)      3.000000000000e+00
 FX BND       __dummy    0.000000000000e+00
 UP BND       oats_1,a_   4.000000000000e+00
ENDATA
