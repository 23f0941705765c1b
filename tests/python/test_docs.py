"""Runs the manual's examples. `cargo test` runs the tutorial's Rust."""

import re
import subprocess
from pathlib import Path

import pytest


def blocks(page: Path) -> list[tuple[str, str]]:
    return re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", ["tutorial.md", "python.md", "modelling-systems.md"])
def test_python_examples_print_what_the_page_shows(
    page: str, repository: Path, capsys: pytest.CaptureFixture[str]
) -> None:
    printed, shown, scope = [], [], {"__name__": "__main__"}
    for language, text in blocks(repository / "docs" / page):
        if language == "python":
            exec(text, scope)  # noqa: S102
            printed.append(capsys.readouterr().out)
        elif language == "text":
            shown.append(text)
    assert shown and [text for text in printed if text] == shown


def test_the_tutorials_lp_file_gives_the_plan_that_it_describes(repository: Path) -> None:
    code = dict(blocks(repository / "docs/tutorial.md"))
    Path("depot.lp").write_text(code["lp"])
    summary = subprocess.run(["sh", "-ec", code["sh"]], check=True, capture_output=True, text=True).stdout
    assert re.search(r"^status +optimal$", summary, re.MULTILINE)
    values = dict(line.split()[-2:] for line in Path("depot.sol").read_text().splitlines())
    assert [round(float(values[key])) for key in ["objective:", "sweet", "pp", "sour"]] == [640, 80, 80, 0]
