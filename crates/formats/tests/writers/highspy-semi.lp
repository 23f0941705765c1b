\ File written by HiGHS .lp file handler
min
 obj: -1 c0 +1 c1 
st
 land: +1 c0 +1 c1 <= +6
bounds
 2 <= c0 <= 4
 1 <= c1 <= 3
bin
gen
semi
 c0
end
