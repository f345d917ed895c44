"""`Problem`, which checks the description of spheres and their surroundings, and `solve`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _arguments as given
from . import _core, _spheres, _wall
from ._arguments import Array
from ._keywords import checked_keywords
from ._progress import Watcher
from ._recipe import Recipe
from ._solution import Solution, compiled, solving
from ._stepper import Stepper
from ._wall import Wall
from .errors import InputError

# The limit on `threads`, as in the C interface. It is a round number above the cores of a large
# server, and keeps a mistaken count from starting more threads than the system allows.
_MOST_THREADS = 1024


class Problem:
    """N spheres and their surroundings, checked and ready to solve.

    An argument that is given "per sphere" may be one value for all spheres, or a list or array with
    one value for each. Permittivities are relative to that of the vacuum.

    Args:
        centers: The centres of the spheres, N x 3.
        radii: The radius, per sphere.
        permittivity: The permittivity, per sphere. Infinity makes a conductor, and zero a sphere
            that no electric flux enters.
        charges: The free charge, per sphere. It is spread evenly over the surface of a dielectric.
        potentials: The fixed potential of a conductor, per sphere. Give NaN or None for a sphere
            whose potential is not fixed.
        groups: A whole number, per sphere. Conductors with the same number are connected, and so
            have one potential. A negative number means no group.
        charge_regulation: The coefficient `c`, per sphere, that makes the free surface charge
            density `sigma - c phi`. Here `sigma` is the given density and `phi` the potential.
        cores: A list of concentric cores, each a tuple `(radius, permittivity)` whose parts are per
            sphere. A sphere with a core radius of 0 does not have that core.
        patches: A list of charged caps, each a tuple `(direction, half_angle, charge)` whose parts
            are per sphere. The angle is in radians, and a charge of 0 means no patch.
        interior_charges: A list of point charges inside the spheres, each a tuple `(offset,
            charge)` whose parts are per sphere. The offset is from the sphere's centre.
        free_charge: An uneven free surface charge density. Give its `(degree + 1)^2` spherical
            harmonic coefficients per sphere, or one function of the outward unit vector for all
            spheres. A function that varies too sharply for the accuracy raises `NotConvergedError`.
        point_charges: The point charges in the medium, as a pair `(positions, charges)`.
        medium: The permittivity of the medium around the spheres.
        debye_length: The Debye length, if the medium is an electrolyte. The function `debye_length`
            computes it from an ionic strength.
        units: "gaussian", "si", LAMMPS's "real" or "metal", or the value of the Coulomb constant.
        uniform_field: The applied electric field in the medium, far from the spheres.
        applied_potential: A function that takes M x 3 points and returns their M potentials, which
            add to the potential of the uniform field. It must be harmonic inside every sphere, zero
            on an electrode and periodic in a lattice. It may be called on another thread.
        periodic_cell: The three edge lengths of a periodic box along x, y and z.
        periodic_vectors: One, two or three lattice vectors, for a system that is periodic in that
            many directions.
        neutralising_background: Whether a uniform charge cancels the net charge of a periodic cell.
        floor: A `Wall` below the spheres.
        ceiling: A `Wall` above the spheres.
        join_touching_conductors: Whether conductors in contact share their charge.
        min_gap: If given, spheres that overlap or are too close shrink until each gap is at least
            this fraction of the smaller radius.
        accuracy: The relative error allowed in the energy and the forces. It is 1e-4 by default,
            unless `degree` is given.
        degree: A fixed highest degree of the spherical harmonics, in place of an accuracy.
        tolerance: The relative error to which the equations of a fixed degree are solved; 1e-6 by
            default. It does not cover the error of the degree itself.
        solver: The Krylov method: conjugate gradients, GMRES, or an automatic choice.
        formulation: The scaling of the linear system.
        evaluator: The method that sums the potentials of all spheres on each other. "auto" chooses
            by estimated cost. "mesh" (particle mesh) is the fastest for spheres of similar size
            that fill their box, "fmm" (fast multipole method) suits any arrangement, and "direct"
            is exact but costs O(N^2). `Report.evaluators` says which ran.
        max_iterations: The limit on the number of iterations; 2000 by default.
        memory_limit: The limit on memory, in bytes; by default what the machine has available.
        threads: The number of threads for this problem, its steppers and its solutions; by default
            one for each core.

    Raises:
        InputError: If an argument is invalid. The message names the argument.
    """

    @checked_keywords()
    def __init__(
        self,
        centers: ArrayLike,
        radii: ArrayLike,
        *,
        permittivity: ArrayLike,
        charges: ArrayLike = 0.0,
        potentials: ArrayLike | Sequence[float | None] | None = None,
        groups: ArrayLike | None = None,
        charge_regulation: ArrayLike | None = None,
        cores: Sequence[tuple[ArrayLike, ArrayLike]] = (),
        patches: Sequence[tuple[ArrayLike, ArrayLike, ArrayLike]] = (),
        interior_charges: Sequence[tuple[ArrayLike, ArrayLike]] = (),
        free_charge: ArrayLike | Callable[[Array], float] | None = None,
        point_charges: tuple[ArrayLike, ArrayLike] | None = None,
        medium: float = 1.0,
        debye_length: float | None = None,
        units: str | float = "gaussian",
        uniform_field: ArrayLike | None = None,
        applied_potential: Callable[[Array], ArrayLike] | None = None,
        periodic_cell: ArrayLike | None = None,
        periodic_vectors: ArrayLike | None = None,
        neutralising_background: bool = False,
        floor: Wall | None = None,
        ceiling: Wall | None = None,
        join_touching_conductors: bool = False,
        min_gap: float | None = None,
        accuracy: float | None = None,
        degree: int | None = None,
        tolerance: float | None = None,
        solver: Literal["auto", "cg", "gmres"] = "auto",
        formulation: Literal["scaled", "plain", "symmetric"] = "scaled",
        evaluator: Literal["auto", "mesh", "fmm", "direct"] = "auto",
        max_iterations: int | None = None,
        memory_limit: int | None = None,
        threads: int | None = None,
    ) -> None:
        self._count = len(given.vectors("centers", centers))
        self._resolution = _spheres.Resolution(degree, accuracy)
        description = _spheres.describe(
            self._resolution,
            centers,
            radii,
            permittivity=permittivity,
            charges=charges,
            potentials=potentials,
            groups=groups,
            charge_regulation=charge_regulation,
            cores=cores,
            patches=patches,
            interior_charges=interior_charges,
            free_charge=free_charge,
        )

        if periodic_cell is not None and periodic_vectors is not None:
            raise InputError("give either this or periodic_vectors, not both", "periodic_cell")
        if periodic_cell is not None and given.array("periodic_cell", periodic_cell).ndim > 1:
            raise InputError("expected three edges; a matrix is periodic_vectors", "periodic_cell")
        settings: dict[str, tuple[object, Callable[[str, Any], object]]] = {
            "medium": (medium, given.number),
            "debye_length": (debye_length, given.number),
            "units": (units, given.units),
            "uniform_field": (uniform_field, given.vector),
            "applied_potential": (applied_potential, given.potential),
            "periodic_cell": (periodic_cell, given.vector),
            "periodic_vectors": (periodic_vectors, lambda *own: given.vectors(*own).tolist()),
            "neutralising_background": (neutralising_background, given.flag),
            "floor": (floor, _wall.fields),
            "ceiling": (ceiling, _wall.fields),
            "join_touching_conductors": (join_touching_conductors, given.flag),
            "min_gap": (min_gap, given.number),
            "accuracy": (accuracy, given.number),
            "degree": (degree, given.degree),
            "tolerance": (tolerance, given.number),
            "solver": (solver, _one_of("auto", "cg", "gmres")),
            "formulation": (formulation, _one_of("scaled", "plain", "symmetric")),
            "evaluator": (evaluator, _one_of("auto", "mesh", "fmm", "direct")),
            "max_iterations": (max_iterations, given.whole),
            "memory_limit": (memory_limit, given.whole),
        }
        for name, (value, convert) in settings.items():
            if value is not None:
                description.set(name, convert(name, value))
        if point_charges is not None:
            description.add("point_charges", given.point_charges(point_charges))

        pool = 0 if threads is None else given.whole("threads", threads, 1, _MOST_THREADS)
        self._recipe = Recipe(description, pool)
        self._own = self._recipe.problem()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_own"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _own=state["_recipe"].problem())

    def solve(self, *, guess: Solution | None = None, progress: Watcher = None) -> Solution:
        """Solves the problem, with the GIL released. Ctrl-C stops it after the current iteration.

        Args:
            guess: The solution of a similar problem, to start from. It affects only the run time.
            progress: `True` shows a progress line on standard error. A function is called with a
                `Progress` after each iteration, and cancels the solve by returning `False`.
        """
        start = None if guess is None else compiled("guess", guess)
        with solving(self._recipe, progress) as callback:
            return Solution(self._own.solve(start, callback), self._recipe)

    def stepper(self) -> Stepper:
        """Returns a `Stepper`, which solves this problem repeatedly as the spheres move."""
        return Stepper(self._own.stepper(), self._recipe, self._resolution)

    def polarizability(self, *, progress: Watcher = None) -> Array:
        """The 3 x 3 tensor that maps a uniform field to the total dipole moment, in open space.

        The problem's own charges and applied fields play no part. The accuracy, or at a fixed
        degree the tolerance, bounds the error of entry `i, j` relative to the geometric mean of the
        diagonal entries `i, i` and `j, j`.
        """
        return self._matrix("polarizability", progress)

    def effective_permittivity(self, *, progress: Watcher = None) -> Array:
        """The 3 x 3 tensor that maps the mean field in a periodic cell to the mean displacement."""
        return self._matrix("effective_permittivity", progress)

    def capacitance_matrix(self, *, progress: Watcher = None) -> Array:
        """The capacitance matrix of the conductors.

        Entry `i, j` is the free charge on conductor `i` when conductor `j` is at the potential 1
        and all others are at 0. The conductors are in the order given. A connected group counts as
        one conductor, at the place of its first member.
        """
        return self._matrix("capacitance_matrix", progress)

    def _matrix(self, name: str, progress: Watcher) -> Array:
        with solving(self._recipe, progress) as callback:
            return self._own.matrix(name, callback)

    def __repr__(self) -> str:
        return f"<Problem: {self._count} spheres, {self._resolution}>"


def _one_of(*choices: str) -> Callable[[str, object], str]:
    return lambda name, value: given.choice(name, value, choices)


@checked_keywords(Problem)
def solve(
    centers: ArrayLike,
    radii: ArrayLike,
    *,
    guess: Solution | None = None,
    progress: Watcher = None,
    **keywords: Any,
) -> Solution:
    """Builds a `Problem` with these keywords, and solves it.

    The usual keywords are `permittivity`, `charges`, `medium`, and `accuracy` or `degree`.

    Examples:
        >>> round(solve([0, 0, 0], 2.0, permittivity=4.0, charges=1.0).energy, 12)
        0.25
    """
    return Problem(centers, radii, **keywords).solve(guess=guess, progress=progress)


def debye_length(
    ionic_strength: float,
    *,
    temperature: float,
    medium: float,
    units: Literal["si", "real", "metal"],
) -> float:
    """The Debye length for an ionic strength in mol/L and a temperature in kelvin.

    `medium` is the relative permittivity of the solvent. The result is in metres for "si", and in
    ångströms for "real" and "metal".

    Examples:
        >>> round(debye_length(0.1, temperature=298.15, medium=78.4, units="real"), 2)
        9.61
    """
    numbers = {"ionic_strength": ionic_strength, "temperature": temperature, "medium": medium}
    return _core.debye_length(
        given.units("units", units), *(given.number(*own) for own in numbers.items())
    )
