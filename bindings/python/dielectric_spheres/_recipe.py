"""Rebuilds objects of the compiled extension after pickling or copying.

Those objects hold precomputed tables that are not worth sending. A pickle therefore holds a
*recipe*: the calls that made the object, with copies of their arguments. The calls are replayed
when the object is needed.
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

# Calls with these names accumulate. For any other name, a later call replaces an earlier one.
_CUMULATIVE = ("inserted", "removed")


def _frozen(value: Any) -> Any:
    """Copies an array, so that the caller's later changes do not affect it."""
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
    """Applies one recorded change to a compiled stepper."""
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

        # Removing spheres shifts the indices, so a potential replaces only one that was set after
        # the last removal.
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
