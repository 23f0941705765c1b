#!/usr/bin/env python3
"""Measures how reading, presolve and the root's set-up grow with a model, and how far the time limit is overrun."""

import argparse
import random
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from runner import HERE, Run, check_solvers, run_bilinea

SIZES = [10_000, 100_000, 1_000_000]
LIMITS = [0.1, 0.4, 0.8, 1.5, 3, 6, 12]


def lp(objective: str, rows: list[str], upper: dict[str, int], binaries: list[str]) -> str:
    bounds = [f" {name} <= {bound}" for name, bound in upper.items()]
    return "\n".join(["Minimize", objective, "Subject To", *rows, "Bounds", *bounds, "Binaries", *binaries, "End\n"])


def pools(terms: int, rng: random.Random) -> str:
    """Pools of three sources each, which feed neighbouring products."""
    count = terms // 30
    costs, rows, upper = [], [], {}
    for p in range(count):
        inflows, outflows = [f"x{p}_{i}" for i in range(3)], [f"y{p}_{j}" for j in range(3)]
        costs += [f"+ {rng.randint(5, 15)} {x}" for x in inflows] + [f"- {rng.randint(9, 16)} {y}" for y in outflows]
        rows.append(f"{' + '.join(inflows)} - {' - '.join(outflows)} = 0")
        carried = " + ".join(f"{rng.randint(10, 40) / 10} {x}" for x in inflows)
        rows.append(f"{carried} + [ {' '.join(f'- q{p} * {y}' for y in outflows)} ] = 0")
        feeds = [((p - j) % count, f"y{(p - j) % count}_{j}") for j in range(3)]
        limit = rng.randint(15, 30) / 10
        products = " + ".join(f"q{pool} * {y}" for pool, y in feeds)
        rows.append(f"{' '.join(f'- {limit} {y}' for _, y in feeds)} + [ {products} ] <= 0")
        rows.append(f"{' + '.join(y for _, y in feeds)} <= {rng.randint(50, 200)}")
        upper[f"q{p}"] = 4
    return lp("\n".join(costs), rows, upper, [])


def separable(terms: int, rng: random.Random) -> str:
    """Covering rows of ten products each."""
    count = terms // 12
    costs = [f"+ {rng.randint(1, 99)} {name}{i}" for i in range(count) for name in "xy"]
    bodies = (
        " + ".join(f"{rng.randint(1, 9)} x{i} * y{i}" for i in rng.sample(range(count), 10)) for _ in range(count)
    )
    rows = [f"[ {body} ] >= {rng.randint(5, 15)}" for body in bodies]
    return lp("\n".join(costs), rows, {f"{name}{i}": 1 for i in range(count) for name in "xy"}, [])


def knapsacks(terms: int, rng: random.Random) -> str:
    """Binaries in short knapsacks and a long one, with products in the objective."""
    count = terms // 10
    products = "\n".join(f"+ {rng.randint(1, 40)} b{i} * b{rng.randrange(count)}" for i in range(count))
    objective = "\n".join(f"- {rng.randint(1, 99)} b{i}" for i in range(count)) + f" + [ {products} ] / 2"
    bodies = (" + ".join(f"{rng.randint(1, 9)} b{i}" for i in rng.sample(range(count), 7)) for _ in range(count))
    rows = [f"{body} <= {rng.randint(10, 20)}" for body in bodies]
    rows.append("\n".join(f"+ {rng.randint(1, 9)} b{i}" for i in range(count)) + f" <= {count}")
    return lp(objective, rows, {}, [f"b{i}" for i in range(count)])


def dense(terms: int, rng: random.Random) -> str:
    """An indefinite form with every product, over a simplex."""
    count = int((2 * terms) ** 0.5)
    products = (f"{rng.randint(-50, 49) + 0.5:+} x{i} * x{j}" for i in range(count) for j in range(i, count))
    row = " + ".join(f"x{i}" for i in range(count)) + f" = {count // 3}"
    return lp("[ " + "\n".join(products) + " ] / 2", [row], {f"x{i}": 1 for i in range(count)}, [])


