g3 1 1 0	# problem linear
 8 5 1 1 1 	# vars, constraints, objectives, ranges, eqns
 0 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 1 2 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 10 8 	# nonzeros in Jacobian, obj. gradient
 11 14	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#'land[1,a]'
n0
C1	#'(floor)'
n0
C2	#spare
n0
C3	#tie
n0
C4	#band
n0
O0 1	#gain
n10
x0	# initial guess
r	#5 ranges (rhs's)
1 7	#'land[1,a]'
2 -8	#'(floor)'
1 4	#spare
4 1.5	#tie
0 -2 3	#band
b	#8 bounds (on variables)
0 0 4	#x['oats[1,a]']
3	#x['(rye)']
1 -3	#x['debt(2)']
0 -5 -1	#x[loan]
1 6	#x[tax]
0 0 1	#x[open{x}]
2 0	#x[crews]
1 -2	#x[dip]
k7	#intermediate Jacobian column lengths
2
4
5
6
7
8
9
J0 3	#'land[1,a]'
0 1
5 -10
6 2
J1 3	#'(floor)'
1 1
2 1
7 1
J3 2	#tie
3 -1
4 1
J4 2	#band
0 1
1 -1
G0 8	#gain
0 2
1 -1
2 0.5
3 1
4 1
5 -4
6 3
7 1
