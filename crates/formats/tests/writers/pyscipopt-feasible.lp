\ SCIP STATISTICS
\   Problem name     : feasible
\   Variables        : 2 (0 binary, 0 integer, 0 implicit integer, 2 continuous)
\   Constraints      : 1
Minimize
 Obj: +0
Subject to
 land: +1 oats[1,a] +1 (rye) <= +6
Bounds
 0 <= oats[1,a] <= 4
 1 <= (rye) <= 3
End
