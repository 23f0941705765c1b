* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1     
 L  land     
COLUMNS
    oats[1,a]  obj1                            -1
    oats[1,a]  land                             1
    (rye)      obj1                            -1
    (rye)      land                             1
    hay        obj1                            -1
RHS
    rhs        land                             6
BOUNDS
 UP bnd        oats[1,a]                        4
 LO bnd        (rye)                            1
 UP bnd        (rye)                            3
 UP bnd        hay                              5
SOS
 S1 s1
    oats[1,a]                        1
    hay                              2
 S2 s2
    hay                              1
    oats[1,a]                        2
    (rye)                            3
ENDATA
