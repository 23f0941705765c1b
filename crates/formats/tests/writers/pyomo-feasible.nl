g3 1 1 0	# problem feasible
 2 1 1 0 0 	# vars, constraints, objectives, ranges, eqns
 0 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 2 0 	# nonzeros in Jacobian, obj. gradient
 4 14	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#land
n0
O0 0	#gain
n0.0
x0	# initial guess
r	#1 ranges (rhs's)
1 6	#land
b	#2 bounds (on variables)
0 0 4	#x['oats[1,a]']
0 1 3	#x['(rye)']
k1	#intermediate Jacobian column lengths
1
J0 2	#land
0 1
1 1
