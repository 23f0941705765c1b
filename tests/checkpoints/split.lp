\ A market split with a little of everything that presolve and lifting treat specially.
Minimize
 obj: over0 + under0 + over1 + under1 + over2 + under2 + 2 t + 3 n + m + u + 2 v + d
  - 0.3 y - 0.2 z + 0.1 a + 0.25 b + [ 2 e^2 - 2 e * f + 2 f^2 ] / 2
Subject To
 split0: + 150 x0 + 105 x1 + 346 x2 + 115 x3 + 372 x4 + 216 x5 + 45 x6 + 396 x7 + 137 x8 + 108 x9 + 204 x10 + 144 x11
  + 175 x12 + 23 x13 + 103 x14 + 363 x15 + 3 x16 + 211 x17 + 29 x18 + 194 x19 + 252 x20 + 72 x21 + 13 x22 + 122 x23 - over0 + under0 = 1433
 split1: + 218 x0 + 377 x1 + 58 x2 + 306 x3 + 2 x4 + 63 x5 + 392 x6 + 297 x7 + 102 x8 + 104 x9 + 170 x10 + 5 x11
  + 43 x12 + 69 x13 + 277 x14 + 9 x15 + 257 x16 + 44 x17 + 294 x18 + 255 x19 + 276 x20 + 102 x21 + 216 x22 + 36 x23 - over1 + under1 = 2013
 split2: + 204 x0 + 99 x1 + 328 x2 + 392 x3 + 48 x4 + 359 x5 + 297 x6 + 75 x7 + 89 x8 + 312 x9 + 369 x10 + 22 x11
  + 28 x12 + 139 x13 + 285 x14 + 350 x15 + 311 x16 + 77 x17 + 382 x18 + 138 x19 + 378 x20 + 295 x21 + 18 x22 + 63 x23 - over2 + under2 = 1779
 cone: [ e^2 + f^2 - t^2 ] <= 0
 reach: e + f + x0 + u + 2 v >= 2
 area: [ n * m ] + x1 >= 5
 defined: d - 2 e - x2 = 1
 balance: a + b - y - z = 0
 quality: 3 a + b + [ - q * y - q * z ] = 0
 first: - 2.5 y + [ q * y ] - x3 <= 0
 second: - 1.5 z + [ q * z ] - x4 <= 0
Bounds
 1 <= q <= 3
 y <= 4
 z <= 4
 n <= 9
 m <= 9
 u <= 0.2
 v <= 0.1
Generals
 n m
Binaries
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 x14 x15 x16 x17 x18 x19 x20 x21 x22 x23
End
