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
    """How a solve went. Printing a report also shows the time of each stage.

    Attributes:
        solver: The Krylov method that ran.
        iterations: The number of iterations.
        residual: The final relative residual.
        extreme_eigenvalues: Estimates of the least and the greatest eigenvalue of the linear
            system, if the solver provides them.
        truncation: At a fixed degree, an estimate of the relative error that the degree leaves.
        setup_time: The time of the setup, in seconds.
        solve_time: The time of the solve, in seconds.
        rounds: With an accuracy, the number of successively finer discretisations that were solved
            until the error was within it.
        evaluators: The methods that summed the potentials between the spheres, the most used first.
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
    """The M close pairs that `Solution.contacts` has found, sorted by their indices.

    Attributes:
        pairs: The indices of the two bodies, M x 2, the lower first. With N spheres, the floor has
            the index N and the ceiling N + 1. In a small periodic cell, a pair is listed once for
            each periodic image that is close.
        gaps: The distance between the two surfaces of each pair.
        normals: The unit vector from the first body towards the second, M x 3.
        fields: The field in the medium at the closest point of each of the two surfaces, M x 2. It
            is the component along the normal that points out of that body.
    """

    pairs: NDArray[np.int64]
    gaps: Array
    normals: Array
    fields: Array

    def __len__(self) -> int:
        return len(self.pairs)


# The results that every pickle holds. They cost next to nothing once the forces are known.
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
    """The results of a solve, in the problem's units and in the order of its spheres.

    Each result is computed on first use. Arrays that are attributes are read-only.

    A pickled solution holds the problem, the energies, the forces, the torques, the dipoles, the
    net charges, the radii, the degrees, the report, and any other attribute that has been used.
    Asking an unpickled solution for anything else, such as `field_at`, solves the problem again.
    """

    _recipe: Recipe

    def __init__(self, own: _core.Solution, recipe: Recipe) -> None:
        vars(self).update(_own=own, _recipe=recipe)

    @cached_property
    def _own(self) -> _core.Solution:
        """Solves again after unpickling, since a pickle holds only the attributes."""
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
        """The energy, including the spheres' self-energy. Its negative gradient is the force."""
        found: float = self._own.number("energy")
        return found

    @cached_property
    def interaction_energy(self) -> float:
        """The energy minus the self-energy that each sphere would have alone, without a field.

        In an applied field it includes each body's own energy in that field.
        """
        found: float = self._own.number("interaction_energy")
        return found

    @cached_property
    def error_estimate(self) -> float | None:
        """The estimated relative error of energy, forces and torques; None at a fixed degree."""
        found: float | None = self._own.number("error_estimate")
        return found

    @cached_property
    def floor_force(self) -> float | None:
        """The z component of the force on the floor; None if there is no floor."""
        found: float | None = self._own.number("floor_force")
        return found

    @cached_property
    def ceiling_force(self) -> float | None:
        """The z component of the force on the ceiling; None if there is no ceiling."""
        found: float | None = self._own.number("ceiling_force")
        return found

    @cached_property
    def floor_charge(self) -> float | None:
        """The charge that the bodies induce on the floor; None unless it is an electrode."""
        found: float | None = self._own.number("floor_charge")
        return found

    @cached_property
    def ceiling_charge(self) -> float | None:
        """The charge that the bodies induce on the ceiling; None unless it is an electrode."""
        found: float | None = self._own.number("ceiling_charge")
        return found

    @cached_property
    def charge_norm(self) -> float:
        """The size of the induced charge, in the norm that the manual defines for the tolerance."""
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
        """The dipole moment of each sphere's free and bound charge about its centre, N x 3."""
        return self._array("dipoles")

    @cached_property
    def net_charges(self) -> Array:
        """The net free charge of each sphere in the solution."""
        return self._array("net_charges")

    @cached_property
    def conductor_potentials(self) -> Array:
        """The potential of each conductor, and NaN for each dielectric."""
        return self._array("conductor_potentials")

    @cached_property
    def virial(self) -> Array:
        """The virial tensor, 3 x 3.

        Entry `a, b` is the sum over the bodies of position times force, `x_a F_b`, plus the
        contribution of their images. The pressure in a volume `V` is the trace divided by `3V`.
        """
        return self._array("virial")

    @cached_property
    def radii(self) -> Array:
        """The radius of each sphere, after any shrinking by `min_gap`."""
        return self._array("radii")

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        """The highest harmonic degree on each sphere, as fixed or as chosen for the accuracy."""
        found = self._array("degrees").astype(np.int64)
        found.flags.writeable = False
        return found

    @cached_property
    def report(self) -> Report:
        """The `Report` of the solve, with its iterations, residual and times."""
        return Report(**self._own.report())

    def induced_charge(self, sphere: int) -> Array:
        """The spherical harmonic coefficients of the induced charge on one sphere.

        The induced charge is `4 pi k` times the sum of the free and the bound surface charge
        density, where `k` is the Coulomb constant.
        """
        return self._own.array("induced_charge", self._index(sphere))

    def surface_potential(self, sphere: int) -> Array:
        """The spherical harmonic coefficients of the potential on the surface of one sphere."""
        return self._own.array("surface_potential", self._index(sphere))

    def charge_density(self, sphere: int, directions: ArrayLike) -> ChargeDensity:
        """The surface charge densities of one sphere, in `directions` from its centre.

        `directions` has the shape (..., 3).
        """
        rows, shape = given.probes("directions", directions)
        found = self._own.charge_density(self._index(sphere), rows)
        return ChargeDensity(*(part.reshape(shape) for part in found.T))

    def potential_at(self, points: ArrayLike) -> Array:
        """The potential at `points`, which have the shape (..., 3).

        Pass all points in one call, since each call costs O(N) for N spheres.
        """
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, False).reshape(shape)

    def field_at(self, points: ArrayLike) -> Array:
        """The electric field at `points`, which have the shape (..., 3).

        For a point on a surface, it is the field just outside.
        """
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, True).reshape(*shape, 3)

    def contacts(self, gap: float, *, progress: Watcher = None) -> Contacts:
        """Finds the close pairs of surfaces, and the fields where they face each other.

        A pair is close if its gap is at most `gap` times the smaller radius. If the problem has an
        accuracy, the fields meet it too, which takes one to three further solves.
        """
        with solving(self._recipe, progress) as callback:
            return Contacts(**self._own.contacts(given.number("gap", gap), callback))

    def shrinkage_forces(self) -> tuple[Array, Array]:
        """The pair `(forces, virial)` of corrections for spheres that `min_gap` has shrunk.

        The radius of such a sphere depends on its gaps, and so on the positions. With these two
        arrays added, the forces and the virial are the derivatives of `interaction_energy`. Both
        are zero if no sphere has shrunk.
        """
        forces, virial = self._own.shrinkage_forces()
        return forces, virial

    def relative_error(self, reference: Solution) -> float:
        """The induced charge's relative error against `reference`, as the tolerance measures it."""
        return self._own.compare(compiled("reference", reference), True)

    def charge_distance(self, other: Solution) -> float:
        """The dual norm of the difference between the induced charges of the two solutions."""
        return self._own.compare(compiled("other", other), False)

    def write(self, path: str | PathLike[str], source: Frame | None = None) -> None:
        """Writes the results to a .csv, .xyz, .vtk or .npy file.

        If `source` is given, the particle ids and the cell are taken from that frame.
        """
        if source is not None and not isinstance(source, Frame):
            raise InputError(f"expected a Frame, but got {source!r:.80}", "source")
        self._own.write(path, None if source is None else source._own)

    def write_grid(
        self, path: str | PathLike[str], low: ArrayLike, high: ArrayLike, points: ArrayLike
    ) -> None:
        """Writes the potential and the field on a regular grid to a .vtk file.

        The grid spans the box between the corners `low` and `high`. `points` is the number of grid
        points along each axis.
        """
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
    """Yields the progress callback for a solve of `recipe`.

    If the solve does not converge, the error's `best` is wrapped as a `Solution`.
    """
    try:
        with watching(progress) as callback:
            yield callback
    except NotConvergedError as error:
        if isinstance(error.best, _core.Solution):
            error.best = Solution(error.best, recipe)
        raise


def compiled(name: str, solution: object) -> _core.Solution:
    """The compiled solution behind the argument `name`, which must be a `Solution`."""
    if not isinstance(solution, Solution):
        raise InputError(f"expected a Solution, but got {solution!r:.80}", name)
    return solution._own
