\ Three points in the unit square, as far apart as they can be: d is the least squared distance.
\ Every row is nonconvex.
\
\ Optimum: 1.0717968, which is 8 - 4 sqrt(3)
Maximize
 spread: d
Subject To
 apart12: - d + [ x1^2 - 2 x1 * x2 + x2^2 + y1^2 - 2 y1 * y2 + y2^2 ] >= 0
 apart13: - d + [ x1^2 - 2 x1 * x3 + x3^2 + y1^2 - 2 y1 * y3 + y3^2 ] >= 0
 apart23: - d + [ x2^2 - 2 x2 * x3 + x3^2 + y2^2 - 2 y2 * y3 + y3^2 ] >= 0
Bounds
 x1 <= 1
 y1 <= 1
 x2 <= 1
 y2 <= 1
 x3 <= 1
 y3 <= 1
End
