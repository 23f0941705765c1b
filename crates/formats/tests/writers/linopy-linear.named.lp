max

obj:

+2.0 oats_1,a_#0
-1.0 (rye)#1
+0.5 debt(2)#2
+1.0 loan#3
+3.0 crews#4
+1.0 dip#5
-4.0 open{x}#6
+1.0 tax#7


s.t.

land_1,a_#0:
+1.0 oats_1,a_#0
+2.0 crews#4
-10.0 open{x}#6
<= 7.0
(floor)#1:
+1.0 (rye)#1
+1.0 debt(2)#2
+1.0 dip#5
>= -8.0
tie#3:
+1.0 tax#7
-1.0 loan#3
= 1.5
band#4:
+1.0 oats_1,a_#0
-1.0 (rye)#1
>= -2.0
band_hi#5:
+1.0 oats_1,a_#0
-1.0 (rye)#1
<= 3.0


bounds

+0.0 <=  oats_1,a_#0 <= +4.0
-inf <=  (rye)#1 <= +inf
-inf <=  debt(2)#2 <= -3.0
-5.0 <=  loan#3 <= -1.0
-inf <=  tax#7 <= +6.0
+1.0 <=  idle#8 <= +5.0
+0.0 <=  crews#4 <= +inf
-inf <=  dip#5 <= -2.0


binary

 open{x}#6


general

 crews#4
 dip#5
end
