"""Solves one file with SCIP at bilinea's default gaps and prints the result as JSON. Usage: scip.py FILE SECONDS"""

import json
import sys
import time

import pyscipopt

STATUS = {"gaplimit": "optimal", "timelimit": "time_limit", "memlimit": "memory_limit", "userinterrupt": "interrupted"}


def finite(value: float) -> float | None:
    return value if abs(value) < 1e19 else None


def main(path: str, limit: str) -> None:
    model = pyscipopt.Model()
    model.hideOutput()
    start = time.perf_counter()
    model.readProblem(path)
    model.setParams({"limits/time": float(limit), "limits/gap": 1e-4, "limits/absgap": 1e-6})
    model.optimize()
    seconds = time.perf_counter() - start
    bound = finite(model.getDualbound())
    searched = model.getNTotalNodes() > 0
    result = {
        "status": STATUS.get(model.getStatus(), model.getStatus()),
        "seconds": seconds,
        "objective": finite(model.getPrimalbound()),
        "bound": bound,
        "root_bound": finite(model.getDualboundRoot()) if model.getNTotalNodes() > 1 else bound,
        "nodes": model.getNTotalNodes(),
        "cuts": model.getNCutsApplied() if searched else 0,
    }
    print(f"\n{json.dumps(result)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
