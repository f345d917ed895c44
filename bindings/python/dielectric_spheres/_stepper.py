"""`Stepper`, which solves the successive time steps of a simulation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as given
from . import _core, _spheres, _wall
from ._arguments import Array
from ._keywords import checked_keywords
from ._progress import Watcher
from ._recipe import Batch, Recipe, change
from ._solution import Solution, solving
from ._wall import Wall


class Stepper:
    """Solves a problem repeatedly as its bodies move. Make one with `Problem.stepper`.

    Every step meets the tolerance or the accuracy. The earlier steps affect only the run time.

    A setter that raises an error changes nothing. If `solve` finds the input invalid, all changes
    since the last valid step are undone.

    A pickled stepper keeps everything that has been set, but not the history of earlier steps.
    """

    def __init__(self, own: _core.Stepper, recipe: Recipe, resolution: _spheres.Resolution) -> None:
        self._own, self._resolution = own, resolution
        # `_recipe` has all changes so far, and `_valid` those up to the last valid step.
        self._recipe = self._valid = recipe

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_own"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # After unpickling, a failed step goes back to the problem as it was built.
        first = replace(state["_recipe"], changes=())
        vars(self).update(state, _own=state["_recipe"].stepper(), _valid=first)

    def _set(self, name: str, value: object) -> None:
        change(self._own, name, value)
        self._recipe = self._recipe.changed(name, value)

    @property
    def count(self) -> int:
        """The number of spheres in the next step."""
        return self._own.count()

    def _set_each(self, name: str, values: ArrayLike) -> None:
        self._set(name, given.contiguous(given.shaped(name, values, (self.count,))))

    @checked_keywords(_spheres.describe)
    def insert_spheres(self, centers: ArrayLike, radii: ArrayLike, **keywords: Any) -> None:
        """Appends spheres. The keywords are those of `Problem` that describe spheres."""
        added = _spheres.describe(self._resolution, centers, radii, **keywords)
        self._set("inserted", Batch.of(added))

    def remove_spheres(self, spheres: ArrayLike) -> None:
        """Removes spheres, given by their indices or by a mask. The others keep their order."""
        chosen, count = np.atleast_1d(spheres), self.count
        if chosen.dtype == bool:
            chosen = np.flatnonzero(given.shaped("spheres", spheres, (count,)))
        indices = [given.whole("spheres", own, -count, count - 1) for own in chosen.tolist()]
        self._own.set("removed", [index % count for index in indices])
        stays = np.ones(count, dtype=bool)
        stays[indices] = False
        self._recipe = self._recipe.keeping(stays)

    def set_radii(self, radii: ArrayLike) -> None:
        """Changes the radii. Each sphere keeps its charges, and its cores scale with it."""
        self._set_each("radii", radii)

    def set_permittivities(self, permittivities: ArrayLike) -> None:
        """Changes the permittivities. Infinity makes a conductor."""
        self._set_each("permittivities", permittivities)

    def set_centers(self, centers: ArrayLike) -> None:
        """Moves the spheres to `centers`, N x 3, which need not be wrapped into a periodic cell."""
        self._set("centers", given.vectors("centers", centers))

    def set_charges(self, charges: ArrayLike) -> None:
        """Replaces the `charges` of the spheres. A conductor at a fixed potential must get zero."""
        self._set_each("charges", charges)

    def set_orientations(self, quaternions: ArrayLike) -> None:
        """Sets the orientation of each sphere's free charge, relative to how it was first given.

        `quaternions` is N x 4, in the order w, x, y, z.
        """
        self._set("orientations", given.table("quaternions", [quaternions], [4], self.count))

    def set_potential(self, sphere: int, potential: float) -> None:
        """Changes the potential of a conductor that is at a fixed potential."""
        self._set(
            "potential", (given.whole("sphere", sphere), given.number("potential", potential))
        )

    def set_point_charges(self, positions: ArrayLike, charges: ArrayLike) -> None:
        """Replaces the point charges in the medium."""
        self._set("point_charges", given.point_charges((positions, charges)))

    def set_uniform_field(self, field: ArrayLike) -> None:
        """Replaces the uniform field."""
        self._set("uniform_field", given.vector("field", field))

    def set_applied_potential(self, potential: Callable[[Array], ArrayLike] | None) -> None:
        """Replaces the applied potential, or removes it with None. Each step evaluates it anew."""
        checked = None if potential is None else given.potential("applied_potential", potential)
        self._set("applied_potential", checked)

    def set_periodic_cell(self, edges: ArrayLike) -> None:
        """Replaces the edge lengths of the periodic cell, without moving the spheres."""
        self._set("periodic_cell", given.vector("edges", edges))

    def set_periodic_vectors(self, vectors: ArrayLike) -> None:
        """Replaces the lattice vectors, without moving the spheres."""
        self._set("periodic_vectors", given.vectors("vectors", vectors).tolist())

    def set_floor(self, wall: Wall) -> None:
        """Replaces the floor, for example to change its height or its potential."""
        self._set("floor", _wall.fields("wall", wall))

    def set_ceiling(self, wall: Wall) -> None:
        """Replaces the ceiling."""
        self._set("ceiling", _wall.fields("wall", wall))

    def solve(self, *, progress: Watcher = None) -> Solution:
        """Solves the problem with all changes made so far. For `progress`, see `Problem.solve`."""
        with solving(self._recipe, progress) as callback:
            try:
                return Solution(self._own.solve(callback), self._recipe)
            finally:
                self._recipe = self._valid = self._valid if self._own.has_undone() else self._recipe

    def __repr__(self) -> str:
        return f"<Stepper: {self.count} spheres>"
