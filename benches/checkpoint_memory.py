#!/usr/bin/env python3
"""Measures the peak memory of each process while a large tree is saved and resumed, alone and on MPI ranks."""

import argparse
import json
import os
import random
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import parallel
import runner

ALLOWED_SHARE = 1.1
ROWS, BINARIES = 5, 100
# Nodes are quick, and few of them are closed.
BARE = ["heuristics.enabled=false", "cuts.enabled=false", "obbt.enabled=false", "warm_start_megabytes=10"]
MEASURE = "--measure"


@dataclass
class Result:
    status: str
    regions: int
    dealt: int
    is_deep: bool
    share: float


def write_model(path: Path) -> None:
    """A market split with costs. No solution is found, so nearly every node stays open."""
    rng = random.Random(1)
    lines = ["Minimize", " + ".join(f"{rng.randrange(1000)} x{column}" for column in range(BINARIES)), "Subject To"]
    for _ in range(ROWS):
        weights = [rng.randrange(100_000) for _ in range(BINARIES)]
        terms = " + ".join(f"{weight} x{column}" for column, weight in enumerate(weights))
        lines.append(f"{terms} = {sum(weights) // 2}")
    path.write_text("\n".join([*lines, "Binaries", *(f"x{column}" for column in range(BINARIES)), "End", ""]))


def measure(folder: str, command: list[str]) -> int:
    """Runs one rank, and leaves its peak resident memory in a file."""
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    rank = os.environ.get("PMIX_RANK", os.environ.get("PMI_RANK", "0"))
    Path(folder, rank).write_text(str(usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)))
    return os.waitstatus_to_exitcode(status)


def solve(options: argparse.Namespace, label: str, ranks: int, limit: float, state: Path, seconds: float) -> Result:
    """Resumes `state` if it exists, and saves to it along the way and at the end."""
    command = [str(options.binary.resolve()), "solve", str(state.with_name("model.lp")), "--quiet", "--json", "-"]
    command += ["--threads", "1", "--time-limit", str(seconds), "--memory-limit", str(limit)]
    command += ["--checkpoint", str(state), *(["--resume", str(state)] if state.exists() else [])]
    command += [word for setting in [*BARE, f"checkpoint_seconds={seconds / 2}"] for word in ("--set", setting)]
    launcher = [*shlex.split(options.mpirun), "--bind-to", "none", "-n", str(ranks)] if ranks > 1 else []
    with tempfile.TemporaryDirectory() as folder:
        measured = [*launcher, sys.executable, __file__, MEASURE, folder, *command]
        finished = subprocess.run(measured, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, check=False)
        if finished.returncode:
            sys.exit(f"{label}: exit code {finished.returncode}")
        peaks = [int(Path(folder, str(rank)).read_text()) / 1e6 for rank in range(ranks)]
    outcome = json.loads(finished.stdout)
    counters, saves = outcome["statistics"]["counters"], outcome["statistics"]["techniques"]["checkpoints"]
    dealt, is_deep = counters.get("cluster.regions_dealt", 0), "memory.went_deep" in counters
    result = Result(outcome["status"], counters["nodes.open"], dealt, is_deep, max(peaks) / limit)
    print(
        f"{label:15} {result.status:12} {'deep' if is_deep else '':4} {result.regions:8} regions, "
        f"file {state.stat().st_size / 1e6:3.0f} MB, "
        f"{saves['calls']} saves of {saves['seconds'] / saves['calls']:4.1f} s, "
        f"peak {' '.join(f'{peak:.0f}' for peak in peaks)} of {limit:.0f} MB = {result.share:.2f}",
        flush=True,
    )
    return result


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--binary", type=Path, default=runner.HERE.parent / "target/release/bilinea")
    parser.add_argument("--regions", type=int, default=1_000_000, help="the size of the tree (default: %(default)s)")
    parser.add_argument("--memory-limit", type=runner.positive, default=340, help="MB alone (default: %(default)s)")
    parser.add_argument("--ranks", type=int, default=4, help="1 leaves MPI out (default: %(default)s)")
    parser.add_argument("--rank-memory-limit", type=runner.positive, default=140, help="MB (default: %(default)s)")
    parser.add_argument("--seconds", type=runner.positive, default=30, help="for each run (default: %(default)s)")
    parser.add_argument("--keep", type=Path, help="a folder that keeps the grown tree for the next time")
    parser.add_argument("--mpirun", default=parallel.MPIRUN, help="the launcher (default: %(default)s)")
    return parser.parse_args()


def run_all(options: argparse.Namespace, folder: Path) -> list[Result]:
    """The tree grows in runs that each resume the last. It is then resumed alone, and twice on ranks."""
    write_model(folder / "model.lp")
    grown, state = folder / "grown.state", folder / "resumed.state"
    results = [solve(options, "growing", 1, options.memory_limit, grown, options.seconds)]
    while results[-1].regions < options.regions:
        if results[-1].is_deep or results[-1].status != "time_limit":
            sys.exit("the tree has stopped growing: raise --memory-limit, or lower --regions")
        results.append(solve(options, "growing", 1, options.memory_limit, grown, options.seconds))
    shutil.copy(grown, state)
    results.append(solve(options, "alone", 1, options.memory_limit, state, options.seconds))
    for label in ("alone to ranks", "ranks to ranks") if options.ranks > 1 else ():
        results.append(solve(options, label, options.ranks, options.rank_memory_limit, state, options.seconds))
        if results[-1].status == "time_limit" and results[-1].dealt < options.regions:
            sys.exit("the time ran out before the ranks had the whole tree: raise --seconds")
    # Half the limit is too little, so this saves when the memory has run out.
    results.append(solve(options, "out of memory", 1, options.memory_limit / 2, state, options.seconds))
    return results


def main() -> int:
    if sys.argv[1:2] == [MEASURE]:
        return measure(sys.argv[2], sys.argv[3:])
    options = parse_options()
    runner.check_solvers(options.binary, with_scip=False)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        *fitting, last = run_all(options, folder)
    share = max(result.share for result in [*fitting, last])
    stopped = sum(result.status == "memory_limit" for result in fitting)
    print(f"regions={last.regions} worst_peak_over_limit={share:.2f} stopped_by_memory={stopped}")
    return int(share > ALLOWED_SHARE or stopped > 0)


if __name__ == "__main__":
    sys.exit(main())
