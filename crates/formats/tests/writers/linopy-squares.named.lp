min

obj:

+1.0 (rye)#1
+ [
+2.0 oats_1,a_#0 * oats_1,a_#0
-6.0 oats_1,a_#0 * hay#2
+4.0 hay#2 * hay#2
] / 2


s.t.

land#0:
+1.0 oats_1,a_#0
+1.0 (rye)#1
<= 6.0


bounds

+0.0 <=  oats_1,a_#0 <= +4.0
+1.0 <=  (rye)#1 <= +3.0
+0.0 <=  hay#2 <= +5.0
end
