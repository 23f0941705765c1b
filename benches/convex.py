#!/usr/bin/env python3
"""Times bilinea on obstacle problems beside Clarabel alone. Needs `pip install clarabel`.

Each model is a membrane over a square grid: a sparse convex QP whose variables have lower bounds only.
Times are processor seconds, the least of several runs.
"""

import argparse
import json
import random
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import clarabel
import numpy as np
from scipy import sparse


@dataclass
class Membrane:
    """Minimise `costs x + x hessian x / 2` over `x >= floor`. The Hessian is given by its upper triangle."""

    hessian: dict[tuple[int, int], float]
    costs: list[float]
    floor: list[float]


def membrane(side: int) -> Membrane:
    rng, size = random.Random(side), side * side
    hessian = {(i, i): 8.0 for i in range(size)}
    hessian |= {(i - 1, i): -2.0 for i in range(size) if i % side}
    hessian |= {(i - side, i): -2.0 for i in range(side, size)}
    return Membrane(hessian, [rng.uniform(0, 0.05) for _ in range(size)], [rng.uniform(-3, -0.5) for _ in range(size)])


def lp_text(model: Membrane) -> str:
    linear = (f" + {cost} x{i}" for i, cost in enumerate(model.costs))
    products = (f" {q:+} x{i}^2" if i == j else f" {2 * q:+} x{i} * x{j}" for (i, j), q in model.hessian.items())
    bounds = (f" x{i} >= {least}" for i, least in enumerate(model.floor))
    return "\n".join(["Minimize", *linear, " + [", *products, " ] / 2", "Subject To", "Bounds", *bounds, "End", ""])


def run_clarabel(model: Membrane) -> tuple[float, float]:
    """The seconds for setting up and solving with the default settings, and the objective."""
    size = len(model.costs)
    hessian = sparse.csc_matrix((list(model.hessian.values()), tuple(zip(*model.hessian, strict=True))))
    rows, settings = -sparse.identity(size, format="csc"), clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    start, cones = time.process_time(), [clarabel.NonnegativeConeT(size)]
    solution = clarabel.DefaultSolver(
        hessian, np.array(model.costs), rows, -np.array(model.floor), cones, settings
    ).solve()
    return time.process_time() - start, solution.obj_val


def run_bilinea(*command: str | Path) -> tuple[float, str]:
    """The seconds of the whole process, and its output."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    output = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, output


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", default="target/release/bilinea")
    parser.add_argument("--sides", type=int, nargs="+", default=[40, 150], help="the grids' numbers of lines")
    parser.add_argument("--runs", type=int, default=3)
    options = parser.parse_args()
    print("variables  status   bilinea  Clarabel  ratio  objectives")
    for side in options.sides:
        model = membrane(side)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "membrane.lp")
            path.write_text(lp_text(model))
            command = [options.binary, "solve", path, "--threads", "1", "--json", "-"]
            ours, output = min(run_bilinea(*command) for _ in range(options.runs))
        theirs, objective = min(run_clarabel(model) for _ in range(options.runs))
        outcome = json.loads(output)
        times = f"{ours:7.3f}  {theirs:8.3f}  {ours / theirs:5.2f}"
        print(f"{side * side:9}  {outcome['status']:7}  {times}  {outcome['objective']:.6f} {objective:.6f}")


if __name__ == "__main__":
    main()
