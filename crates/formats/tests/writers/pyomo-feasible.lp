\* Source Pyomo model name=feasible *\

min 
gain:
+0.0 ONE_VAR_CONSTANT

s.t.

c_u_land_:
+1 x(_oats(1_a)_)
+1 x(_(rye)_)
<= 6

bounds
   1 <= ONE_VAR_CONSTANT <= 1
   0 <= x(_oats(1_a)_) <= 4
   1 <= x(_(rye)_) <= 3
end
