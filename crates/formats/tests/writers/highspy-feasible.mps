NAME        
ROWS
 N  NoObj   
 L  land    
COLUMNS
    c0        land      1
    c1        land      1
RHS
    RHS_V     land      6
BOUNDS
 UP BOUND     c0        4
 LO BOUND     c1        1
 UP BOUND     c1        3
ENDATA
