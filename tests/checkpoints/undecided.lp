\ Pell's equation has ever larger solutions, so the optimum is -1000000000000, but none that large is in reach.
Minimize
 obj: z
Subject To
 pell: [ x^2 - 2 y^2 ] = 1
 below: z + x >= 0
Bounds
 z >= -1e12
Generals
 x y
End
