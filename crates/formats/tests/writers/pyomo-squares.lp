\* Source Pyomo model name=squares *\

min 
gain:
+1 x(_(rye)_)
+ [
+2 x(_oats(1_a)_) ^ 2
-6 x(_oats(1_a)_) * x(hay)
+4 x(hay) ^ 2
] / 2

s.t.

c_u_land_:
+1 x(_oats(1_a)_)
+1 x(_(rye)_)
<= 6

bounds
   0 <= x(_oats(1_a)_) <= 4
   1 <= x(_(rye)_) <= 3
   0 <= x(hay) <= 5
end
