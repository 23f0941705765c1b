* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME linear
OBJSENSE
 MAX
ROWS
 N  gain
 L  c_u__land(1_a)__
 G  c_l__(floor)__
 L  c_u_spare_
 E  c_e_tie_
 G  r_l_band_
 L  r_u_band_
 E  c_e_ONE_VAR_CONSTANT
COLUMNS
     x(_(rye)_) gain -1
     x(_(rye)_) c_l__(floor)__ 1
     x(_(rye)_) r_l_band_ -1
     x(_(rye)_) r_u_band_ -1
     x(crews) gain 3
     x(crews) c_u__land(1_a)__ 2
     x(_debt(2)_) gain 0.5
     x(_debt(2)_) c_l__(floor)__ 1
     x(dip) gain 1
     x(dip) c_l__(floor)__ 1
     x(loan) gain 1
     x(loan) c_e_tie_ -1
     x(_oats(1_a)_) gain 2
     x(_oats(1_a)_) c_u__land(1_a)__ 1
     x(_oats(1_a)_) r_l_band_ 1
     x(_oats(1_a)_) r_u_band_ 1
     x(open(x)) gain -4
     x(open(x)) c_u__land(1_a)__ -10
     x(tax) gain 1
     x(tax) c_e_tie_ 1
     ONE_VAR_CONSTANT gain 10
     ONE_VAR_CONSTANT c_e_ONE_VAR_CONSTANT 1
RHS
     RHS c_u__land(1_a)__ 7
     RHS c_l__(floor)__ -8
     RHS c_u_spare_ 4
     RHS c_e_tie_ 1.5
     RHS r_l_band_ -2
     RHS r_u_band_ 3
     RHS c_e_ONE_VAR_CONSTANT 1
BOUNDS
 FR BOUND x(_(rye)_)
 LI BOUND x(crews) 0
 UI BOUND x(crews) 10E20
 MI BOUND x(_debt(2)_)
 UP BOUND x(_debt(2)_) -3
 LI BOUND x(dip) -10E20
 UI BOUND x(dip) -2
 LO BOUND x(loan) -5
 UP BOUND x(loan) -1
 LO BOUND x(_oats(1_a)_) 0
 UP BOUND x(_oats(1_a)_) 4
 BV BOUND x(open(x))
 MI BOUND x(tax)
 UP BOUND x(tax) 6
ENDATA
