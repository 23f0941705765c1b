\ SCIP STATISTICS
\   Problem name     : linear
\   Variables        : 9 (1 binary, 2 integer, 0 implicit integer, 6 continuous)
\   Constraints      : 5
Maximize
 Obj: -4 open{x} +1 dip +3 crews +1 loan +2 oats[1,a] -1 (rye) +0.5 debt(2) +1 tax +10
Subject to
 land[1,a]: +1 oats[1,a] +2 crews -10 open{x} <= +7
 (floor): +1 (rye) +1 debt(2) +1 dip >= -8
 spare: <= +4
 tie: +1 tax -1 loan = +1.5
 band_lhs: +1 oats[1,a] -1 (rye) >= -2
 band_rhs: +1 oats[1,a] -1 (rye) <= +3
Bounds
 0 <= open{x} <= 1
 -inf <= dip <= -2
 -5 <= loan <= -1
 0 <= oats[1,a] <= 4
 (rye) free
 -inf <= debt(2) <= -3
 -inf <= tax <= 6
 1 <= idle <= 5
Binaries
 open{x}
Generals
 dip crews
End
