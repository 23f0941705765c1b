* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME feasible
OBJSENSE
 MIN
ROWS
 N  gain
 L  c_u_land_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(_(rye)_) c_u_land_ 1
     x(_oats(1_a)_) c_u_land_ 1
     ONE_VAR_CONSTANT gain 0
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u_land_ 6
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 LO BOUND x(_(rye)_) 1
 UP BOUND x(_(rye)_) 3
 LO BOUND x(_oats(1_a)_) 0
 UP BOUND x(_oats(1_a)_) 4
ENDATA
