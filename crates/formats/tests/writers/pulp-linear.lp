\* linear *\
Maximize
OBJ: - (rye) + 3 crews + 0.5 debt(2) + dip + loan + 2 oats_1,a_ - 4 open{x}
 + tax
Subject To
(floor): (rye) + debt(2) + dip >= -8
band: - (rye) + oats_1,a_ >= -2
band_hi: - (rye) + oats_1,a_ <= 3
land_1,a_: 2 crews + oats_1,a_ - 10 open{x} <= 7
_dummy: __dummy = 0
spare: __dummy <= 4
tie: - loan + tax = 1.5
Bounds
 (rye) free
 0 <= crews
 -inf <= debt(2) <= -3
 -inf <= dip <= -2
 -5 <= loan <= -1
 oats_1,a_ <= 4
 -inf <= tax <= 6
Generals
crews
dip
Binaries
open{x}
End
