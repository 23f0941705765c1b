\ File written by HiGHS .lp file handler
max
 obj: +2 c0 -1 c1 +0.5 c2 +1 c3 +3 c4 +1 c5 -4 c6 +1 c7  +10
st
 r0: +1 c0 +2 c4 -10 c6 <= +7
 r1: +1 c1 +1 c2 +1 c5 >= -8
 r2: <= +4
 r3: -1 c3 +1 c7 = +1.5
 r4lo: +1 c0 -1 c1 >= -2
 r4up: +1 c0 -1 c1 <= +3
bounds
 c0 <= 4
 c1 free
 -inf <= c2 <= -3
 -5 <= c3 <= -1
 -inf <= c5 <= -2
 c6 <= 1
 -inf <= c7 <= 6
 1 <= c8 <= 5
bin
 c6
gen
 c4
 c5
semi
end
