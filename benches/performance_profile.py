#!/usr/bin/env python3
"""Draws Dolan and Moré's performance profile, as SVG, from the runs that `table.py --save` wrote."""

import argparse
import json
import math
from pathlib import Path

from runner import Run

SHIFT = 0.1
WIDEST = 100
COLOURS = ["#1f6fb2", "#d1611c", "#2d8a4e", "#8a4fb0"]


def place(factor: float, share: float) -> tuple[int, int]:
    return round(60 + 520 * math.log(factor, WIDEST)), round(270 - 250 * share)


def label(x: float, y: float, text: str, anchor: str = "middle", colour: str = "#333") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{text}</text>'


def grid() -> list[str]:
    lines = [(place(factor, 0), place(factor, 1)) for factor in (1, 2, 5, 10, 20, 50, 100)]
    lines += [(place(1, share / 4), place(WIDEST, share / 4)) for share in range(5)]
    return [
        *(f'<path d="M{x} {y}L{u} {v}" stroke="#ddd"/>' for (x, y), (u, v) in lines),
        *(label(place(factor, 0)[0], 288, str(factor)) for factor in (1, 2, 5, 10, 20, 50, 100)),
        *(label(52, place(1, share / 4)[1] + 4, f"{25 * share}%", "end") for share in range(5)),
        label(320, 310, f"models solved within this multiple of the quickest time, shifted by {SHIFT} s"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    runs = [Run(**fields) for fields in json.loads(parser.parse_args().runs.read_text())["runs"]]
    count = len({run.instance for run in runs})
    solved = [run for run in runs if run.solved]
    quickest = {run.instance: run.seconds for run in sorted(solved, key=lambda run: -run.seconds)}

    parts = grid()
    for config, colour in zip(dict.fromkeys(run.config for run in runs), COLOURS, strict=False):
        factors = sorted(
            (run.seconds + SHIFT) / (quickest[run.instance] + SHIFT) for run in solved if run.config == config
        )
        corners = [place(factor, (rank + 1) / count) for rank, factor in enumerate(factors) if factor <= WIDEST]
        steps = "".join(f"H{x}V{y}" for x, y in corners)
        parts.append(f'<path d="M60 270{steps}H580" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(label(574, place(1, len(corners) / count)[1] - 7, config, "end", colour))
    print('<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 600 320" font-family="sans-serif" font-size="13">')
    print('<rect width="600" height="320" fill="white"/>', *parts, "</svg>", sep="\n")


if __name__ == "__main__":
    main()
