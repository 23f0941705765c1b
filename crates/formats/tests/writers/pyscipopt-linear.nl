g3 1 1 0	# problem linear
 9 5 1 1 1	# vars, algcons, objs, ranges, eqns
 0 0	# nonlinear cons, objs
 0 0	# network cons: nonlinear, linear
 0 0 0	# nonlinear vars in cons, objs, both
 0 0 0 1	# linear network vars; funcs; arith, flags
 1 2 0 0 0	# discrete vars: binary, integer, nonlinear (b,c,o)
 10 8	# nonzeros in Jacobian, gradients
 9 9	# max name lengths: cons/objs, vars
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
b
0 -5 -1
0 0 4
3
1 -3
1 6
0 1 5
0 0 1
1 -2
2 0
r
1 7
2 -8
1 4
4 1.5
0 -2 3
C0
n0
C1
n0
C2
n0
C3
n0
C4
n0
O0 1
n10
J0 3
1 1
8 2
6 -10
J1 3
2 1
3 1
7 1
J3 2
4 1
0 -1
J4 2
1 1
2 -1
G0 8
0 1
1 2
2 -1
3 0.5
4 1
6 -4
7 1
8 3
