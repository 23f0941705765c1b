\ENCODING=ISO-8859-1
\Problem name: 

Minimize
 obj1: (rye)#1 + 0 hay#2 + [ 2 oats(1,a)#0 ^2 - 6 oats(1,a)#0 * hay#2
       + 4 hay#2 ^2 ] / 2
Subject To
 land: oats(1,a)#0 + (rye)#1 <= 6
Bounds
 0 <= oats(1,a)#0 <= 4
 1 <= (rye)#1 <= 3
 0 <= hay#2 <= 5
End
