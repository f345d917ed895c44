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
from numpy.typing import NDArray

from . import _core
from ._arguments import Array
from .errors import NotConvergedError

Call = tuple[str, Any]

# The changes that have a row for each sphere of their time.
_PER_SPHERE = ("centers", "charges", "radii", "permittivities", "orientations")


def _frozen(value: Any) -> Any:
    """Copies an array, so that the caller's later changes do not affect it."""
    return value.copy() if isinstance(value, np.ndarray) else value


class Description:
    """The calls that describe a problem to the compiled builder."""

    def __init__(self, spheres: Array) -> None:
        self.count = len(spheres)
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


@dataclass(frozen=True)
class Batch:
    """Spheres that were described together, and the `rows` of those that are still there."""

    description: Description
    rows: NDArray[np.intp]

    @classmethod
    def of(cls, description: Description) -> Batch:
        return cls(description, np.arange(description.count))

    def thin(self, stepper: _core.Stepper) -> None:
        """Removes the other rows from a stepper whose last spheres are the whole batch."""
        gone = np.delete(np.arange(self.description.count), self.rows)
        stepper.set("removed", (stepper.count() - self.description.count + gone).tolist())


def change(stepper: _core.Stepper, name: str, value: Any) -> None:
    """Applies one change to a compiled stepper."""
    if name == "inserted":
        stepper.set(name, value.description.builder())
    if isinstance(value, Batch):
        value.thin(stepper)
    else:
        stepper.set(name, value)


@dataclass(frozen=True)
class Recipe:
    """A problem, and the changes that a stepper has made to it.

    It holds only what the present spheres need, so it does not grow along a simulation.
    """

    description: Description
    threads: int
    changes: Sequence[Call] = ()

    def changed(self, name: str, value: Any) -> Recipe:
        """Records a change. It replaces an earlier one of the same kind, unless it adds spheres."""

        def stays(call: Call) -> bool:
            if call[0] != name or name == "inserted":
                return True
            return bool(name == "potential" and call[1][0] != value[0])

        return replace(self, changes=(*filter(stays, self.changes), (name, _frozen(value))))

    def keeping(self, stays: NDArray[np.bool_]) -> Recipe:
        """The recipe without the spheres for which `stays` is false."""
        calls, changes, first = list(self.changes), list[Call](), 0
        if not calls or calls[0][0] != "initial":
            calls.insert(0, ("initial", Batch.of(self.description)))
        for name, value in calls:
            if isinstance(value, Batch):
                rows = value.rows[stays[first : first + len(value.rows)]]
                first += len(value.rows)
                if len(rows) or name == "initial":
                    changes.append((name, replace(value, rows=rows)))
            elif name in _PER_SPHERE:
                changes.append((name, value[stays[:first]]))
            elif name != "potential":
                changes.append((name, value))
            elif stays[value[0]]:
                changes.append((name, (int(stays[: value[0]].sum()), value[1])))
        return replace(self, changes=tuple(changes))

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
