"""Building, reading, writing and solving a model."""

from __future__ import annotations

import gzip
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from bilinea import _native
from bilinea._errors import InputError
from bilinea._expr import FOREIGN_VARIABLE, Expr, Names, Row, Var, terms_in
from bilinea._matrices import spread
from bilinea._outcome import Outcome, Progress, Status

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Start = Mapping[Var, float] | Mapping[str, float]
Setting = bool | int | float | str


class Model:
    """An objective, variables and rows. A new model minimises zero."""

    _outcome: Outcome | None

    def __init__(self) -> None:
        self._adopt(_native.Model())

    @classmethod
    def read(cls, path: str | os.PathLike[str], format: str | None = None) -> Model:
        """Read a file, gzipped or not. `format` is lp, mps, osil, nl or qplib; by default the extension decides."""
        os.stat(path)  # Raises the `OSError` that Python code expects of a missing file.
        model = cls()
        model._adopt(_native.Model.read(os.fspath(path), format))
        return model

    def write(self, path: str | os.PathLike[str], format: str | None = None) -> None:
        """Write an lp or mps file, gzipped if its name ends in `.gz`."""
        contents = self._native.render(os.fspath(path), format)
        Path(path).write_bytes(gzip.compress(contents) if Path(path).suffix.lower() == ".gz" else contents)

    @property
    def variables(self) -> Mapping[str, Var]:
        """The variables by name, in the order of `Outcome.values`."""
        return MappingProxyType(self._variables)

    @property
    def sense(self) -> Literal["minimise", "maximise"]:
        """The direction of optimisation."""
        return "maximise" if self._native.maximises() else "minimise"

    @property
    def outcome(self) -> Outcome | None:
        """The outcome of the latest solve, even one that Ctrl-C or an exception in its callback ended."""
        return self._outcome

    def continuous(self, name: str, lower: float = -math.inf, upper: float = math.inf) -> Var:
        """Add a real variable."""
        return self._add_variable(name, lower, upper, integer=False)

    def integer(self, name: str, lower: float = -math.inf, upper: float = math.inf) -> Var:
        """Add an integer variable."""
        return self._add_variable(name, lower, upper, integer=True)

    def binary(self, name: str) -> Var:
        """Add a variable that is 0 or 1."""
        return self.integer(name, 0, 1)

    def semi_continuous(self, name: str, lower: float, upper: float = math.inf) -> Var:
        """Add a variable that is zero or within its bounds."""
        return self._add_variable(name, lower, upper, integer=False, semi=True)

    def semi_integer(self, name: str, lower: float, upper: float = math.inf) -> Var:
        """Add a variable that is zero or an integer within its bounds."""
        return self._add_variable(name, lower, upper, integer=True, semi=True)

    def minimise(self, objective: Expr | float) -> None:
        """Make `objective` the expression to minimise."""
        self._native.set_objective(self._terms(objective), maximise=False)

    def maximise(self, objective: Expr | float) -> None:
        """Make `objective` the expression to maximise."""
        self._native.set_objective(self._terms(objective), maximise=True)

    def add_row(self, row: Row, name: str | None = None) -> None:
        """Require a row such as `x * y <= 3`."""
        self._add_row(row, name, None)

    def add_rows(self, bodies: Iterable[Expr], lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> None:
        """Require `lower[i] <= bodies[i] <= upper[i]`. A single number serves as the side of all rows."""
        listed = list(bodies)
        for body, low, high in zip(listed, spread(lower, len(listed)), spread(upper, len(listed)), strict=True):
            self.add_row(Row(body, low, high))

    def add_indicator(self, switch: Var, active_at: int, row: Row, name: str | None = None) -> None:
        """Require `row` whenever the binary variable `switch` has the value `active_at`."""
        if active_at not in (0, 1):
            raise InputError(f"an indicator is active at 0 or 1, not at {active_at!r}")
        self._add_row(row, name, (self._index(switch), bool(active_at)))

    def add_sos1(self, members: Iterable[Var], name: str | None = None) -> None:
        """Let at most one of `members` be nonzero."""
        self._native.add_set(self._label(name), [self._index(x) for x in members], pairs=False)

    def add_sos2(self, members: Iterable[Var], name: str | None = None) -> None:
        """Let at most two of `members` be nonzero, and only neighbours."""
        self._native.add_set(self._label(name), [self._index(x) for x in members], pairs=True)

    def solve(
        self,
        settings: Mapping[str, Setting] | None = None,
        *,
        start: Start | Iterable[Start] | Iterable[float] | None = None,
        on_progress: Callable[[Progress], bool | None] | None = None,
        checkpoint: str | os.PathLike[str] | None = None,
        resume: str | os.PathLike[str] | None = None,
        **more_settings: Setting,
    ) -> Outcome:
        """Solve the model to global optimality or to a limit. Other Python threads run meanwhile.

        Settings are the keys that `bilinea settings` lists, such as `time_limit=60`; dotted ones go in `settings`.
        `start` is a full or partial solution, by variable or by name, a list of such, or a vector of all values.
        `on_progress` is called on this thread, and stops the solve by returning `True`.
        Ctrl-C or an exception in `on_progress` stops it too, and is raised once `self.outcome` holds the result.
        `checkpoint` is a file that the search is saved to, and `resume` one that it goes on from.
        """
        if resume is not None:
            os.stat(resume)  # A missing file is an `OSError`, as it is for `read`.
        self._outcome = None
        assignments = [(key, _spell(value)) for key, value in {**(settings or {}), **more_settings}.items()]
        observer = None if on_progress is None else lambda fields: on_progress(Progress(**fields))
        fields, raised = self._native.solve(assignments, self._starts(start), observer, checkpoint, resume)
        outcome = self._outcome = Outcome(status=Status(fields.pop("status")), _names=self._names, **fields)
        if raised is not None:
            raise raised
        return outcome

    def __repr__(self) -> str:
        return f"<Model with {self._native}>"

    def _adopt(self, native: _native.Model) -> None:
        self._native = native
        self._names: Names = native.names()
        self._variables = {name: Var(self._names, index) for index, name in enumerate(self._names)}
        self._outcome = None
        self._unnamed = 0

    def _add_variable(self, name: str, lower: float, upper: float, *, integer: bool, semi: bool = False) -> Var:
        x = Var(self._names, self._native.add_variable(name, lower, upper, integer, semi))
        self._names.append(name)
        self._variables[name] = x
        return x

    def _add_row(self, row: Row, name: str | None, when: tuple[int, bool] | None) -> None:
        if not isinstance(row, Row):
            raise TypeError(f"expected a row such as `x + y <= 1`, not {type(row).__name__}")
        self._native.add_row(self._label(name), self._terms(row.body), (row.lower, row.upper), when)

    def _label(self, name: str | None) -> str:
        if name:
            return name
        self._unnamed += 1
        return f"_{self._unnamed}"

    def _terms(self, value: Expr | float) -> list[tuple[tuple[int, int], float]]:
        return list(terms_in(self._names, value).items())

    def _starts(self, start: Iterable[Any] | None) -> list[list[tuple[int, float]]]:
        if start is None:
            return []
        entries: list[Any] = [start] if isinstance(start, Mapping) else list(start)
        if all(isinstance(entry, Mapping) for entry in entries):
            return [[(self._index(x), value) for x, value in entry.items()] for entry in entries]
        if len(entries) != len(self._names):
            raise InputError(f"a start of {len(entries)} values does not fit {len(self._names)} variables")
        return [list(enumerate(entries))]

    def _index(self, x: Var | str) -> int:
        if isinstance(x, str):
            if x not in self._variables:
                raise InputError(f"the model has no variable called {x!r}")
            return self._variables[x].index
        if not isinstance(x, Var):
            raise TypeError(f"expected a variable, not {type(x).__name__}")
        if x._names is not self._names:
            raise InputError(FOREIGN_VARIABLE)
        return x.index


def _spell(value: Setting) -> str:
    """As on the command line. A whole float such as `1e6` also serves as a count."""
    return str(int(value) if isinstance(value, float) and value.is_integer() else value)
