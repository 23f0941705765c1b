\ SCIP STATISTICS
\   Problem name     : products
\   Variables        : 3 (0 binary, 0 integer, 0 implicit integer, 3 continuous)
\   Constraints      : 2
Maximize
 Obj: +1 oats[1,a] +2 (rye)
Subject to
 mix: +1 oats[1,a] + [ +3 oats[1,a] * hay -1 (rye) * (rye) ] <= +5
 area: + [ +1 (rye) * hay ] >= +2
Bounds
 0 <= oats[1,a] <= 4
 1 <= (rye) <= 3
 0 <= hay <= 5
End
