\ SCIP STATISTICS
\   Problem name     : sets
\   Variables        : 3 (0 binary, 0 integer, 0 implicit integer, 3 continuous)
\   Constraints      : 3
Minimize
 Obj: -1 oats[1,a] -1 (rye) -1 hay
Subject to
 land: +1 oats[1,a] +1 (rye) <= +6
Bounds
 0 <= oats[1,a] <= 4
 1 <= (rye) <= 3
 0 <= hay <= 5
SOS
 set1: S1:: oats[1,a]:1 hay:2
 set2: S2:: hay:1 oats[1,a]:2 (rye):3
End
