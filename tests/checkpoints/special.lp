\ A maximisation with indicators, both kinds of ordered set, and semi variables.
Maximize
 obj: - over0 - under0 - over1 - under1 + 3 a1 + a2 + 2 a3 + 4 b1 + b2 + 2 b3 + 3 b4 + u - 2 s - 1.5 k + 7
Subject To
 split0: + 39 x0 + 150 x1 + 200 x2 + 21 x3 + 70 x4 + 35 x5 + 131 x6 + 199 x7 + 120 x8 + 125 x9 + 171 x10 + 102 x11
  + 58 x12 + 29 x13 - over0 + under0 = 725
 split1: + 129 x0 + 12 x1 + 104 x2 + 115 x3 + 160 x4 + 200 x5 + 5 x6 + 183 x7 + 119 x8 + 73 x9 + 189 x10 + 63 x11
  + 156 x12 + 31 x13 - over1 + under1 = 769
 on: x0 = 1 -> u + a1 <= 2
 off: x1 = 0 -> u + b1 <= 1.5
 area: [ b1 * u ] + 2 x2 <= 4
 need: s + k + x3 + x4 >= 2.5
 share: a1 + a2 + a3 + b2 + b4 + 2 x5 <= 4.5
Bounds
 a1 <= 2
 a2 <= 3
 a3 <= 4
 b1 <= 1
 b2 <= 1
 b3 <= 1
 b4 <= 1
 u <= 8
 3 <= s <= 8
 2 <= k <= 9
Generals
 k
Binaries
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13
Semi-Continuous
 s k
SOS
 one: S1:: a1:1 a2:2 a3:3
 two: S2:: b1:1 b2:2 b3:3 b4:4
End
