#!/usr/bin/env python3
"""Measures what more threads and more MPI ranks gain, and what checkpoints cost. One run goes at a time."""

import argparse
import math
import shlex
import statistics
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import runner
from runner import Run

MPIRUN = "mpirun --allow-run-as-root --oversubscribe --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo"
DETERMINISTIC = ["--set", "deterministic=true"]


def changed(options: argparse.Namespace, **changes: float) -> argparse.Namespace:
    return argparse.Namespace(**vars(options) | changes)


def solve(options: argparse.Namespace, path: Path, threads: int, extra: Sequence[str] = (), ranks: int = 0) -> Run:
    arguments = ["--seed", str(options.seed), *shlex.split(options.args), *extra]
    launcher = [*shlex.split(options.mpirun), "-n", str(ranks)] if ranks else []
    run = runner.run_bilinea(options.binary, path, "", options.limit, threads, arguments, launcher)
    if run.error:
        sys.exit(f"{path.name}: {run.error}")
    if not run.solved:
        print(f"{path.name:34} seed {options.seed}: {run.status} on {threads} thread(s)", flush=True)
    return run


def threads(options: argparse.Namespace, path: Path, alone: Run) -> dict[str, float]:
    """The shares are of both threads' time: waiting for a node, and holding the tree's lock."""
    run = solve(options, path, 2)
    idle, locked = (
        run.counters.get(f"threads.{name}_microseconds", 0) / 2e4 / run.seconds for name in ("idle", "locked")
    )
    return {"two threads": alone.seconds / run.seconds, "idle %": idle, "locked %": locked}


def deterministic(options: argparse.Namespace, path: Path, alone: Run) -> dict[str, float]:
    return {"deterministic": alone.seconds / solve(options, path, 2, DETERMINISTIC).seconds}


def simulation(options: argparse.Namespace, path: Path, alone: Run) -> dict[str, float]:
    """A deterministic run counts the work on its critical path, whatever the number of cores."""
    runs = {count: solve(options, path, count, DETERMINISTIC) for count in (4, 16, 64)}
    critical = {count: run.counters.get("threads.critical_work", run.counters["work"]) for count, run in runs.items()}
    return {f"{count} cores": alone.counters["work"] / work for count, work in critical.items() if runs[count].solved}


def ranks(options: argparse.Namespace, path: Path, alone: Run) -> dict[str, float]:
    run = solve(options, path, 1, ranks=2)
    messages, size, setup = (run.counters.get(f"cluster.{name}", 0) for name in ("messages", "bytes", "setup_bytes"))
    rates = {"messages/s": messages / run.seconds, "kB/s": size / 1e3 / run.seconds, "set-up kB": setup / 1e3}
    return {"two ranks": alone.seconds / run.seconds, **rates}


def checkpoints(options: argparse.Namespace, path: Path, alone: Run) -> dict[str, float]:
    """A checkpoint every second. The share is the time that saving took."""
    with tempfile.TemporaryDirectory() as folder:
        run = solve(options, path, 1, ["--checkpoint", f"{folder}/state", "--set", "checkpoint_seconds=1"])
    tally = run.techniques["checkpoints"]
    costs = {"saving %": 100 * tally["seconds"] / run.seconds, "ms each": 1e3 * tally["seconds"] / tally["calls"]}
    return {"time with saving": run.seconds / alone.seconds, **costs}


PARTS: list[Callable[[argparse.Namespace, Path, Run], dict[str, float]]] = [
    threads,
    deterministic,
    simulation,
    ranks,
    checkpoints,
]


def runs_on_one_thread(options: argparse.Namespace, path: Path) -> Iterator[tuple[int, Run]]:
    """The run of each seed, or none. The first seed alone decides whether the model counts."""
    first_seed, *other_seeds = options.seeds
    first = solve(changed(options, seed=first_seed, limit=min(options.limit, options.most)), path, 1)
    if not (first.solved and options.least <= first.seconds <= options.most):
        print(f"{path.name:34} seed {first_seed} {first.seconds:6.2f} s  skipped", flush=True)
        return
    yield first_seed, first
    for seed in other_seeds:
        yield seed, solve(changed(options, seed=seed), path, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="models or folders")
    runner.add_common_options(parser)
    parser.set_defaults(limit=60)
    parser.add_argument("--parts", nargs="+", choices=[part.__name__ for part in PARTS], default=["threads"])
    parser.add_argument("--least", type=float, default=2, help="skip what one thread solves sooner (default: 2 s)")
    parser.add_argument("--most", type=float, default=math.inf, help="skip what takes one thread longer, in seconds")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0], help="the first selects the models (default: 0)")
    parser.add_argument("--mpirun", default=MPIRUN, help="the launcher (default: %(default)s)")
    options = parser.parse_args()
    runner.check_solvers(options.binary, with_scip=False)

    figures: dict[str, list[float]] = {}
    chosen = [part for part in PARTS if part.__name__ in options.parts]
    for path in runner.find_instances(options.paths, options.only):
        for seed, alone in runs_on_one_thread(options, path):
            seeded = changed(options, seed=seed)
            found = {name: value for part in chosen for name, value in part(seeded, path, alone).items()}
            cells = ", ".join(f"{name} {value:.2f}" for name, value in found.items())
            print(f"{path.name:34} seed {seed} {alone.seconds:6.2f} s  {cells}", flush=True)
            for name, value in found.items():
                figures.setdefault(name, []).append(value)

    def mean(name: str, values: Sequence[float]) -> float:
        return statistics.fmean(values) if "%" in name or 0 in values else statistics.geometric_mean(values)

    print("means: " + ", ".join(f"{name} {mean(name, them):.2f} of {len(them)}" for name, them in figures.items()))


if __name__ == "__main__":
    main()
