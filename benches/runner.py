"""Runs bilinea or SCIP on one instance, in a process of its own."""

import argparse
import json
import math
import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path

HERE = Path(__file__).resolve().parent
MODEL_FILE = re.compile(r"\.(lp|mps|osil|nl|qplib)(\.gz)?$", re.IGNORECASE)
SCIP = "SCIP"


@dataclass
class Run:
    """One solver's result. The names are those that `bilinea compare --import` reads."""

    instance: str
    config: str
    status: str
    seconds: float
    objective: float | None = None
    bound: float | None = None
    root_bound: float | None = None
    mccormick_bound: float | None = None
    nodes: int = 0
    cuts: int | None = None
    error: str | None = None
    peak_bytes: int = 0
    cpu_seconds: float = 0.0
    techniques: dict[str, dict[str, float]] = field(default_factory=dict)
    counters: dict[str, int] = field(default_factory=dict)

    @property
    def solved(self) -> bool:
        return self.status in ("optimal", "infeasible", "unbounded")

    @property
    def node_rate(self) -> float:
        return self.nodes / max(self.seconds, 1e-6)

    @property
    def gap(self) -> float:
        """The final gap from 0 to 1; 1 without a solution or a bound."""
        if self.solved:
            return 0.0
        if self.objective is None or self.bound is None:
            return 1.0
        return min(1.0, abs(self.objective - self.bound) / max(abs(self.objective), abs(self.bound), 1e-9))


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise ValueError(text)
    return float(text)


def add_common_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--binary", type=Path, default=HERE.parent / "target/release/bilinea")
    parser.add_argument("--limit", type=positive, default=10, help="seconds for each run (default: 10)")
    parser.add_argument("--only", type=re.compile, default="", help="a regular expression that paths must hold")
    parser.add_argument("--args", default="", help="further arguments for bilinea, as --args='--node-limit 1'")
    parser.add_argument("--no-scip", action="store_true", help="leave SCIP out")


def check_solvers(binary: Path, with_scip: bool) -> None:
    if not binary.is_file():
        sys.exit(f"{binary} is missing: run `cargo build --release`, or give --binary")
    if with_scip and subprocess.run([sys.executable, "-c", "import pyscipopt"], check=False).returncode:
        sys.exit("SCIP is missing: run `pip install pyscipopt`, or give --no-scip")


def find_instances(paths: Sequence[Path], only: re.Pattern[str]) -> list[Path]:
    """The given files, and the models in the given folders."""
    found: list[Path] = []
    for path in paths:
        if not path.exists():
            sys.exit(f"{path}: no such file or folder")
        found += sorted(file for file in path.iterdir() if MODEL_FILE.search(file.name)) if path.is_dir() else [path]
    return [path for path in dict.fromkeys(found) if only.search(str(path))] or sys.exit("no instance matches")


def run_bilinea(
    binary: Path,
    path: Path,
    config: str,
    limit: float,
    threads: int,
    arguments: Sequence[str],
    launcher: Sequence[str] = (),
) -> Run:
    command = [*launcher, str(binary.resolve()), "solve", str(path), "--quiet", "--json", "-"]
    return _run([*command, "--time-limit", str(limit), "--threads", str(threads), *arguments], path, config, limit)


def run_scip(path: Path, limit: float) -> Run:
    return _run([sys.executable, str(HERE / "scip.py"), str(path), str(limit)], path, SCIP, limit)


def _run(command: Sequence[str], path: Path, config: str, limit: float) -> Run:
    """Reads the JSON on the command's last line of output."""
    with tempfile.TemporaryFile("w+", errors="replace") as out, tempfile.TemporaryFile("w+", errors="replace") as err:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=out, stderr=err)
        watchdog = threading.Timer(2 * limit + 20, child.kill)
        watchdog.daemon = True
        watchdog.start()
        _, status, usage = os.wait4(child.pid, 0)
        wall = time.perf_counter() - start
        watchdog.cancel()
        child.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        err.seek(0)
        if child.returncode:
            cause = err.read().strip().splitlines() or [f"exit code {child.returncode}"]
            return Run(str(path), config, "failed", wall, error=cause[-1])
        result = json.loads(out.read().splitlines()[-1])

    result |= result.get("statistics", {})
    run = Run(str(path), config, **{known.name: result[known.name] for known in fields(Run) if known.name in result})
    run.peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    run.cpu_seconds = usage.ru_utime + usage.ru_stime
    # bilinea is charged its whole process, but SCIP not the start of Python.
    if config != SCIP:
        run.seconds = wall
    return run


def shifted_mean(values: Sequence[float], shift: float) -> float:
    """The shifted geometric mean."""
    return shift * math.expm1(sum(math.log1p(value / shift) for value in values) / len(values))
