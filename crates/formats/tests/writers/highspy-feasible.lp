\ File written by HiGHS .lp file handler
min
 obj: 
st
 land: +1 c0 +1 c1 <= +6
bounds
 c0 <= 4
 1 <= c1 <= 3
end
