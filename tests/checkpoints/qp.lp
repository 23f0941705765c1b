\ A dense quadratic objective over binaries and a knapsack row.
Minimize
 obj: - 1 x0 + 2 x1 + 7 x2 - 9 x3 + 5 x4 - 2 x5 - 8 x6 - 4 x7 - 6 x8 + 2 x9 + 6 x10 - 2 x11 + 3 x12 + 8 x13 - 6 x14
  + 9 x15 - 2 x16 - 9 x17 + [ - 4 x0 * x2 - 6 x1 * x3 + 4 x2 * x3 - 4 x0 * x4 - 6 x1 * x4 - 4 x2 * x4 - 4 x0 * x5
  - 4 x1 * x5 + 6 x2 * x5 + 6 x4 * x5 + 2 x0 * x6 - 2 x1 * x6 - 4 x2 * x6 - 2 x3 * x6 + 4 x4 * x6 + 4 x5 * x6
  - 2 x1 * x7 - 2 x2 * x7 - 2 x3 * x7 + 2 x4 * x7 - 6 x6 * x7 + 2 x1 * x8 + 2 x2 * x8 + 4 x3 * x8 + 6 x5 * x8
  - 4 x6 * x8 - 4 x7 * x8 - 2 x2 * x9 + 2 x4 * x9 + 6 x5 * x9 - 2 x7 * x9 - 6 x8 * x9 + 4 x0 * x10 + 6 x3 * x10
  - 2 x4 * x10 - 6 x6 * x10 + 2 x9 * x10 - 6 x0 * x11 + 4 x1 * x11 + 2 x2 * x11 + 6 x3 * x11 - 2 x4 * x11
  + 2 x5 * x11 + 6 x6 * x11 + 2 x7 * x11 - 4 x8 * x11 + 6 x9 * x11 - 4 x10 * x11 + 2 x2 * x12 - 6 x3 * x12
  + 2 x5 * x12 + 4 x8 * x12 + 2 x9 * x12 - 2 x11 * x12 + 2 x0 * x13 + 4 x2 * x13 - 2 x5 * x13 + 2 x6 * x13
  + 4 x7 * x13 - 2 x9 * x13 + 6 x0 * x14 + 6 x3 * x14 - 4 x6 * x14 - 6 x7 * x14 - 2 x8 * x14 - 2 x9 * x14
  + 4 x10 * x14 + 6 x13 * x14 + 2 x0 * x15 - 4 x1 * x15 + 4 x6 * x15 - 2 x8 * x15 + 6 x10 * x15 + 6 x11 * x15
  + 4 x13 * x15 + 2 x14 * x15 + 4 x0 * x16 - 4 x4 * x16 + 4 x5 * x16 + 6 x7 * x16 + 6 x8 * x16 + 2 x9 * x16
  - 4 x11 * x16 - 4 x12 * x16 + 4 x13 * x16 + 2 x14 * x16 + 6 x15 * x16 - 4 x1 * x17 - 2 x3 * x17 - 2 x4 * x17
  - 6 x8 * x17 - 2 x9 * x17 + 4 x10 * x17 + 4 x11 * x17 - 2 x12 * x17 + 4 x14 * x17 - 4 x16 * x17 ] / 2
Subject To
 weight: + 6 x0 + 20 x1 + 13 x2 + 19 x3 + 16 x4 + 7 x5 + 5 x6 + 20 x7 + 3 x8 + 12 x9 + 27 x10 + 29 x11 + 22 x12
  + 1 x13 + 13 x14 + 4 x15 + 11 x16 + 19 x17 <= 90
Binaries
 x0 x1 x2 x3 x4 x5 x6 x7 x8 x9 x10 x11 x12 x13 x14 x15 x16 x17
End
