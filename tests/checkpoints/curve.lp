\ Unbounded along x = t^2, y = t, u = 1 / t^2 and v = 1 / t, with w = 2.
Maximize
 obj: y + w
Subject To
 square: - x + [ y^2 ] = 0
 first: [ x * u ] = 1
 second: [ y * v ] = 1
Bounds
 1 <= w <= 2
End
