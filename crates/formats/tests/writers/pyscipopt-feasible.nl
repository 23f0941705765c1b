g3 1 1 0	# problem feasible
 2 1 0 0 0	# vars, algcons, objs, ranges, eqns
 0 0	# nonlinear cons, objs
 0 0	# network cons: nonlinear, linear
 0 0 0	# nonlinear vars in cons, objs, both
 0 0 0 1	# linear network vars; funcs; arith, flags
 0 0 0 0 0	# discrete vars: binary, integer, nonlinear (b,c,o)
 2 0	# nonzeros in Jacobian, gradients
 4 9	# max name lengths: cons/objs, vars
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
b
0 0 4
0 1 3
r
1 6
C0
n0
J0 2
0 1
1 1
