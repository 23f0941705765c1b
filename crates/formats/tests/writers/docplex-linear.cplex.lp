\ENCODING=ISO-8859-1
\Problem name: 

Maximize
 obj1: 2 oats(1,a)#0 - (rye)#1 + 0.5 debt(2)#2 + loan#3 + 3 crews#4 + dip#5
       - 4 open{x}#6 + tax#7 + 0 idle#8 + 10
Subject To
 land(1,a)#0: oats(1,a)#0 + 2 crews#4 - 10 open{x}#6 <= 7
 (floor)#1:   (rye)#1 + debt(2)#2 + dip#5 >= -8
 spare#2:     <= 4
 tie#3:       - loan#3 + tax#7  = 1.5
 band#4:      oats(1,a)#0 - (rye)#1 - Rgband#4  = 3
Bounds
 0 <= oats(1,a)#0 <= 4
      (rye)#1 Free
 -Inf <= debt(2)#2 <= -3
-5 <= loan#3 <= -1
      crews#4 >= 0
 -Inf <= dip#5 <= -2
 0 <= open{x}#6 <= 1
 -Inf <= tax#7 <= 6
 1 <= idle#8 <= 5
-5 <= Rgband#4 <= 0
Binaries
 open{x}#6 
Generals
 crews#4  dip#5 
End