def squares(terms: int, rng: random.Random) -> str:
    """A convex chain of differences in the objective, and a ball."""
    count = terms // 4
    chain = "\n".join(f"+ 5 x{i}^2 - 4 x{i} * x{(i + 1) % count}" for i in range(count))
    objective = "\n".join(f"- {rng.randint(1, 9)} x{i}" for i in range(count)) + f" + [ {chain} ] / 2"
    return lp(objective, ["[ " + "\n".join(f"+ x{i}^2" for i in range(count)) + f" ] <= {count}"], {}, [])


Shape = Callable[[int, random.Random], str]
SHAPES: list[Shape] = [pools, separable, knapsacks, dense, squares]


def write(shape: Shape, terms: int, path: Path) -> None:
    path.write_text(shape(terms, random.Random(1)))


def seconds(run: Run, *prefixes: str) -> float:
    return sum(tally["seconds"] for name, tally in run.techniques.items() if name.startswith(prefixes))


def measure_growth(binary: Path, shape: Shape, folder: Path, repeats: int) -> tuple[Path, list[tuple[float, float]]]:
    """Prints a line for each size. Returns the largest model, and the ratios of CPU time and memory between sizes."""
    runs: list[Run] = []
    ratios = []
    for size in SIZES:
        path = folder / f"{shape.__name__}-{size}.lp"
        # A child inherits this process's peak memory, so another process builds the text.
        with ProcessPoolExecutor(1) as writer:
            writer.submit(write, shape, size, path).result()
        # The least work limit ends the solve just before its first relaxation.
        tries = (run_bilinea(binary, path, "", 60, 1, ["--set", "work_limit=1"]) for _ in range(repeats))
        run = min(tries, key=lambda tried: tried.cpu_seconds)
        if run.error:
            sys.exit(f"{path.name}: {run.error}")
        presolve, setup = seconds(run, "presolve."), seconds(run, "root.")
        times = [run.seconds - presolve - setup, presolve, setup, run.cpu_seconds]
        cells = [f"{shape.__name__:9} {size:8}", *(f"{t:8.3f} " for t in times), f"{run.peak_bytes / 1e6:7.0f}"]
        if runs:
            ratios.append((run.cpu_seconds / runs[-1].cpu_seconds, run.peak_bytes / runs[-1].peak_bytes))
            cells += [f"{ratio:8.1f}" for ratio in ratios[-1]]
        print(*cells, flush=True)
        runs.append(run)
    return path, ratios


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=HERE.parent / "target/release/bilinea")
    parser.add_argument("--only", default="", help="a word that the shape's name must hold")
    parser.add_argument("--limits", type=float, nargs="*", default=LIMITS, help="the time limits to try")
    parser.add_argument("--no-overruns", action="store_true", help="measure growth alone, and try no time limits")
    parser.add_argument("--repeats", type=int, default=3, help="runs of each size, of which the quickest counts")
    parser.add_argument("--threads", type=int, default=2, help="for the time limits")
    parser.add_argument("--keep", type=Path, help="a folder to leave the models in")
    options = parser.parse_args()
    check_solvers(options.binary, with_scip=False)
    shapes = [shape for shape in SHAPES if options.only in shape.__name__] or sys.exit("no shape matches")
    limits = [] if options.no_overruns else options.limits

    print("shape        terms  reading  presolve    set-up       CPU       MB    x CPU     x MB")
    overruns, ratios = [], []
    with tempfile.TemporaryDirectory() as scratch:
        for shape in shapes:
            path, steps = measure_growth(options.binary, shape, options.keep or Path(scratch), max(options.repeats, 1))
            ratios += steps
            late = [run_bilinea(options.binary, path, "", t, options.threads, []).seconds - t for t in limits]
            if late:
                print("  seconds past each limit:", *(f"{overrun:.2f}" for overrun in late), flush=True)
            overruns += late
    time_ratio, memory_ratio = (max(column) for column in zip(*ratios, strict=True))
    print(f"ten times the terms: at most {time_ratio:.1f} times the CPU time and {memory_ratio:.1f} times the memory")
    if overruns:
        print(f"greatest overrun: {max(overruns):.2f} s")


if __name__ == "__main__":
    main()
