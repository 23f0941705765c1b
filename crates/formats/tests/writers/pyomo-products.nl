g3 1 1 0	# problem products
 3 2 1 0 0 	# vars, constraints, objectives, ranges, eqns
 2 0 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 3 0 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 5 2 	# nonzeros in Jacobian, obj. gradient
 4 14	# max name lengths: constraints, variables
 0 0 0 0 0	# common exprs: b,c,o,c1,o1
C0	#mix
o0	#+
o2	#*
o2	#*
n3
v0	#x['oats[1,a]']
v2	#x[hay]
o16	#-
o2	#*
v1	#x['(rye)']
v1	#x['(rye)']
C1	#area
o2	#*
v1	#x['(rye)']
v2	#x[hay]
O0 1	#gain
n0
x0	# initial guess
r	#2 ranges (rhs's)
1 5	#mix
2 2	#area
b	#3 bounds (on variables)
0 0 4	#x['oats[1,a]']
0 1 3	#x['(rye)']
0 0 5	#x[hay]
k2	#intermediate Jacobian column lengths
1
3
J0 3	#mix
0 1
1 0
2 0
J1 2	#area
1 0
2 0
G0 2	#gain
0 1
1 2
