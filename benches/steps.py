#!/usr/bin/env python3
"""Solves pairs of models just below and just above the sizes at which a technique changes its method or its budget."""

import argparse
import itertools
import random
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from limits import lp
from runner import HERE, Run, check_solvers, positive, run_bilinea


def names(count: int) -> list[str]:
    return [f"x{i}" for i in range(count)]


def form(terms: list[str]) -> str:
    return " + [ " + "\n".join(terms) + " ] / 2"


def costs(count: int, rng: random.Random) -> str:
    return "\n".join(f"{rng.randint(-50, 50) + 0.5:+} x{i}" for i in range(count))


def pairs(count: int, edges: int, rng: random.Random) -> list[tuple[int, int]]:
    return sorted({(min(pair), max(pair)) for pair in (rng.sample(range(count), 2) for _ in range(edges))})


def indefinite(count: int, edges: int, rng: random.Random) -> list[str]:
    return [f"{rng.randint(-50, 49) + 0.5:+} x{i} * x{j}" for i, j in pairs(count, edges, rng)]


def differences(edges: list[tuple[int, int]], count: int) -> list[str]:
    """A convex form: the squared differences along the edges, and a little of each square."""
    degrees = [0.0] * count
    for i in itertools.chain.from_iterable(edges):
        degrees[i] += 1
    return [f"- 20 x{i} * x{j}" for i, j in edges] + [f"+ {10 * d + 1} x{i}^2" for i, d in enumerate(degrees)]


def box_qp(count: int, rng: random.Random) -> str:
    return lp(costs(count, rng) + form(indefinite(count, count**2 // 10, rng)), [], dict.fromkeys(names(count), 1), [])


def max_cut(edges: int, rng: random.Random) -> str:
    weighted = [(i, j, rng.choice([-1, 1])) for i, j in pairs(200, edges, rng)]
    cut = [f"{-w:+} x{i} {-w:+} x{j}" for i, j, w in weighted]
    terms = [f"{4 * w:+} x{i} * x{j}" for i, j, w in weighted]
    return lp("\n".join(cut) + form(terms), [], {}, names(200))


def with_integers(count: int, terms: list[str], rng: random.Random) -> str:
    """One variable in fifty is binary, so that the model is not convex as a whole."""
    return lp(costs(count, rng) + form(terms), [], dict.fromkeys(names(count), 10), names(count)[::50])


def convex_chain(count: int, rng: random.Random) -> str:
    return with_integers(count, differences([(i - 1, i) for i in range(1, count)], count), rng)


def convex_with_fill(count: int, rng: random.Random) -> str:
    return with_integers(count, differences(pairs(count, 3 * count, rng), count), rng)


def partly_convex(count: int, rng: random.Random) -> str:
    """Three variables in which the form is concave, and a convex rest."""
    terms = differences(pairs(count - 3, 2 * count, rng), count - 3)
    for j in range(count - 3, count):
        terms += [f"- 40 x{j}^2", *(f"{rng.randint(-9, 8) + 0.5:+} x{i} * x{j}" for i in range(0, count - 3, 5))]
    return lp(costs(count, rng) + form(terms), [], dict.fromkeys(names(count), 10), [])


def cone(count: int, rng: random.Random) -> str:
    """A norm of differences below a linear form, so that the whole row is one indefinite block."""
    terms = differences([(i - 1, i) for i in range(1, count - 1)], count - 1)
    row = "[ " + " ".join([*terms, f"- 400 x{count - 1}^2", f"- 1 x0 * x{count - 1}"]) + " ] <= 0"
    return lp(costs(count, rng), [row], dict.fromkeys(names(count), 10), names(count)[1::10])


def stable_set(count: int, rng: random.Random) -> str:
    """Edges alone, in overlapping cliques of five that cuts have to find."""
    groups = (sorted(rng.sample(range(start, start + 8), 5)) for start in range(0, count - 7, 2))
    edges = sorted({edge for group in groups for edge in itertools.combinations(group, 2)})
    objective = "\n".join(f"- {rng.randint(5, 15)} x{i}" for i in range(count))
    return lp(objective, [f"x{i} + x{j} <= 1" for i, j in edges], {}, names(count))


def packing(count: int, _: random.Random) -> str:
    """Points in a square with the greatest least distance."""
    rows = [
        f"- d + [ x{i}^2 - 2 x{i} * x{j} + x{j}^2 + y{i}^2 - 2 y{i} * y{j} + y{j}^2 ] >= 0"
        for i, j in itertools.combinations(range(count), 2)
    ]
    return lp("- d", rows, {f"{axis}{i}": 1 for axis in "xy" for i in range(count)}, [])


@dataclass
class Step:
    limit: str
    shape: Callable[[int, random.Random], str]
    sizes: tuple[int, int]


STEPS = [
    Step("QP nodes, 500 variables", box_qp, (495, 505)),
    Step("Low rank, 1,000 products", max_cut, (990, 1060)),
    Step("Convex block, 1,000 variables", convex_chain, (995, 1005)),
    Step("Conic root, 30,000 nonzeros", convex_chain, (4000, 8000)),
    Step("Conic root, a million in the factor", convex_with_fill, (2000, 4000)),
    Step("Convex part, 250 variables", partly_convex, (248, 253)),
    Step("Cone, 60 variables", cone, (60, 61)),
    Step("Cliques, 1,500 literals", stable_set, (1490, 1510)),
    Step("Triangles, 1,500", packing, (17, 18)),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=HERE.parent / "target/release/bilinea")
    parser.add_argument("--limit", type=positive, default=5, help="seconds for each run (default: 5)")
    parser.add_argument("--only", default="", help="a word that the limit's name must hold")
    options = parser.parse_args()
    check_solvers(options.binary, with_scip=False)

    def solve(step: Step, size: int) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, f"{step.shape.__name__}-{size}.lp")
            path.write_text(step.shape(size, random.Random(1)))
            return run_bilinea(options.binary, path, "", options.limit, 1, [])

    def cell(size: int, run: Run) -> str:
        return f"{size:5}: " + (run.error or f"gap {100 * run.gap:6.2f}% {run.seconds:5.2f} s")

    with ThreadPoolExecutor(2) as pool:
        for step in (step for step in STEPS if options.only in step.limit):
            runs = pool.map(solve, [step, step], step.sizes)
            print(f"{step.limit:36}", *map(cell, step.sizes, runs), sep="  ", flush=True)


if __name__ == "__main__":
    main()
