g3 1 1 0	# problem squares
 3 1 2 0 0 	# vars, constraints, objectives, ranges, eqns
 0 2 0 0 0 0	# nonlinear constrs, objs; ccons: lin, nonlin, nd, nzlb
 0 0	# network constraints: nonlinear, linear
 0 3 0 	# nonlinear vars in constraints, objectives, both
 0 0 0 1	# linear network variables; functions; arith, flags
 0 0 0 0 0 	# discrete variables: binary, integer, nonlinear (b,c,o)
 2 6 	# nonzeros in Jacobian, obj. gradient
 6 14	# max name lengths: constraints, variables
 0 0 0 0 2	# common exprs: b,c,o,c1,o1
C0	#land
n0
O0 0	#gain
o54	# sumlist
3	# (n)
o2	#*
v0	#x['oats[1,a]']
v0	#x['oats[1,a]']
o16	#-
o2	#*
o2	#*
n3
v0	#x['oats[1,a]']
v2	#x[hay]
o2	#*
o2	#*
n2
v2	#x[hay]
v2	#x[hay]
V3 0 3	#nl(shared)
o44	#exp
v0	#x['oats[1,a]']
V4 1 3	#shared
1 1
v3	#nl(shared)
O1 0	#unused
o0	#+
o2	#*
o43	#log
v4	#shared
o5	#^
v2	#x[hay]
n3
o35	# if
o23	# le
v0	#x['oats[1,a]']
n1
v4	#shared
o15	# abs
v2	#x[hay]
x0	# initial guess
r	#1 ranges (rhs's)
1 6	#land
b	#3 bounds (on variables)
0 0 4	#x['oats[1,a]']
0 1 3	#x['(rye)']
0 0 5	#x[hay]
k2	#intermediate Jacobian column lengths
1
2
J0 2	#land
0 1
1 1
G0 3	#gain
0 0
1 1
2 0
G1 3	#unused
0 0
1 0
2 0
