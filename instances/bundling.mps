* Product bundling. A gift box holds whole numbers of teas and jams, and two shops each buy a
* whole number of boxes. The north shop takes at most 23 teas and 10 jams, the south shop 11
* teas and 17 jams. Sell as many items as possible.
*
* Optimum: 48
NAME bundling
OBJSENSE
    MAX
ROWS
 N  items
 L  north_tea
 L  north_jam
 L  south_tea
 L  south_jam
COLUMNS
    MARKER  'MARKER'  'INTORG'
    tea     items  0
    jam     items  0
    north   items  0
    south   items  0
    MARKER  'MARKER'  'INTEND'
RHS
    rhs  north_tea  23  north_jam  10
    rhs  south_tea  11  south_jam  17
BOUNDS
 UP bnd  tea    23
 UP bnd  jam    17
 UP bnd  north  23
 UP bnd  south  17
QUADOBJ
    tea  north  1
    tea  south  1
    jam  north  1
    jam  south  1
QCMATRIX north_tea
    tea    north  0.5
    north  tea    0.5
QCMATRIX north_jam
    jam    north  0.5
    north  jam    0.5
QCMATRIX south_tea
    tea    south  0.5
    south  tea    0.5
QCMATRIX south_jam
    jam    south  0.5
    south  jam    0.5
ENDATA
