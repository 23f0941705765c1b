"""Variables, and the expressions and rows that operators build from them."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING, Any, NoReturn

from bilinea._errors import InputError
from bilinea._names import Names

if TYPE_CHECKING:
    from typing_extensions import Self

ONE = -1
"""The index that stands for the factor 1, so that constants and linear terms are products too."""
Terms = dict[tuple[int, int], float]
"""Coefficients by their two factors, the lesser index first."""

_MOST_SHOWN_TERMS = 20
_ages = itertools.count(0, -1)


class Expr:
    """A polynomial of degree at most two, built with `+`, `-`, `*`, `/`, `** 2` and `sum`. It never changes.

    `<=`, `>=`, `==` and `between` make a `Row` of it.
    """

    # A sum only refers to its parts, so that adding costs the same however long they are.
    __slots__ = ("_age", "_names", "_parts", "_span", "_terms")
    # Makes NumPy's scalars leave operators to this class.
    __array_ufunc__ = None

    def __init__(self, constant: float = 0.0) -> None:
        self._age = next(_ages)
        self._names: Names | None = None
        self._span = 0  # Its variables are among this many first ones of `_names`.
        self._parts: Sequence[tuple[float, Expr]] = ()
        self._terms: Terms = {(ONE, ONE): float(constant)} if constant else {}

    def __add__(self, other: Expr | float) -> Expr:
        return combine([(1.0, self), (1.0, as_expr(other))]) if _is_operand(other) else NotImplemented

    def __radd__(self, other: float) -> Expr:
        return self.__add__(other)

    def __sub__(self, other: Expr | float) -> Expr:
        return combine([(1.0, self), (-1.0, as_expr(other))]) if _is_operand(other) else NotImplemented

    def __rsub__(self, other: float) -> Expr:
        return (-self).__add__(other)

    def __neg__(self) -> Expr:
        return self * -1.0

    def __pos__(self) -> Expr:
        return self

    def __mul__(self, other: Expr | float) -> Expr:
        if isinstance(other, Expr):
            return _product(self, other)
        return combine([(float(other), self)]) if _is_operand(other) else NotImplemented

    def __rmul__(self, other: float) -> Expr:
        return self.__mul__(other)

    def __truediv__(self, divisor: float) -> Expr:
        if isinstance(divisor, Expr):
            raise InputError("cannot divide by an expression; multiply the row by it instead")
        return self * (1.0 / float(divisor)) if _is_operand(divisor) else NotImplemented

    def __pow__(self, exponent: int) -> Expr:
        if isinstance(exponent, Expr) or exponent not in (1, 2):
            raise InputError(f"an exponent must be 1 or 2, not {exponent}")
        return self * self if exponent == 2 else self

    def __le__(self, other: Expr | float) -> Row:
        return self._compare(other, has_lower=False, has_upper=True)

    def __ge__(self, other: Expr | float) -> Row:
        return self._compare(other, has_lower=True, has_upper=False)

    def __eq__(self, other: Expr | float) -> Row:  # type: ignore[override]
        return self._compare(other, has_lower=True, has_upper=True)

    __hash__ = object.__hash__

    def between(self, lower: float, upper: float) -> Row:
        """The row `lower <= self <= upper`."""
        return Row(self, lower, upper)

    def _compare(self, other: Expr | float, *, has_lower: bool, has_upper: bool) -> Row:
        if not _is_operand(other):
            return NotImplemented  # type: ignore[no-any-return]
        body, side = (self - other, 0.0) if isinstance(other, Expr) else (self, float(other))
        return Row(body, side if has_lower else -math.inf, side if has_upper else math.inf)

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        # Ages mean nothing in another process, and the parts of a long sum nest too deeply for `pickle`.
        return _unpickled, (self._names, self._span, flatten(self))

    def __repr__(self) -> str:
        names, terms = self._names or Names(), flatten(self)
        shown = [
            " ".join([f"{coefficient:+g}", *(names[index] for index in factors if index != ONE)])
            for factors, coefficient in sorted(terms.items())[:_MOST_SHOWN_TERMS]
        ]
        return f"<Expr {' '.join(shown) or 0}{' ...' if len(terms) > len(shown) else ''}>"


class Var(Expr):
    """A variable. Methods such as `Model.continuous` make one."""

    __slots__ = ("_index",)

    def __init__(self, names: Names, index: int) -> None:
        super().__init__()
        self._names, self._index, self._terms = names, index, {(ONE, index): 1.0}
        self._span = index + 1

    @property
    def index(self) -> int:
        """Its position in `Model.variables` and `Outcome.values`."""
        return self._index

    @property
    def name(self) -> str:
        """Its name in files and solutions."""
        assert self._names is not None
        return self._names[self._index]

    def __reduce__(self) -> tuple[Any, ...]:
        return Var, (self._names, self._index)

    def __repr__(self) -> str:
        return f"<Var {self.name}>"


@dataclass(frozen=True, eq=False, slots=True)
class Row:
    """The condition `lower <= body <= upper`, for `Model.add_row`."""

    body: Expr
    lower: float
    upper: float

    def __bool__(self) -> NoReturn:
        raise TypeError("a row has no truth value; for `a <= x <= b` write `x.between(a, b)`")


def _is_operand(value: object) -> bool:
    return isinstance(value, (Expr, float, int, Real))


def as_expr(value: Expr | float) -> Expr:
    """`value` itself, or the constant that it is."""
    if not _is_operand(value):
        raise TypeError(f"expected an expression or a number, not {type(value).__name__}")
    return value if isinstance(value, Expr) else Expr(value)


def _blank_for(operands: Iterable[Expr]) -> Expr:
    """An expression without terms yet, of the model that has the variables of all `operands`."""
    result = Expr()
    for operand in operands:
        if operand._names is None:
            continue
        if operand._span > result._span:
            operand._names.require(result._names, result._span)
            result._names, result._span = operand._names, operand._span
        elif result._names is not None:
            result._names.require(operand._names, operand._span)
    return result


def _unpickled(names: Names | None, span: int, terms: Terms) -> Expr:
    result = Expr()
    result._names, result._span, result._terms = names, span, terms
    return result


def combine(parts: Sequence[tuple[float, Expr]]) -> Expr:
    """The sum of these multiples."""
    result = _blank_for([part for _, part in parts])
    result._parts = parts
    return result


def _product(left: Expr, right: Expr) -> Expr:
    result = _blank_for((left, right))
    terms, right_terms = result._terms, flatten(right).items()
    for left_factors, a in flatten(left).items():
        for right_factors, b in right_terms:
            _, third, x, y = sorted(left_factors + right_factors)
            if third != ONE:
                raise InputError("a term is beyond quadratic; name a partial product with a variable and a row")
            terms[x, y] = terms.get((x, y), 0.0) + a * b
    return result


def flatten(expr: Expr) -> Terms:
    """The merged nonzero terms of `expr`."""
    if not expr._parts:
        return expr._terms
    terms: Terms = {}
    # Youngest first: a sum that several others share then has its whole weight when it is opened, once.
    waiting, weights = [(expr._age, expr)], {expr._age: 1.0}
    while waiting:
        age, node = heapq.heappop(waiting)
        weight = weights.pop(age)
        for factor, part in node._parts:
            for factors, coefficient in part._terms.items():
                terms[factors] = terms.get(factors, 0.0) + weight * factor * coefficient
            if part._parts:
                if part._age not in weights:
                    heapq.heappush(waiting, (part._age, part))
                weights[part._age] = weights.get(part._age, 0.0) + weight * factor
    return {factors: coefficient for factors, coefficient in terms.items() if coefficient}


def terms_in(names: Names, value: Expr | float) -> Terms:
    """The terms of `value`, whose variables must be those of the model with `names`."""
    expr = as_expr(value)
    names.require(expr._names, expr._span)
    return flatten(expr)
