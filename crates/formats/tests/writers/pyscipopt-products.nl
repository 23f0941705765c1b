g3 1 1 0	# problem products
 3 2 1 0 0	# vars, algcons, objs, ranges, eqns
 2 0	# nonlinear cons, objs
 0 0	# network cons: nonlinear, linear
 3 3 0	# nonlinear vars in cons, objs, both
 0 0 0 1	# linear network vars; funcs; arith, flags
 0 0 0 0 0	# discrete vars: binary, integer, nonlinear (b,c,o)
 5 2	# nonzeros in Jacobian, gradients
 4 9	# max name lengths: cons/objs, vars
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
b
0 0 4
0 1 3
0 0 5
r
1 5
2 2
C0
o54
3
v0
o2
n3
o2
v0
v2
o2
n-1
o2
v1
v1
C1
o2
v1
v2
O0 1
n0
G0 2
0 1
1 2
