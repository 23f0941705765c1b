\Problem name: linear

Minimize
obj: -2 x0 + x1 -0.50000 x2 - x3 -3 x4 - x5 + 4 x6 - x7
Subject To
cons0:  x0 + 2 x4 -10 x6 <= 7
cons1:  x1 + x2 + x5 >= -8
cons2:  <= 4
cons3:  - x3 + x7 = 1.50000
cons4:  x0 - x1 >= -2
cons5:  x0 - x1 <= 3
Bounds
 0 <= x0 <= 4
 x1 Free
x2 <= -3
 x2 Free
 -5 <= x3 <= -1
x5 <= -2
 x5 Free
 0 <= x6 <= 1
x7 <= 6
 x7 Free
 1 <= x8 <= 5
Integers
x4 x5 x6 
End
