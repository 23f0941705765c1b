\Problem name: feasible

Minimize
OBJROW:
Subject To
land:  x0 + x1 <= 6
Bounds
 0 <= x0 <= 4
 1 <= x1 <= 3
End
