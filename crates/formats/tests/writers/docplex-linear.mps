* ENCODING=ISO-8859-1
NAME          
ROWS
 N  obj1     
 L  land[1,a]
 G  (floor)  
 L  spare    
 E  tie      
 L  band     
COLUMNS
    oats[1,a]  obj1                            -2
    oats[1,a]  land[1,a]                        1
    oats[1,a]  band                             1
    (rye)      obj1                             1
    (rye)      (floor)                          1
    (rye)      band                            -1
    debt(2)    obj1                          -0.5
    debt(2)    (floor)                          1
    loan       obj1                            -1
    loan       tie                             -1
    MARK0000  'MARKER'                 'INTORG'
    crews      obj1                            -3
    crews      land[1,a]                        2
    dip        obj1                            -1
    dip        (floor)                          1
    open{x}    obj1                             4
    open{x}    land[1,a]                      -10
    MARK0001  'MARKER'                 'INTEND'
    tax        obj1                            -1
    tax        tie                              1
    idle       obj1       0
RHS
    rhs        obj1                           -10
    rhs        land[1,a]                        7
    rhs        (floor)                         -8
    rhs        spare                            4
    rhs        tie                            1.5
    rhs        band                             3
RANGES
    rng        band                             5
BOUNDS
 UP bnd        oats[1,a]                        4
 FR bnd        (rye)    
 MI bnd        debt(2)  
 UP bnd        debt(2)                         -3
 LO bnd        loan                            -5
 UP bnd        loan                            -1
 LI bnd        crews      0
 MI bnd        dip      
 UP bnd        dip                             -2
 BV bnd        open{x}  
 MI bnd        tax      
 UP bnd        tax                              6
 LO bnd        idle                             1
 UP bnd        idle                             5
ENDATA
