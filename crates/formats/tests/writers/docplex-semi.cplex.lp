\ENCODING=ISO-8859-1
\Problem name: 

Minimize
 obj1: - oats(1,a)#0 + (rye)#1
Subject To
 land: oats(1,a)#0 + (rye)#1 <= 6
Bounds
 2 <= oats(1,a)#0 <= 4
 1 <= (rye)#1 <= 3
Semi-Continuous
 oats(1,a)#0 
End
