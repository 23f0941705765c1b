#!/usr/bin/env python3
"""Measure reading speed and peak memory for one generated model in every format.

The reader is built by `cargo build --release -p bilinea-formats --example read`.
Each row has eight linear terms and two products, on variables drawn at random.
"""

import argparse
import gc
import random
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    linear: list[tuple[int, str]]
    products: list[tuple[int, int, str]]


def random_rows(size: int) -> list[Row]:
    draw = random.Random(0)
    values = [f"{draw.uniform(1, 100):.6g}" for _ in range(10_000)]

    def row() -> Row:
        x, c = draw.choices(range(size), k=12), draw.choices(values, k=10)
        return Row(list(zip(x[:8], c[:8], strict=True)), [(x[8], x[9], c[8]), (x[10], x[11], c[9])])

    return [row() for _ in range(size)]


def lp(rows: list[Row]) -> Iterator[str]:
    yield "Minimize\n obj: x0\nSubject To"
    for i, row in enumerate(rows):
        linear = " + ".join(f"{c} x{j}" for j, c in row.linear)
        products = " + ".join(f"{q} x{j} * x{k}" for j, k, q in row.products)
        yield f" c{i}: {linear} + [ {products} ] <= 1"
    yield "End"


def mps(rows: list[Row]) -> Iterator[str]:
    yield "NAME\nROWS\n N  obj"
    columns = [[("obj", "1")] for _ in rows]
    for i, row in enumerate(rows):
        yield f" L  c{i}"
        for j, c in row.linear:
            columns[j].append((f"c{i}", c))
    yield "COLUMNS"
    yield from (f"    x{j:<7}  {name:8}  {c}" for j, column in enumerate(columns) for name, c in column)
    for i, row in enumerate(rows):
        yield f"QCMATRIX   c{i}"
        yield from (f"    x{j:<7}  x{k:<7}  {q}\n    x{k:<7}  x{j:<7}  {q}" for j, k, q in row.products)
    yield "ENDATA"


def osil(rows: list[Row]) -> Iterator[str]:
    yield "<osil><instanceData><variables>"
    yield from (f'<var name="x{j}"/>' for j in range(len(rows)))
    yield "</variables><constraints>"
    yield from (f'<con name="c{i}" ub="1"/>' for i in range(len(rows)))
    yield "</constraints><linearConstraintCoefficients>"
    yield f'<start><el mult="{len(rows) + 1}" incr="8">0</el></start><colIdx>'
    yield from (f"<el>{j}</el>" for row in rows for j, _ in row.linear)
    yield "</colIdx><value>"
    yield from (f"<el>{c}</el>" for row in rows for _, c in row.linear)
    yield "</value></linearConstraintCoefficients><quadraticCoefficients>"
    for i, row in enumerate(rows):
        yield from (f'<qTerm idx="{i}" idxOne="{j}" idxTwo="{k}" coef="{q}"/>' for j, k, q in row.products)
    yield "</quadraticCoefficients></instanceData></osil>"


def nl(rows: list[Row]) -> Iterator[str]:
    size = len(rows)
    yield f"g3 1 1 0\n{size} {size} 0 0 0\n{size} 0\n0 0\n{size} 0 0\n0 0 0 1\n0 0 0 0 0\n{8 * size} 0\n0 0\n0 0 0 0 0"
    for i, row in enumerate(rows):
        yield f"C{i}\no0"
        yield from (f"o2\nn{q}\no2\nv{j}\nv{k}" for j, k, q in row.products)
    yield "r" + "\n1 1" * size + "\nb" + "\n2 0" * size
    for i, row in enumerate(rows):
        yield f"J{i} 8"
        yield from (f"{j} {c}" for j, c in row.linear)


def qplib(rows: list[Row]) -> Iterator[str]:
    size = len(rows)
    yield f"model\nLCQ\nminimize\n{size}\n{size}\n1\n0\n0\n{2 * size}"
    yield from (f"{i + 1} {j + 1} {k + 1} {q}" for i, row in enumerate(rows) for j, k, q in row.products)
    yield str(8 * size)
    yield from (f"{i + 1} {j + 1} {c}" for i, row in enumerate(rows) for j, c in row.linear)
    yield "1e30\n-1e30\n0\n1\n0\n0\n0\n1e30\n0" + "\n0" * 8


WRITERS: list[Callable[[list[Row]], Iterator[str]]] = [lp, mps, osil, nl, qplib]


def generate(folder: Path, size: int) -> list[Path]:
    paths = [folder / f"{size}.{writer.__name__}" for writer in WRITERS]
    if not all(path.exists() for path in paths):
        rows = random_rows(size)
        for writer, path in zip(WRITERS, paths, strict=True):
            draft = path.with_suffix(".draft")
            with draft.open("w") as file:
                file.writelines(line + "\n" for line in writer(rows))
            draft.rename(path)
    return paths


def measure(reader: Path, path: Path) -> tuple[float, float]:
    """The seconds and the peak megabytes of one run."""
    seconds, kilobytes = subprocess.check_output([reader.resolve(), path]).split()
    return float(seconds), float(kilobytes) * 1024 / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("reader", type=Path)
    parser.add_argument("rows", type=int, nargs="*", default=[10_000, 100_000, 1_000_000])
    parser.add_argument("--runs", type=int, default=3, help="report the median of this many runs")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the models here, and reuse them")
    arguments = parser.parse_args()
    # The rows hold no cycles, and looking for some slows their generation.
    gc.disable()
    print("| Format | Rows | File, MB | MB/s | Peak memory, MB |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        folder = arguments.keep or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        for size in arguments.rows:
            for path in generate(folder, size):
                runs = [measure(arguments.reader, path) for _ in range(arguments.runs)]
                seconds, peak = statistics.median_high(runs)
                megabytes = path.stat().st_size / 1e6
                print(f"| {path.suffix[1:]} | {size:,} | {megabytes:.1f} | {megabytes / seconds:.0f} | {peak:.0f} |")


if __name__ == "__main__":
    main()
