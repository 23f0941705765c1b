\ Integer factors: one with a lower bound, one semi-integer, and two that exclude each other.
Minimize
 obj: over0 + under0 + over1 + under1 + 1.1 n + 1.3 k + 2 y + 1.7 z + 0.6 p + 0.7 q
Subject To
 split0: + 19 x0 + 28 x1 + 26 x2 + 97 x3 + 48 x4 + 193 x5 + 176 x6 + 83 x7 + 69 x8 + 160 x9 + 59 x10 + 160 x11
  + 14 x12 + 153 x13 - over0 + under0 = 642
 split1: + 179 x0 + 45 x1 + 115 x2 + 168 x3 + 105 x4 + 190 x5 + 135 x6 + 100 x7 + 144 x8 + 118 x9 + 133 x10 + 73 x11
  + 14 x12 + 12 x13 - over1 + under1 = 765
 first: [ n * y + k * z ] + 3 x0 + p >= 31
 second: [ n * z - k * y ] + 2 x1 + q = 4
 least: k - 3 x2 >= 0
 most: k - 12 x2 <= 0
 either: [ p * q ] = 0
 some: 2 p + 3 q + x3 >= 7
Bounds
 2 <= n <= 11
 k <= 12
 y <= 5
 z <= 4
 p <= 6
 q <= 5
Generals
 n k p q
Binaries
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13
End
