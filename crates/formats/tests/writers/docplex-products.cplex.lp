\ENCODING=ISO-8859-1
\Problem name: 

Maximize
 obj1: oats(1,a)#0 + 2 (rye)#1 + 0 hay#2
Subject To
 mix:  oats(1,a)#0 + [ 3 oats(1,a)#0 * hay#2 - (rye)#1 ^2 ] <= 5
 area: [ (rye)#1 * hay#2 ] >= 2
Bounds
 0 <= oats(1,a)#0 <= 4
 1 <= (rye)#1 <= 3
 0 <= hay#2 <= 5
End
