#!/usr/bin/env python3
"""Measures the tree search: nodes a second against SCIP, two threads against one, and memory for open nodes."""

import argparse
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import runner
from runner import Run

LEAST_NODES = 1000
SMALL_CAP_MB = 2
RATE_MODELS = {
    "bundling": "bundling --customers 10 --products 20",
    "disjoint": "disjoint --continuous 20 --integers 20 --rows 15",
    "separable": "separable --rows 40 --pairs 40 --density 0.15 --boxes signed",
    "trim-loss": "trim-loss --products 7",
}
MEMORY_MODEL = "separable --rows 100 --pairs 100 --density 0.05"


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="*", type=Path, help="models or folders for the rates (default: generated ones)")
    runner.add_common_options(parser)
    parser.add_argument("--part", choices=["rates", "memory"], help="measure only this")
    parser.add_argument(
        "--memory-seconds", type=runner.positive, default=30, help="seconds to grow the tree (default: 30)"
    )
    parser.add_argument("--memory-model", default=MEMORY_MODEL, help="arguments of `generate` (default: %(default)s)")
    return parser.parse_args()


def generate(binary: Path, arguments: str, path: Path) -> Path:
    subprocess.run([binary.resolve(), "generate", *shlex.split(arguments), "--output", path], check=True)
    return path


def solve(options: argparse.Namespace, path: Path, limit: float, threads: int) -> Run:
    run = runner.run_bilinea(options.binary, path, "default", limit, threads, shlex.split(options.args))
    return sys.exit(f"{path.name}: {run.error}") if run.error else run


def print_median(label: str, ratios: Sequence[float]) -> None:
    print(
        f"{label}: " + (f"{statistics.median(ratios):.2f} (median of {len(ratios)})" if ratios else "no model counts")
    )


def measure_rates(options: argparse.Namespace, instances: Sequence[Path]) -> None:
    """One run at a time. A ratio counts only if both of its runs exceed LEAST_NODES."""
    over_scip, over_one = [], []
    width = max(8, *(len(path.name) for path in instances))
    print(f"{'instance':{width}}      nodes    nodes/s  2 threads SCIP nodes    nodes/s")
    for path in instances:
        one = solve(options, path, options.limit, threads=1)
        line = f"{path.name:{width}} {one.nodes:10} {one.node_rate:10.0f}"
        if one.nodes > LEAST_NODES:
            two = solve(options, path, options.limit, threads=2)
            line += f" {two.node_rate:10.0f}"
            if two.nodes > LEAST_NODES:
                over_one.append(two.node_rate / one.node_rate)
            if not options.no_scip:
                scip = runner.run_scip(path, options.limit)
                line += f" {scip.nodes:10} {scip.node_rate:10.0f}"
                if scip.nodes > LEAST_NODES:
                    over_scip.append(one.node_rate / scip.node_rate)
        print(line, flush=True)
    print_median("nodes a second, one thread over SCIP", over_scip)
    print_median("nodes a second, two threads over one", over_one)


def measure_memory(options: argparse.Namespace, path: Path) -> None:
    """A short and a long run tell what open nodes cost from what the process needs anyway.

    The solver caps the memory of warm starts, so both runs have a cap that they reach, and the default is added.
    Without pairs and cuts the tree grows quickly instead of closing.
    """
    options.args += f" --set warm_start_megabytes={SMALL_CAP_MB} --set lifting.pairs=false --set cuts.enabled=false"
    short, long = (solve(options, path, options.memory_seconds * share, threads=2) for share in (0.25, 1))
    few, many = (run.counters.get("nodes.open", 0) for run in (short, long))
    for run, count in ((short, few), (long, many)):
        print(f"after {run.seconds:.1f} s: {run.status}, {count} open nodes, peak memory {run.peak_bytes / 1e6:.1f} MB")
    if many - few < LEAST_NODES or long.peak_bytes <= short.peak_bytes:
        sys.exit("the tree grew too little to measure: raise --memory-seconds, or choose another --memory-model")
    each = (long.peak_bytes - short.peak_bytes) / (many - few)
    million = long.peak_bytes + each * (1e6 - many) + 1e6 * (default_cap_mb(options.binary) - SMALL_CAP_MB)
    how = "extrapolated" if many < 1e6 else "interpolated"
    print(f"{each:.0f} bytes for each open node; peak memory with a million, {how}: {million / 1e9:.2f} GB")


def default_cap_mb(binary: Path) -> int:
    listing = subprocess.run([binary.resolve(), "settings"], check=True, capture_output=True, text=True).stdout
    found = re.search(r"warm_start_megabytes\W+(\d+)", listing)
    return int(found[1]) if found else sys.exit("`bilinea settings` does not list warm_start_megabytes")


def main() -> None:
    options = parse_options()
    runner.check_solvers(options.binary, with_scip=not options.no_scip and options.part != "memory")
    with tempfile.TemporaryDirectory() as folder:
        if options.part != "memory":
            paths = options.paths or [
                generate(options.binary, arguments, Path(folder, f"{name}.lp"))
                for name, arguments in RATE_MODELS.items()
            ]
            measure_rates(options, runner.find_instances(paths, options.only))
        if options.part != "rates":
            measure_memory(options, generate(options.binary, options.memory_model, Path(folder, "memory.lp")))


if __name__ == "__main__":
    main()
