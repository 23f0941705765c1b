\ENCODING=ISO-8859-1
\Problem name: 

Minimize
 obj1: - oats(1,a)#0 - (rye)#1 - open{x}#2
Subject To
 land: oats(1,a)#0 + (rye)#1 <= 6
 i1: open{x}#2 = 1 -> oats(1,a)#0 + 2 (rye)#1 =< 3
Bounds
 0 <= oats(1,a)#0 <= 4
 1 <= (rye)#1 <= 3
 0 <= open{x}#2 <= 1
Binaries
 open{x}#2 
End
