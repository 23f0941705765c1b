\ENCODING=ISO-8859-1
\Problem name: 

Minimize
 obj1: - oats(1,a)#0 - (rye)#1 - hay#2
Subject To
 land: oats(1,a)#0 + (rye)#1 <= 6
Bounds
 0 <= oats(1,a)#0 <= 4
 1 <= (rye)#1 <= 3
 0 <= hay#2 <= 5
SOS
 s1: S1 ::  oats(1,a)#0 : 1  hay#2 : 2
 s2: S2 ::  hay#2 : 1  oats(1,a)#0 : 2  (rye)#1 : 3
End
