\* Source Pyomo model name=products *\

max 
gain:
+1 x(_oats(1_a)_)
+2 x(_(rye)_)

s.t.

c_u_mix_:
+1 x(_oats(1_a)_)
+ [
+3 x(_oats(1_a)_) * x(hay)
-1 x(_(rye)_) ^ 2
]
<= 5

c_l_area_:
+ [
+1 x(_(rye)_) * x(hay)
]
>= 2

bounds
   0 <= x(_oats(1_a)_) <= 4
   1 <= x(_(rye)_) <= 3
   0 <= x(hay) <= 5
end
