\ A shifted cone, a convex block inside a nonconvex row, and a product whose factors have prices.
Minimize
 obj: over0 + under0 + over1 + under1 + t + w + 2 a + 3 b - 0.5 e + [ 2 e * a - 2 e * f ] / 2
Subject To
 split0: + 65 x0 + 82 x1 + 31 x2 + 189 x3 + 106 x4 + 127 x5 + 44 x6 + 28 x7 + 22 x8 + 10 x9 + 107 x10 + 145 x11
  - over0 + under0 = 478
 split1: + 79 x0 + 200 x1 + 20 x2 + 61 x3 + 138 x4 + 142 x5 + 97 x6 + 75 x7 + 49 x8 + 32 x9 + 72 x10 + 59 x11
  - over1 + under1 = 512
 cone: 2 e - 2 t + [ e^2 + f^2 - t^2 ] <= -2
 block: - w + 3 x1 + [ + 12 c0^2 + 12 c1^2 + 12 c2^2 + 12 c3^2 + 12 c4^2 - 2 c1 * c0 + 2 c2 * c0 - 2 c2 * c1
  + 2 c3 * c0 + 2 c3 * c1 - 2 c3 * c2 - 2 c4 * c0 - 2 c4 * c1 - 2 c4 * c2 + 2 c4 * c3 + 8 c0 * z + 7 c1 * z
  - 9 c2 * z - 9 c3 * z + 8 c4 * z - 3 z^2 ] <= 0
 link: c0 + c1 + z + x2 >= 1.5
 reach: e + f + x0 >= 2
 area: x3 + [ a * b ] >= 3
 sum: a + b + x4 <= 5
 whole: e + [ e * f - e * a ] >= -1
Bounds
 t <= 9
 e <= 3
 f <= 3
 -60 <= w <= 60
 0.5 <= a <= 4
 0.5 <= b <= 4
 -1 <= z <= 1
 -1 <= c0 <= 1
 -1 <= c1 <= 1
 -1 <= c2 <= 1
 -1 <= c3 <= 1
 -1 <= c4 <= 1
Binaries
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11
End
