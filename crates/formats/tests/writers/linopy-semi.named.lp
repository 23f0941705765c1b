min

obj:

+1.0 (rye)#1
-1.0 oats_1,a_#0


s.t.

land#0:
+1.0 oats_1,a_#0
+1.0 (rye)#1
<= 6.0


bounds

+1.0 <=  (rye)#1 <= +3.0
+2.0 <=  oats_1,a_#0 <= +4.0


semi-continuous

 oats_1,a_#0
end
