\ SCIP STATISTICS
\   Problem name     : switch
\   Variables        : 4 (1 binary, 0 integer, 0 implicit integer, 3 continuous)
\   Constraints      : 3
Minimize
 Obj: -1 open{x} -1 (rye) -1 oats[1,a]
Subject to
 land: +1 oats[1,a] +1 (rye) <= +6
 shut: open{x} = 1 ->  +1 oats[1,a] +2 (rye) <= +3
Bounds
 0 <= open{x} <= 1
 1 <= (rye) <= 3
 0 <= oats[1,a] <= 4
Binaries
 open{x}
End
