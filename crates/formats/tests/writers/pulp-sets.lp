\* sets *\
Minimize
OBJ: - (rye) - hay - oats_1,a_
Subject To
land: (rye) + oats_1,a_ <= 6
Bounds
 1 <= (rye) <= 3
 hay <= 5
 oats_1,a_ <= 4
SOS
S1:: 
 oats_1,a_: 1
 hay: 2
S2:: 
 hay: 1
 oats_1,a_: 2
 (rye): 3
End
