"""The `bilinea` command as the package installs it, inside a Python interpreter."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import bilinea


@pytest.mark.parametrize("command", [["bilinea"], [sys.executable, "-m", "bilinea"]])
def test_output_and_exit_codes(command: list[str]) -> None:
    assert subprocess.check_output([*command, "--version"], text=True) == f"bilinea {bilinea.__version__}\n"
    refused = subprocess.run([*command, "solve", os.fsdecode(b"absent\xff.lp")], check=False, capture_output=True)
    assert refused.returncode == 2 and refused.stderr.startswith(b"error: absent")


def test_compare_starts_the_command_again(repository: Path) -> None:
    Path("bilinea.py").write_text("raise SystemExit('the working directory shadows the package')")
    report = subprocess.check_output(["bilinea", "compare", repository / "instances/pooling.lp", "--json", "-"])
    assert [run["status"] for run in json.loads(report)["runs"]] == ["optimal"]


def start(*arguments: str) -> subprocess.Popen[str]:
    return subprocess.Popen(["bilinea", *arguments], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_a_solve_with_its_result(number: int, endless: bilinea.Model) -> None:
    endless.write("endless.lp")
    with start("solve", "endless.lp", "--time-limit", "60", "--json", "-") as child:
        # A gap is shown once there are both a solution and a bound.
        next(line for line in child.stderr if "%" in line)
        child.send_signal(number)
        output, log = child.communicate()
    assert (child.returncode, json.loads(output)["status"]) == (0, "interrupted") and "Traceback" not in log


def test_ctrl_c_ends_a_command_that_is_still_reading() -> None:
    os.mkfifo("slow.lp")
    with start("solve", "slow.lp") as child, open("slow.lp", "w"):
        child.send_signal(signal.SIGINT)
        assert child.wait(timeout=30) == 0
