\ Trim loss. Rolls 190 cm wide are cut into 14 pieces of 33 cm, 9 of 47 cm and 11 of 61 cm,
\ with two patterns. Pattern j has aj, bj and cj pieces of the three widths and is cut from
\ rollsj rolls. A pattern has at most five pieces and wastes at most 20 cm.
\
\ Optimum: 9
Minimize
 rolls: rolls1 + rolls2
Subject To
 order_a: [ rolls1 * a1 + rolls2 * a2 ] >= 14
 order_b: [ rolls1 * b1 + rolls2 * b2 ] >= 9
 order_c: [ rolls1 * c1 + rolls2 * c2 ] >= 11
 fits1:   33 a1 + 47 b1 + 61 c1 <= 190
 fits2:   33 a2 + 47 b2 + 61 c2 <= 190
 waste1:  33 a1 + 47 b1 + 61 c1 >= 170
 waste2:  33 a2 + 47 b2 + 61 c2 >= 170
 knives1: a1 + b1 + c1 <= 5
 knives2: a2 + b2 + c2 <= 5
Bounds
 rolls1 <= 15
 rolls2 <= 15
Generals
 rolls1 rolls2 a1 b1 c1 a2 b2 c2
End
