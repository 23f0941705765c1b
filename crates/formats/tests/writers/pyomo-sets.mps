* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME sets
OBJSENSE
 MIN
ROWS
 N  gain
 L  c_u_land_
COLUMNS
     x(_(rye)_) gain -1
     x(_(rye)_) c_u_land_ 1
     x(hay) gain -1
     x(_oats(1_a)_) gain -1
     x(_oats(1_a)_) c_u_land_ 1
RHS
     RHS c_u_land_ 6
BOUNDS
 LO BOUND x(_(rye)_) 1
 UP BOUND x(_(rye)_) 3
 LO BOUND x(hay) 0
 UP BOUND x(hay) 5
 LO BOUND x(_oats(1_a)_) 0
 UP BOUND x(_oats(1_a)_) 4
SOS
 S1 set1
    x(_oats(1_a)_) 1
    x(hay) 2
SOS
 S2 set2
    x(hay) 1
    x(_oats(1_a)_) 2
    x(_(rye)_) 3
ENDATA
