\* Source Pyomo model name=linear *\

max 
gain:
+10 ONE_VAR_CONSTANT
+2 x(_oats(1_a)_)
-1 x(_(rye)_)
+0.5 x(_debt(2)_)
+1 x(loan)
+3 x(crews)
+1 x(dip)
-4 x(open(x))
+1 x(tax)

s.t.

c_u__land(1_a)__:
+1 x(_oats(1_a)_)
+2 x(crews)
-10 x(open(x))
<= 7

c_l__(floor)__:
+1 x(_(rye)_)
+1 x(_debt(2)_)
+1 x(dip)
>= -8

c_u_spare_:
+0 ONE_VAR_CONSTANT
<= 4

c_e_tie_:
-1 x(loan)
+1 x(tax)
= 1.5

r_l_band_:
+1 x(_oats(1_a)_)
-1 x(_(rye)_)
>= -2

r_u_band_:
+1 x(_oats(1_a)_)
-1 x(_(rye)_)
<= 3

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= x(_oats(1_a)_) <= 4
   -inf <= x(_(rye)_) <= +inf
   -inf <= x(_debt(2)_) <= -3
   -5 <= x(loan) <= -1
   0 <= x(crews) <= +inf
   -inf <= x(dip) <= -2
   0 <= x(open(x)) <= 1
   -inf <= x(tax) <= 6
general
  x(crews)
  x(dip)
binary
  x(open(x))
end
