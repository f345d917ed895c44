"""The results of a solve."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as given
from . import _core
from ._arguments import Array
from ._files import Frame
from ._progress import Watcher, watching
from ._recipe import Recipe
from .errors import InputError, NotConvergedError


@dataclass(frozen=True)
class Report:
    """How a solve went. Times are in seconds, and `print` shows those of each stage.

    At a fixed degree, `truncation` estimates the relative error that the degree leaves.
    With an accuracy, `rounds` counts the resolutions that were solved until the error was within it.
    `evaluators` names the methods that summed the far field, the most used first.
    """

    solver: str
    iterations: int
    residual: float
    extreme_eigenvalues: tuple[float, float] | None
    truncation: float | None
    setup_time: float
    solve_time: float
    _text: str = field(repr=False)
    rounds: int = 0
    evaluators: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self._text


class ChargeDensity(NamedTuple):
    """Surface charge densities: the free, the bound, and their sum."""

    free: Array
    bound: Array
    total: Array


@dataclass(frozen=True, eq=False)
class Contacts:
    """The M close pairs that `Solution.contacts` has found, in the order of their indices.

    Attributes:
        pairs: M x 2, the lower index first. With N spheres, the floor is N and the ceiling N + 1.
            In a small cell a pair is listed once for each periodic image that is close.
        gaps: The distance between the two surfaces.
        normals: M x 3: the unit vector from the first body towards the second.
        fields: M x 2: the field in the medium at the closest point of each surface, along the
            normal that points out of that body.
    """

    pairs: NDArray[np.int64]
    gaps: Array
    normals: Array
    fields: Array

    def __len__(self) -> int:
        return len(self.pairs)


# The results that cost next to nothing once the forces are known.
_PICKLED = (
    "energy",
    "interaction_energy",
    "error_estimate",
    "forces",
    "point_charge_forces",
    "torques",
    "dipoles",
    "net_charges",
    "radii",
    "degrees",
    "report",
)


def read_only(attributes: dict[str, Any]) -> dict[str, Any]:
    """Protects the arrays among some attributes from being changed."""
    for value in attributes.values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False
    return attributes


class Solution:
    """What a solve gives, in the problem's units and order.

    Each result is computed on first use. Those that are attributes are read-only arrays.

    A pickle holds the problem, the energies, the forces, the other arrays over the bodies, and any
    further attribute that has been used. Anything else, such as `field_at`, solves once more.
    """

    def __init__(self, own: _core.Solution, recipe: Recipe) -> None:
        vars(self).update(_own=own, _recipe=recipe)

    _recipe: Recipe

    @cached_property
    def _own(self) -> _core.Solution:
        return self._recipe.solution()

    def __getstate__(self) -> dict[str, Any]:
        state = {name: getattr(self, name) for name in _PICKLED} | vars(self)
        return {name: value for name, value in state.items() if name != "_own"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(read_only(state))

    def _array(self, name: str) -> Array:
        found = self._own.array(name, 0)
        found.flags.writeable = False
        return found

    def _index(self, sphere: int) -> int:
        count = len(self.radii)
        return given.whole("sphere", sphere, -count, count - 1) % count

    @cached_property
    def energy(self) -> float:
        """The energy whose negative gradient is the force, with the self-energy of the spheres."""
        found: float = self._own.number("energy")
        return found

    @cached_property
    def interaction_energy(self) -> float:
        """The energy less that of each sphere alone."""
        found: float = self._own.number("interaction_energy")
        return found

    @cached_property
    def error_estimate(self) -> float | None:
        """The relative error of the energy, the forces and the torques; None at a fixed degree."""
        found: float | None = self._own.number("error_estimate")
        return found

    @cached_property
    def floor_force(self) -> float | None:
        """The force on the floor along z; None without one."""
        found: float | None = self._own.number("floor_force")
        return found

    @cached_property
    def ceiling_force(self) -> float | None:
        """The force on the ceiling along z; None without one."""
        found: float | None = self._own.number("ceiling_force")
        return found

    @cached_property
    def floor_charge(self) -> float | None:
        """The charge that the bodies draw onto the floor; None unless it is an electrode."""
        found: float | None = self._own.number("floor_charge")
        return found

    @cached_property
    def ceiling_charge(self) -> float | None:
        """The same for the ceiling."""
        found: float | None = self._own.number("ceiling_charge")
        return found

    @cached_property
    def charge_norm(self) -> float:
        """The dual norm of the induced charge."""
        found: float = self._own.number("charge_norm")
        return found

    @cached_property
    def forces(self) -> Array:
        """The force on each sphere, N x 3."""
        return self._array("forces")

    @cached_property
    def point_charge_forces(self) -> Array:
        """The force on each point charge, M x 3."""
        return self._array("point_charge_forces")

    @cached_property
    def torques(self) -> Array:
        """The torque on each sphere about its centre, N x 3."""
        return self._array("torques")

    @cached_property
    def dipoles(self) -> Array:
        """The dipole of all charge on each sphere, N x 3."""
        return self._array("dipoles")

    @cached_property
    def net_charges(self) -> Array:
        """The free charge that each sphere ends up with."""
        return self._array("net_charges")

    @cached_property
    def conductor_potentials(self) -> Array:
        """The potential of each conductor, and NaN for each dielectric."""
        return self._array("conductor_potentials")

    @cached_property
    def virial(self) -> Array:
        """The 3 x 3 sum of `x_a F_b`, with what images add. The pressure is its trace over `3V`."""
        return self._array("virial")

    @cached_property
    def radii(self) -> Array:
        """The radii, as `min_gap` has left them."""
        return self._array("radii")

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        """The degree of each sphere: the fixed one, or the one that an accuracy has chosen."""
        found = self._array("degrees").astype(np.int64)
        found.flags.writeable = False
        return found

    @cached_property
    def report(self) -> Report:
        """The iterations, residual and times."""
        return Report(**self._own.report())

    def induced_charge(self, sphere: int) -> Array:
        """The harmonic coefficients of `4 pi k` times a sphere's free plus bound charge density."""
        return self._own.array("induced_charge", self._index(sphere))

    def surface_potential(self, sphere: int) -> Array:
        """The harmonic coefficients of the potential on a sphere."""
        return self._own.array("surface_potential", self._index(sphere))

    def charge_density(self, sphere: int, directions: ArrayLike) -> ChargeDensity:
        """The densities where `directions`, of the shape (..., 3), meet a sphere's surface."""
        rows, shape = given.probes("directions", directions)
        found = self._own.charge_density(self._index(sphere), rows)
        return ChargeDensity(*(part.reshape(shape) for part in found.T))

    def potential_at(self, points: ArrayLike) -> Array:
        """The potential at points of the shape (..., 3). Give all at once: a call costs O(N)."""
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, False).reshape(shape)

    def field_at(self, points: ArrayLike) -> Array:
        """The electric field at such points. On a surface it is that just outside."""
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, True).reshape(*shape, 3)

    def contacts(self, gap: float, *, progress: Watcher = None) -> Contacts:
        """The pairs whose gap is at most `gap` times the smaller radius, with their facing fields.

        With an accuracy the fields meet it, which takes one to three further solves.
        """
        with solving(self._recipe, progress) as callback:
            return Contacts(**self._own.contacts(given.number("gap", gap), callback))

    def shrinkage_forces(self) -> tuple[Array, Array]:
        """What `forces` and `virial` lack to be the derivatives of `interaction_energy`.

        They lack something only while `min_gap` shrinks spheres, whose radii then follow their gaps.
        """
        forces, virial = self._own.shrinkage_forces()
        return forces, virial

    def relative_error(self, reference: Solution) -> float:
        """The error of the induced charge against `reference`, as the tolerance measures it."""
        return self._own.compare(compiled("reference", reference), True)

    def charge_distance(self, other: Solution) -> float:
        """The dual norm of the difference of the induced charges."""
        return self._own.compare(compiled("other", other), False)

    def write(self, path: str | PathLike[str], source: Frame | None = None) -> None:
        """Writes a .csv, .xyz, .vtk or .npy file, with the ids and the cell of `source`."""
        if source is not None and not isinstance(source, Frame):
            raise InputError(f"expected a Frame, but got {source!r:.80}", "source")
        self._own.write(path, None if source is None else source._own)

    def write_grid(
        self, path: str | PathLike[str], low: ArrayLike, high: ArrayLike, points: ArrayLike
    ) -> None:
        """Writes the potential and the field to a .vtk file, with so many `points` along each axis."""
        counts = [
            given.whole("points", float(own))
            for own in np.ravel(given.shaped("points", points, (3,)))
        ]
        self._own.write_grid(path, given.vector("low", low), given.vector("high", high), counts)

    def __repr__(self) -> str:
        estimate = self.report.truncation if self.error_estimate is None else self.error_estimate
        return f"<Solution: {len(self.radii)} spheres, energy {self.energy:.8g}, estimated error {estimate:.1e}>"


@contextmanager
def solving(
    recipe: Recipe, progress: Watcher
) -> Iterator[Callable[[int, float, float], bool] | None]:
    """The callback for a solve of `recipe`. If that fails, its best solution becomes a `Solution`."""
    try:
        with watching(progress) as callback:
            yield callback
    except NotConvergedError as error:
        if isinstance(error.best, _core.Solution):
            error.best = Solution(error.best, recipe)
        raise


def compiled(name: str, solution: object) -> _core.Solution:
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, but got {solution!r:.80}", name)
    return solution._own
