NAME          feasible  FREE
ROWS
 N  OBJROW
 L  land
COLUMNS
    oats[1,a] land 1.          
    (rye) land 1.          
RHS
    RHS land 6.          
BOUNDS
 UP BOUND oats[1,a] 4.          
 LO BOUND (rye) 1.          
 UP BOUND (rye) 3.          
ENDATA
