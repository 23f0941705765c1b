* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME squares
OBJSENSE
 MIN
ROWS
 N  gain
 L  c_u_land_
COLUMNS
     x(_(rye)_) gain 1
     x(_(rye)_) c_u_land_ 1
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
QUADOBJ
     x(hay) x(hay) 4
     x(hay) x(_oats(1_a)_) -3
     x(_oats(1_a)_) x(_oats(1_a)_) 2
ENDATA
