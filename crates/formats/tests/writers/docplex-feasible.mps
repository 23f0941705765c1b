* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1     
 L  land     
COLUMNS
    oats[1,a]  land                             1
    (rye)      land                             1
RHS
    rhs        land                             6
BOUNDS
 UP bnd        oats[1,a]                        4
 LO bnd        (rye)                            1
 UP bnd        (rye)                            3
ENDATA
