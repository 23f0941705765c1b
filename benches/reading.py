#!/usr/bin/env python3
"""Measure reading speed and peak memory for one generated model in every format.

usage: reading.py READER [ROWS]...

READER is built by `cargo build --release -p bilinea-formats --example read`.
Each row has eight linear terms and two products, on variables drawn at random.
"""

import random
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple


class Row(NamedTuple):
    linear: list[tuple[int, str]]
    products: list[tuple[int, int, str]]


def random_rows(size: int) -> list[Row]:
    draw = random.Random(0)

    def value() -> str:
        return f"{draw.uniform(1, 100):.6g}"

    def row() -> Row:
        x = draw.sample(range(size), 12)
        return Row([(j, value()) for j in x[:8]], [(x[8], x[9], value()), (x[10], x[11], value())])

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


def main(reader: str, sizes: list[int]) -> None:
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            rows = random_rows(size)
            for writer in WRITERS:
                path = Path(folder, f"{size}.{writer.__name__}")
                with path.open("w") as file:
                    file.writelines(line + "\n" for line in writer(rows))
                subprocess.run([Path(reader).resolve(), path.name], cwd=folder, check=True)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(sys.argv[1], [int(size) for size in sys.argv[2:]] or [10_000, 100_000])
