* Source:     Pyomo MPS Writer
* Format:     Free MPS
*
NAME products
OBJSENSE
 MAX
ROWS
 N  gain
 L  c_u_mix_
 G  c_l_area_
COLUMNS
     x(_(rye)_) gain 2
     x(_oats(1_a)_) gain 1
     x(_oats(1_a)_) c_u_mix_ 1
RHS
     RHS c_u_mix_ 5
     RHS c_l_area_ 2
BOUNDS
 LO BOUND x(_(rye)_) 1
 UP BOUND x(_(rye)_) 3
 LO BOUND x(hay) 0
 UP BOUND x(hay) 5
 LO BOUND x(_oats(1_a)_) 0
 UP BOUND x(_oats(1_a)_) 4
QCMATRIX    c_u_mix_
     x(_(rye)_) x(_(rye)_) -1
     x(hay) x(_oats(1_a)_) 1.5
     x(_oats(1_a)_) x(hay) 1.5
QCMATRIX    c_l_area_
     x(_(rye)_) x(hay) 0.5
     x(hay) x(_(rye)_) 0.5
ENDATA
