min

obj:

+1.0 x1
-1.0 x0


s.t.

c0:
+1.0 x0
+1.0 x1
<= 6.0


bounds

+1.0 <=  x1 <= +3.0
+2.0 <=  x0 <= +4.0


semi-continuous

 x0
end
