"""How a compiled object is made again, in another process or after a copy.

The compiled part holds plans and tables that are not worth sending. So a pickle has the calls that
made the object, with copies of their arguments, and the object is made anew when it is needed.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _core
from ._arguments import Array
from .errors import NotConvergedError

Call = tuple[str, Any]

# A later call of any other name replaces an earlier one.
_CUMULATIVE = ("inserted", "removed")


def _frozen(value: Any) -> Any:
    """A value that the caller cannot change afterwards."""
    return value.copy() if isinstance(value, np.ndarray) else value


class Description:
    """The calls that describe a problem to the compiled builder."""

    def __init__(self, spheres: Array) -> None:
        self._spheres = spheres
        self._tables: list[Call] = []
        self._settings: list[Call] = []

    def add(self, name: str, table: Array) -> None:
        self._tables.append((name, _frozen(table)))

    def set(self, name: str, value: object) -> None:
        self._settings.append((name, value))

    def builder(self) -> _core.Builder:
        own = _core.Builder(self._spheres)
        for name, table in self._tables:
            own.add(name, table)
        for name, value in self._settings:
            own.set(name, value)
        return own


def change(stepper: _core.Stepper, name: str, value: Any) -> None:
    """Makes one change of a stepper."""
    stepper.set(name, value.builder() if isinstance(value, Description) else value)


@dataclass(frozen=True)
class Recipe:
    """A problem, and the changes that a stepper has made to it."""

    description: Description
    threads: int
    changes: Sequence[Call] = ()

    def changed(self, name: str, value: Any) -> Recipe:
        def stays(call: Call) -> bool:
            if call[0] != name or name in _CUMULATIVE:
                return True
            return bool(name == "potential" and call[1][0] != value[0])

        # Indices shift when spheres are removed, so only what came after that can be replaced.
        removals = [k + 1 for k, call in enumerate(self.changes) if call[0] == "removed"]
        first = max(removals, default=0) if name == "potential" else 0
        kept = (*self.changes[:first], *filter(stays, self.changes[first:]))
        return replace(self, changes=(*kept, (name, _frozen(value))))

    def problem(self) -> _core.Problem:
        return _core.Problem(self.description.builder(), self.threads)

    def stepper(self) -> _core.Stepper:
        own = self.problem().stepper()
        for name, value in self.changes:
            change(own, name, value)
        return own

    def solution(self) -> _core.Solution:
        """The solution, or the best one if the accuracy is out of reach."""
        try:
            return self.stepper().solve(None) if self.changes else self.problem().solve(None, None)
        except NotConvergedError as error:
            if error.best is None:
                raise
            best: _core.Solution = error.best
            return best
