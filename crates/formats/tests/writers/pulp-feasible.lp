\* feasible *\
Minimize
OBJ: __dummy
Subject To
land: (rye) + oats_1,a_ <= 6
Bounds
 1 <= (rye) <= 3
 __dummy = 0
 oats_1,a_ <= 4
End
