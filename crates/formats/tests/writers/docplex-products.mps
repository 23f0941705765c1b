* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1     
 L  mix      
 G  area     
COLUMNS
    oats[1,a]  obj1                            -1
    oats[1,a]  mix                              1
    (rye)      obj1                            -2
    hay        obj1       0
RHS
    rhs        mix                              5
    rhs        area                             2
BOUNDS
 UP bnd        oats[1,a]                        4
 LO bnd        (rye)                            1
 UP bnd        (rye)                            3
 UP bnd        hay                              5
QCMATRIX   mix
    oats[1,a]  hay                            1.5
    (rye)      (rye)                           -1
    hay        oats[1,a]                      1.5
QCMATRIX   area
    (rye)      hay                            0.5
    hay        (rye)                          0.5
ENDATA
