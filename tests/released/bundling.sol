# bilinea solution, format 1
# status: optimal
# objective: 48
tea 11
jam 5
north 2
south 1
