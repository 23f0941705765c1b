"""Solves each file that a line of standard input names with SCIP, and prints a line of JSON for it."""

import json
import signal
import sys

import pyscipopt

for line in sys.stdin:
    signal.alarm(10)  # Ends this process if SCIP hangs.
    model = pyscipopt.Model()
    model.hideOutput()
    model.readProblem(line.strip())
    model.setParams({"limits/time": 0.25, "limits/gap": 1e-4, "limits/absgap": 1e-6})
    model.optimize()
    best = model.getBestSol() if model.getNSols() > 0 else None
    solution = None if best is None else {variable.name: best[variable] for variable in model.getVars()}
    print("\n" + json.dumps({"status": model.getStatus(), "bound": model.getDualbound(), "solution": solution}))
    sys.stdout.flush()
    signal.alarm(0)
