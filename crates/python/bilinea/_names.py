"""Which model a variable belongs to, in a form that lasts through copies and pickles."""

from __future__ import annotations

import os
from collections.abc import Iterable

from bilinea._errors import InputError

FOREIGN_VARIABLE = "a variable belongs to another model"
_MARK_BYTES = 12  # Enough that no two draws are ever the same, in any process.


class Names(list[str]):
    """A model's variable names, which only grow.

    Each has a random mark that copies keep. Two models with the same mark at an index share all variables up to it.
    """

    def __init__(self, names: Iterable[str] = ()) -> None:
        super().__init__(names)
        self._marks = [os.urandom(_MARK_BYTES)] * len(self)

    def add(self, name: str) -> None:
        """Append a variable that no other model has."""
        self._marks.append(os.urandom(_MARK_BYTES))
        self.append(name)

    def __copy__(self) -> Names:
        twin = Names(self)
        twin._marks = self._marks.copy()
        return twin

    def require(self, other: Names | None, count: int) -> None:
        """Raise unless the first `count` variables of `other` are this model's too."""
        if other is None or other is self:
            return
        if count > len(self) or self._marks[count - 1] != other._marks[count - 1]:
            raise InputError(FOREIGN_VARIABLE)
