\ File written by HiGHS .lp file handler
min
 obj: +1 c1 + [ +2 c0 * c0 -6 c0 * c2 +4 c2 * c2  ]/2 
st
 land: +1 c0 +1 c1 <= +6
bounds
 c0 <= 4
 1 <= c1 <= 3
 c2 <= 5
end
