\ Defined and parallel variables, binaries that the root fixes before a restart, and an independent part.
Minimize
 obj: over0 + under0 + over1 + under1 + d + 0.5 e + u + 2 v + 47 c0 + 58 c1 + 57 c2 + 44 c3 + 51 c4 + 59 c5 + 55 c6
  + 60 c7 - 3 g - 2.2 h - 1.4 j + 50
Subject To
 split0: + 65 x0 + 156 x1 + 144 x2 + 38 x3 + 99 x4 + 159 x5 + 126 x6 + 165 x7 + 153 x8 + 21 x9 + 160 x10 + 8 x11
  + 125 x12 + 71 x13 + 79 c0 + 13 c1 + 82 c2 + 6 c3 + 65 c4 + 38 c5 + 75 c6 + 34 c7 - over0 + under0 = 745
 split1: + 146 x0 + 64 x1 + 54 x2 + 188 x3 + 125 x4 + 143 x5 + 145 x6 + 126 x7 + 106 x8 + 168 x9 + 43 x10 + 64 x11
  + 167 x12 + 43 x13 - over1 + under1 = 791
 defined: d - 2 x0 + [ - a * b ] = 1
 named: e - 3 a + x1 = 2
 reach: a + b + x2 + u + 2 v >= 3.5
 apart0: [ g * h + h * j + 0.7 g * j ] <= 2.3
 apart1: [ g^2 + 2 h^2 + 1.5 j^2 ] <= 7
Bounds
 d free
 e free
 0.5 <= a <= 2
 0.5 <= b <= 2
 0.1 <= u <= 0.4
 0.05 <= v <= 0.3
 g <= 3
 h <= 3
 j <= 3
Binaries
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 c0 c1 c2 c3 c4 c5 c6 c7
End
