* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1     
 L  land     
 L  i1       
COLUMNS
    oats[1,a]  obj1                            -1
    oats[1,a]  land                             1
    oats[1,a]  i1                               1
    (rye)      obj1                            -1
    (rye)      land                             1
    (rye)      i1                               2
    MARK0000  'MARKER'                 'INTORG'
    open{x}    obj1                            -1
    MARK0001  'MARKER'                 'INTEND'
RHS
    rhs        land                             6
    rhs        i1                               3
BOUNDS
 UP bnd        oats[1,a]                        4
 LO bnd        (rye)                            1
 UP bnd        (rye)                            3
 BV bnd        open{x}  
INDICATORS
 IF i1         open{x}                          1
ENDATA
