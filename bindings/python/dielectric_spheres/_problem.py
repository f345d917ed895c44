"""The description of a problem, and its solve."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal

from numpy.typing import ArrayLike

from . import _arguments as given
from . import _core, _spheres, _wall
from ._arguments import Array
from ._progress import Watcher
from ._recipe import Recipe
from ._solution import Solution, compiled, solving
from ._stepper import Stepper
from ._wall import Wall
from .errors import InputError


class Problem:
    """Spheres and their surroundings, checked and ready to solve.

    What is given for each sphere may be one value for all, or a list or array with one for each.

    Args:
        centers: N x 3.
        radii: For each sphere.
        permittivity: For each sphere, and relative. Infinity makes a conductor, and zero keeps all flux out.
        charges: For each sphere, spread evenly.
        potentials: For each sphere: the potential of a held conductor, or NaN or None.
        groups: For each sphere: a number that connected conductors share, or a negative one.
        charge_regulation: For each sphere: `c` in the free charge density `sigma - c phi`.
        cores: Tuples `(radius, permittivity)`, each part for each sphere. A radius of 0 is none.
        patches: Tuples `(direction, half_angle, charge)` likewise. A charge of 0 is none.
        interior_charges: Tuples `(offset, charge)` likewise.
        free_charge: The `(degree + 1)^2` harmonic coefficients of a surface density for each sphere,
            or a function of the unit vector for all. One too sharp for the accuracy is a `NotConvergedError`.
        point_charges: The pair `(positions, charges)` of those in the medium.
        medium: The relative permittivity around the spheres.
        debye_length: That of the salt in the medium; see `debye_length`.
        units: "gaussian", "si", LAMMPS's "real" or "metal", or a Coulomb constant.
        uniform_field: The field in the medium far away.
        applied_potential: A function from M x 3 points to their M potentials, which adds to the
            uniform field's. It must be harmonic inside every sphere, zero on an electrode and
            periodic in a lattice. It may be called on another thread.
        periodic_cell: Three edges along x, y and z.
        periodic_vectors: One, two or three vectors: a wire, a slab or a cell.
        neutralising_background: Whether a uniform charge cancels the net charge of a cell.
        floor: A `Wall` below.
        ceiling: A `Wall` above.
        join_touching_conductors: Whether conductors in contact share their charge.
        min_gap: Shrinks spheres until each gap is this share of the smaller radius.
        accuracy: The relative error of the energy and the forces; 1e-4 without a degree.
        degree: A fixed degree of the harmonics, in place of an accuracy.
        tolerance: The error of the solve at that degree; 1e-6 by default.
        solver: The Krylov method.
        formulation: The scaling of the linear system.
        evaluator: What sums the far field. "auto" chooses by estimated cost. "mesh" is the fastest for
            spheres of like size that fill their box, "fmm" suits any placement, and "direct" is exact
            but quadratic in its cost. `Report.evaluators` says which ran.
        max_iterations: 2000 by default.
        memory_limit: In bytes; by default what the machine leaves.
        threads: For this problem and all that follows from it; by default all cores.

    Raises:
        InputError: With the name of the argument.
    """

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
            raise InputError("give it or periodic_vectors, and not both", "periodic_cell")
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
            "degree": (degree, lambda name, value: given.whole(name, value, most=250)),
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

        pool = 0 if threads is None else given.whole("threads", threads, 1, 1024)
        self._recipe = Recipe(description, pool)
        self._own = self._recipe.problem()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_own"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _own=state["_recipe"].problem())

    def solve(self, *, guess: Solution | None = None, progress: Watcher = None) -> Solution:
        """Solves, without the GIL. Ctrl-C stops it after the present iteration.

        Args:
            guess: The solution of a similar problem, which changes only the time.
            progress: `True` shows a line on standard error. A function is called with a `Progress`
                after each iteration, and cancels the solve by returning `False`.
        """
        start = None if guess is None else compiled("guess", guess)
        with solving(self._recipe, progress) as callback:
            return Solution(self._own.solve(start, callback), self._recipe)

    def stepper(self) -> Stepper:
        """A `Stepper` that starts from this problem."""
        return Stepper(self._own.stepper(), self._recipe, self._resolution)

    def polarizability(self, *, progress: Watcher = None) -> Array:
        """The 3 x 3 tensor that takes a uniform field to the total dipole, in open space.

        The problem's own charges and fields play no part. The accuracy, or at a fixed degree the
        tolerance, bounds the error of each entry over the geometric mean of its diagonal entries.
        """
        return self._matrix("polarizability", progress)

    def effective_permittivity(self, *, progress: Watcher = None) -> Array:
        """The 3 x 3 tensor that takes the mean field in a periodic cell to the mean displacement."""
        return self._matrix("effective_permittivity", progress)

    def capacitance_matrix(self, *, progress: Watcher = None) -> Array:
        """Entry `i, j` is the free charge of conductor `i` while `j` alone is at the potential 1.

        The conductors are in the order given, and a group counts once, at its first member.
        """
        return self._matrix("capacitance_matrix", progress)

    def _matrix(self, name: str, progress: Watcher) -> Array:
        with solving(self._recipe, progress) as callback:
            return self._own.matrix(name, callback)

    def __repr__(self) -> str:
        return f"<Problem: {self._count} spheres, {self._resolution}>"


def _one_of(*choices: str) -> Callable[[str, object], str]:
    return lambda name, value: given.choice(name, value, choices)


def solve(
    centers: ArrayLike,
    radii: ArrayLike,
    *,
    guess: Solution | None = None,
    progress: Watcher = None,
    **keywords: Any,
) -> Solution:
    """Builds a `Problem` with these keywords, and solves it.

    The usual ones are `permittivity`, `charges`, `medium`, and `accuracy` or `degree`.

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

    >>> round(debye_length(0.1, temperature=298.15, medium=78.4, units="real"), 2)
    9.61
    """
    numbers = {"ionic_strength": ionic_strength, "temperature": temperature, "medium": medium}
    return _core.debye_length(
        given.units("units", units), *(given.number(*own) for own in numbers.items())
    )
