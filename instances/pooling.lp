\ A pooling network. Three crudes are mixed in one tank, whose contents are blended with a
\ fourth crude into two fuels. The tank's sulphur content times its outflow is bilinear.
\
\   crude   sulphur %  cost      fuel      most sulphur %  price  demand
\   sour      3.2        5       regular       2.4          11     120
\   medium    2.0       11       premium       1.4          16     180
\   sweet     0.8       15
\   direct    1.9       10       The tank takes 240.
\
\ Optimum: 790.90909
Maximize
 profit: 11 tank_regular + 16 tank_premium + direct_regular + 6 direct_premium
         - 5 sour - 11 medium - 15 sweet
Subject To
 tank_balance:    sour + medium + sweet - tank_regular - tank_premium = 0
 tank_capacity:   sour + medium + sweet <= 240
 tank_sulphur:    3.2 sour + 2 medium + 0.8 sweet + [ - sulphur * tank_regular - sulphur * tank_premium ] = 0
 regular_demand:  tank_regular + direct_regular <= 120
 premium_demand:  tank_premium + direct_premium <= 180
 regular_quality: - 2.4 tank_regular - 0.5 direct_regular + [ sulphur * tank_regular ] <= 0
 premium_quality: - 1.4 tank_premium + 0.5 direct_premium + [ sulphur * tank_premium ] <= 0
Bounds
 0.8 <= sulphur <= 3.2
End
