\* Source Pyomo model name=sets *\

min 
gain:
-1 x(_oats(1_a)_)
-1 x(_(rye)_)
-1 x(hay)

s.t.

c_u_land_:
+1 x(_oats(1_a)_)
+1 x(_(rye)_)
<= 6

bounds
   0 <= x(_oats(1_a)_) <= 4
   1 <= x(_(rye)_) <= 3
   0 <= x(hay) <= 5
SOS

set1: S1::
  x(_oats(1_a)_):1
  x(hay):2

set2: S2::
  x(hay):1
  x(_oats(1_a)_):2
  x(_(rye)_):3

end
