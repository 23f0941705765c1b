#!/usr/bin/env python3
"""Runs instances with bilinea, in one or more configurations, beside SCIP and prints a table."""

import argparse
import json
import shlex
import statistics
import sys
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from pathlib import Path

import runner
from runner import SCIP, Run, shifted_mean

DEFAULT = "default"
SECONDS_SHIFT, NODES_SHIFT = 1, 100


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+", type=Path, help="models, or folders of them")
    runner.add_common_options(parser)
    parser.add_argument("--threads", type=int, default=1, help="bilinea's threads (default: 1); SCIP has one")
    parser.add_argument("--jobs", type=int, help="runs at a time (default: 2 with one thread, else 1)")
    parser.add_argument("--config", action="append", default=[], metavar="NAME:KEY=VALUE,...", help="may be repeated")
    parser.add_argument("--only-scip", action="store_true", help="leave bilinea out")
    parser.add_argument("--share", action="append", metavar="PREFIX", help="show these techniques' share of the time")
    parser.add_argument("--save", type=Path, metavar="JSON", help="write every run")
    parser.add_argument("--save-scip", type=Path, metavar="JSON", help="write SCIP's runs for `compare --import`")
    options = parser.parse_args()
    if options.no_scip and (options.only_scip or options.save_scip):
        parser.error("--no-scip contradicts --only-scip and --save-scip")
    for path in filter(None, (options.save, options.save_scip)):
        if path.is_dir() or not path.parent.is_dir():
            parser.error(f"cannot write {path}")
    return options


def configurations(texts: Sequence[str], common: Sequence[str]) -> dict[str, list[str]]:
    """bilinea's arguments for each configuration."""
    configs = {DEFAULT: list(common)}
    for text in texts:
        name, colon, assignments = text.partition(":")
        if not (name and colon) or name in (*configs, SCIP):
            sys.exit(f"--config {text}: expected NAME:KEY=VALUE,... with a name of its own")
        configs[name] = [*common, *(f"--set={assignment}" for assignment in assignments.split(",") if assignment)]
    return configs


def print_run(run: Run, label: str, widths: tuple[int, int]) -> None:
    figures = f"{run.status:12} {run.seconds:8.2f} {run.nodes:9} {run.node_rate:9.0f} {100 * run.gap:7.2f}"
    print(f"{label:{widths[0]}} {run.config:{widths[1]}} {figures} {run.error or ''}".rstrip(), flush=True)


def print_means(by_config: dict[str, list[Run]], limit: float) -> None:
    def seconds(runs: Sequence[Run]) -> float:
        return shifted_mean([min(run.seconds, limit) if run.solved else limit for run in runs], SECONDS_SHIFT)

    width = max(map(len, ["config", *by_config]))
    base = SCIP if SCIP in by_config else DEFAULT
    print(f"\n{'config':{width}}    solved feasible failed  seconds  ratio     nodes   nodes/s   gap %")
    for config, runs in by_config.items():
        solved = f"{sum(run.solved for run in runs)}/{len(runs)}"
        feasible = sum(run.objective is not None for run in runs)
        failed = sum(run.error is not None for run in runs)
        ratio = seconds(runs) / seconds(by_config[base])
        nodes = shifted_mean([run.nodes for run in runs], NODES_SHIFT)
        rate = shifted_mean([run.node_rate for run in runs], NODES_SHIFT)
        gap = 100 * statistics.fmean(run.gap for run in runs)
        counts = f"{solved:>9} {feasible:8} {failed:6}"
        print(f"{config:{width}} {counts} {seconds(runs):8.3f} {ratio:6.2f} {nodes:9.0f} {rate:9.0f} {gap:7.2f}")
    print(f"\nGeometric means, shifted by {SECONDS_SHIFT} s and {NODES_SHIFT} nodes; unsolved runs count as the limit.")
    print(f"The ratio is of seconds, to {base}. The gap is a plain mean, and 100% without a solution or bound.")


def print_shares(by_config: dict[str, list[Run]], prefixes: Sequence[str], threads: int) -> None:
    """Each technique's seconds as a share of all runs' seconds. Techniques that call others overlap."""
    for config, runs in by_config.items():
        seconds: dict[str, float] = {}
        used: Counter[str] = Counter()
        for name, account in (item for run in runs for item in run.techniques.items()):
            if name.startswith(tuple(prefixes)):
                seconds[name] = seconds.get(name, 0) + account["seconds"]
                used[name] += int(account["used"])
        if seconds:
            total = max(threads, 1) * sum(run.seconds for run in runs)
            print(f"\n{config:32} % of time       used")
            for name in sorted(seconds, key=lambda name: -seconds[name]):
                print(f"  {name:30} {100 * seconds[name] / total:9.1f} {used[name]:10}")


def contradictions(runs: Sequence[Run]) -> list[str]:
    """Where runs on one instance cannot all be right: their ranges from bound to objective must share a value."""
    ranges = [sorted((run.objective, run.bound)) for run in runs if run.objective is not None and run.bound is not None]
    found = []
    if ranges:
        low, high = max(low for low, _ in ranges), min(high for _, high in ranges)
        if low - high > 2e-4 * abs(high) + 1e-5:
            found.append(f"one run puts the optimum at {low} or more, another at {high} or less")
    if any(run.status == "infeasible" for run in runs) and any(run.objective is not None for run in runs):
        found.append("one run says infeasible, another has a solution")
    return found


def save(path: Path | None, runs: Sequence[Run]) -> None:
    if path:
        path.write_text(json.dumps({"version": 1, "runs": [asdict(run) for run in runs]}) + "\n")


def main() -> int:
    options = parse_options()
    runner.check_solvers(options.binary, with_scip=not options.no_scip)
    instances = runner.find_instances(options.paths, options.only)
    configs = {} if options.only_scip else configurations(options.config, shlex.split(options.args))
    names = [*configs, *([] if options.no_scip else [SCIP])]

    def solve(job: tuple[Path, str]) -> Run:
        path, name = job
        if name == SCIP:
            return runner.run_scip(path, options.limit)
        return runner.run_bilinea(options.binary, path, name, options.limit, options.threads, configs[name])

    widths = max(8, *(len(path.name) for path in instances)), max(6, *map(len, names))
    print(f"{'instance':{widths[0]}} {'config':{widths[1]}} status        seconds     nodes   nodes/s   gap %")
    runs: list[Run] = []
    pool = ThreadPoolExecutor(options.jobs or (2 if options.threads == 1 else 1))
    try:
        for run in pool.map(solve, [(path, name) for path in instances for name in names]):
            print_run(run, Path(run.instance).name if run.config == names[0] else "", widths)
            runs.append(run)
    finally:
        pool.shutdown(cancel_futures=True)
        if runs:
            save(options.save, runs)
            save(options.save_scip, [run for run in runs if run.config == SCIP])

    by_config = {name: [run for run in runs if run.config == name] for name in names}
    print_means(by_config, options.limit)
    print_shares(by_config, options.share or [], options.threads)
    for path, results in zip(instances, zip(*by_config.values(), strict=True), strict=True):
        for contradiction in contradictions(results):
            print(f"CONTRADICTION on {path.name}: {contradiction}")
    return any(run.error for run in runs if run.config != SCIP)


if __name__ == "__main__":
    sys.exit(main())
