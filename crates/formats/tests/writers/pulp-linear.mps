*SENSE:Maximize
NAME          linear
ROWS
 N  OBJ
 L  land_1,a_
 G  (floor)
 L  spare
 E  tie
 G  band
 L  band_hi
COLUMNS
    (rye)     (floor)    1.000000000000e+00
    (rye)     band      -1.000000000000e+00
    (rye)     band_hi   -1.000000000000e+00
    (rye)     OBJ       -1.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    crews     land_1,a_   2.000000000000e+00
    crews     OBJ        3.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    debt(2)   (floor)    1.000000000000e+00
    debt(2)   OBJ        5.000000000000e-01
    MARK      'MARKER'                 'INTORG'
    dip       (floor)    1.000000000000e+00
    dip       OBJ        1.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    loan      tie       -1.000000000000e+00
    loan      OBJ        1.000000000000e+00
    oats_1,a_  land_1,a_   1.000000000000e+00
    oats_1,a_  band       1.000000000000e+00
    oats_1,a_  band_hi    1.000000000000e+00
    oats_1,a_  OBJ        2.000000000000e+00
    MARK      'MARKER'                 'INTORG'
    open{x}   land_1,a_  -1.000000000000e+01
    open{x}   OBJ       -4.000000000000e+00
    MARK      'MARKER'                 'INTEND'
    tax       tie        1.000000000000e+00
    tax       OBJ        1.000000000000e+00
RHS
    RHS       land_1,a_   7.000000000000e+00
    RHS       (floor)   -8.000000000000e+00
    RHS       spare      4.000000000000e+00
    RHS       tie        1.500000000000e+00
    RHS       band      -2.000000000000e+00
    RHS       band_hi    3.000000000000e+00
BOUNDS
 FR BND       (rye)   
 LO BND       crews      0.000000000000e+00
 MI BND       debt(2) 
 UP BND       debt(2)   -3.000000000000e+00
 MI BND       dip     
 UP BND       dip       -2.000000000000e+00
 LO BND       loan      -5.000000000000e+00
 UP BND       loan      -1.000000000000e+00
 UP BND       oats_1,a_   4.000000000000e+00
 BV BND       open{x} 
 MI BND       tax     
 UP BND       tax        6.000000000000e+00
ENDATA
