\ Separable covering rows. Site i yields only as far as it is both built (xi) and staffed (yi),
\ and three regions each need enough yield. McCormick's bound is weak on such rows.
\
\ Optimum: 16.95078
Minimize
 cost: 4 x1 + 3 y1 + 2 x2 + 6 y2 + 5 x3 + 2 y3 + 3 x4 + 3 y4 + 1 x5 + 4 y5
Subject To
 north: [ 9 x1 * y1 + 7 x2 * y2 + 4 x3 * y3 ] >= 11
 south: [ 3 x2 * y2 + 8 x3 * y3 + 6 x4 * y4 ] >= 9
 coast: [ 2 x1 * y1 + 5 x4 * y4 + 7 x5 * y5 ] >= 6
Bounds
 x1 <= 1
 y1 <= 1
 x2 <= 1
 y2 <= 1
 x3 <= 1
 y3 <= 1
 x4 <= 1
 y4 <= 1
 x5 <= 1
 y5 <= 1
End
