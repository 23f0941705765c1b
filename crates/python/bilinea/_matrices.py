"""Expressions from NumPy arrays, nested lists and SciPy's sparse matrices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Protocol, TypeVar

from bilinea._errors import InputError
from bilinea._expr import Expr, as_expr, combine

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

_Entry = TypeVar("_Entry")


class Sparse(Protocol):
    """A SciPy sparse matrix or array, in any format."""

    def tocoo(self) -> Any: ...


def linear(c: ArrayLike, x: Iterable[Expr]) -> Expr:
    """The sum of `c[i] * x[i]`."""
    parts = [as_expr(part) for part in listed(x)]
    coefficients = _floats(c)
    if coefficients.shape != (len(parts),):
        raise InputError(f"coefficients of shape {coefficients.shape} do not fit {len(parts)} variables")
    return combine(list(zip(coefficients.tolist(), parts, strict=True)))


def matvec(a: ArrayLike | Sparse, x: Iterable[Expr]) -> list[Expr]:
    """The entries of `a @ x`."""
    parts = [as_expr(part) for part in listed(x)]
    matrix: Any = a.tocoo() if hasattr(a, "tocoo") else _floats(a)
    if len(matrix.shape) != 2 or matrix.shape[1] != len(parts):
        raise InputError(f"a matrix of shape {matrix.shape} does not fit {len(parts)} variables")
    if hasattr(matrix, "tocoo"):
        rows, columns, values = matrix.row, matrix.col, _floats(matrix.data)
    else:
        rows, columns = matrix.nonzero()
        values = matrix[rows, columns]
    sums: list[list[tuple[float, Expr]]] = [[] for _ in range(matrix.shape[0])]
    for row, column, value in zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True):
        sums[row].append((value, parts[column]))
    return [combine(entries) for entries in sums]


def bilinear(x: Iterable[Expr], q: ArrayLike | Sparse, y: Iterable[Expr]) -> Expr:
    """The sum of `q[i, j] * x[i] * y[j]`, with no factor of one half. `x` and `y` may be the same."""
    left, right = listed(x), matvec(q, y)
    if len(left) != len(right):
        raise InputError(f"a matrix of {len(right)} rows does not fit {len(left)} variables")
    return combine([(1.0, a * b) for a, b in zip(left, right, strict=True)])


def listed(entries: Iterable[_Entry], *, needs_order: bool = True) -> list[_Entry]:
    """`entries` as a list, unless going through them would give something else than what the caller means."""
    kind = type(entries).__name__
    if isinstance(entries, Mapping):
        raise TypeError(f"expected a sequence, not a {kind}, which would give its keys; pass its `.values()`")
    if isinstance(entries, (str, bytes)) or getattr(entries, "ndim", 1) != 1:
        raise TypeError(f"expected a sequence of one dimension, not this {kind}")
    if needs_order and isinstance(entries, (set, frozenset)):
        raise TypeError(f"expected a sequence, not a {kind}, which has no order")
    return list(entries)


def spread(side: ArrayLike, count: int) -> list[float]:
    """`side` for each of `count` rows, whether it is one number or that many."""
    sides = _floats(side)
    if sides.shape not in ((), (count,)):
        raise InputError(f"sides of shape {sides.shape} do not fit {count} rows")
    return [float(value) for value in sides] if sides.shape else [float(sides)] * count


def _floats(values: object) -> NDArray[Any]:
    # Imported late, because the command starts several times as fast without it.
    import numpy as np

    if isinstance(values, Mapping):
        raise TypeError(f"expected an array of numbers, not a {type(values).__name__}")
    if np.iscomplexobj(values):  # type: ignore[arg-type]
        raise InputError("coefficients must be real numbers")
    return np.asarray(values, dtype=float)
