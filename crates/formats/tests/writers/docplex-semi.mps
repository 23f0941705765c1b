* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1     
 L  land     
COLUMNS
    oats[1,a]  obj1                            -1
    oats[1,a]  land                             1
    (rye)      obj1                             1
    (rye)      land                             1
RHS
    rhs        land                             6
BOUNDS
 SC bnd        oats[1,a]                        4
 LO bnd        oats[1,a]                        2
 LO bnd        (rye)                            1
 UP bnd        (rye)                            3
ENDATA
