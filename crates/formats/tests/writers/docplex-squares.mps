* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1     
 L  land     
COLUMNS
    oats[1,a]  land                             1
    (rye)      obj1                             1
    (rye)      land                             1
    hay        obj1       0
RHS
    rhs        land                             6
BOUNDS
 UP bnd        oats[1,a]                        4
 LO bnd        (rye)                            1
 UP bnd        (rye)                            3
 UP bnd        hay                              5
QMATRIX
    oats[1,a]  oats[1,a]                        2
    oats[1,a]  hay                             -3
    hay        oats[1,a]                       -3
    hay        hay                              4
ENDATA
