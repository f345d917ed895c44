"""Alternating fields: one frequency, a spectrum, and complex permittivities."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments as given
from . import _core
from ._arguments import Array, ComplexArray
from ._keywords import checked_keywords
from ._problem import Problem, solve
from ._progress import Watcher, watching
from ._recipe import Recipe
from ._solution import Report, read_only
from .errors import InputError

_CHARGE = "a charge is steady, and has no part in an alternating field; solve for it separately"
# The keywords that have no meaning in an alternating field, with the message for each.
_STEADY = {
    "charges": _CHARGE,
    "patches": _CHARGE,
    "interior_charges": _CHARGE,
    "free_charge": _CHARGE,
    "point_charges": _CHARGE,
    "neutralising_background": _CHARGE,
    "debye_length": "it describes ions in equilibrium; give the medium a complex permittivity",
    "charge_regulation": "it describes a steady state; give the sphere a conducting shell",
    "guess": "a solve in an alternating field takes no guess",
}
# The further keywords that have no meaning in a spectrum.
_SOURCES = dict.fromkeys(
    ("uniform_field", "applied_potential"), "a spectrum is the response to any uniform field"
)

# The arguments of the compiled `Frequencies`.
_Frequencies = tuple[Any, ...]


class AlternatingSolution:
    """The results of `solve_ac`, in the problem's units and in the order of its spheres.

    Amplitudes are peak values.

    Attributes:
        dipoles: The complex amplitude of each sphere's dipole moment, N x 3.
        forces: The force on each sphere, averaged over a cycle, N x 3.
        torques: The torque on each sphere about its centre, averaged over a cycle, N x 3.
        degrees: The highest harmonic degree on each sphere.
        error_estimate: The estimated relative error of the dipoles, the forces and the torques;
            None at a fixed degree.
        report: The `Report` of the solve, with its iterations, residual and times.
    """

    dipoles: ComplexArray
    forces: Array
    torques: Array
    degrees: NDArray[np.int64]
    error_estimate: float | None
    report: Report

    _recipe: tuple[Recipe, _Frequencies]

    def __init__(self, own: _core.AlternatingSolution, recipe: tuple[Recipe, _Frequencies]) -> None:
        fields = read_only(own.fields())
        vars(self).update(fields, report=Report(**fields["report"]), _own=own, _recipe=recipe)

    @cached_property
    def _own(self) -> _core.AlternatingSolution:
        """Solves again after unpickling, since a pickle holds only the attributes."""
        return self._recipe[0].problem().solve_ac(_core.Frequencies(*self._recipe[1]), None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_own"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(read_only(state))

    def potential_at(self, points: ArrayLike) -> ComplexArray:
        """The complex amplitude of the potential at `points`, which have the shape (..., 3)."""
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, False).reshape(shape)

    def field_at(self, points: ArrayLike) -> ComplexArray:
        """The complex amplitude of the electric field at `points`, which have the shape (..., 3).

        For a point on a surface, it is the field just outside.
        """
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, True).reshape(*shape, 3)

    def __repr__(self) -> str:
        return f"<AlternatingSolution: {len(self.forces)} spheres>"


def _is_absent(name: str, value: Any) -> bool:
    """Whether a keyword's value has no effect, as with the zero charges read from a file."""
    if value is None or name == "guess" or callable(value):
        return value is None
    if name == "debye_length":
        return given.number(name, value) == np.inf
    if name == "point_charges":
        return len(given.point_charges(value)) == 0
    if name in ("patches", "interior_charges"):
        return len(given.tuples(name, value)) == 0
    return not given.amplitudes(name, value).any()


def _refuse(keywords: dict[str, Any], reasons: dict[str, str]) -> None:
    """Removes the names in `reasons` from `keywords`, and raises if one of them has an effect."""
    for name, reason in reasons.items():
        if not _is_absent(name, keywords.pop(name, None)):
            raise InputError(reason, name)


def _amplitudes(name: str, value: object, *shapes: tuple[int, ...]) -> ComplexArray:
    """Converts to a complex array that has one of these shapes."""
    own = given.amplitudes(name, value)
    if own.shape not in shapes:
        expected = " or ".join(str(shape) for shape in shapes)
        raise InputError(f"expected the shape {expected}, but got {own.shape}", name)
    return own


def _problem_and_frequencies(
    centers: ArrayLike,
    radii: ArrayLike,
    keywords: dict[str, Any],
    *,
    media: ComplexArray,
    permittivity: ArrayLike,
    cores: Sequence[tuple[ArrayLike, ArrayLike]],
    read: Callable[[str, object, int], ComplexArray],
    field: Sequence[complex] = (0j, 0j, 0j),
    potential: Sequence[given.Potential | None] = (None, None),
) -> tuple[Problem, _Frequencies]:
    """Builds the real problem that holds the geometry, and the complex data of each frequency.

    `read` converts an argument to a table of permittivities, with a row for each frequency.
    `potential` has the real and the imaginary part of the applied potential.
    """
    count = len(given.vectors("centers", centers))
    outer, inner = read("permittivity", permittivity, count), []
    for parts in given.tuples("cores", cores):
        if len(parts) != 2:
            raise InputError(f"expected tuples of 2 parts, but got {parts!r:.80}", "cores")
        inner.append((given.shaped("cores", parts[0], (count,)), read("cores", parts[1], count)))
    shape = (len(media), count if inner else outer.shape[1])
    frequencies = (
        media,
        np.broadcast_to(outer, shape),
        [(np.array(radius), np.broadcast_to(own, shape)) for radius, own in inner],
        field,
        potential,
    )
    # Only conductors can have a fixed potential or be joined, so the problem must know them.
    kinds = np.broadcast_to(np.where(np.isinf(outer).all(axis=0), np.inf, 1.0), count)
    return Problem(centers, radii, permittivity=kinds, **keywords), frequencies


@checked_keywords(Problem, solve)
def solve_ac(
    centers: ArrayLike,
    radii: ArrayLike,
    *,
    permittivity: ArrayLike,
    medium: complex = 1.0,
    cores: Sequence[tuple[ArrayLike, ArrayLike]] = (),
    uniform_field: ArrayLike | None = None,
    applied_potential: Callable[[Array], ArrayLike] | None = None,
    progress: Watcher = None,
    **keywords: Any,
) -> AlternatingSolution:
    """Solves in an alternating field of one frequency.

    The keywords are those of `Problem`, except for charges of any kind, `debye_length` and
    `charge_regulation`. The permittivities of the spheres, the cores and the medium may be complex,
    and so may the amplitudes of the uniform field and the applied potential. Either time
    convention, exp(-iwt) or exp(+iwt), works if all input uses the same one. The potentials of
    electrodes, and the fixed potentials of conductors, have the phase zero.

    Examples:
        >>> bead = solve_ac([0, 0, 0], 1, permittivity=2.5 + 30j, medium=78, uniform_field=[1, 1j, 0])
        >>> bool(bead.torques[0, 2] > 0)  # it turns with the field
        True

    Raises:
        ResonanceError: If a lossless material is at a resonance.
    """
    _refuse(keywords, _STEADY)

    def read(name: str, value: object, count: int) -> ComplexArray:
        return _amplitudes(name, value, (), (count,)).reshape(1, -1)

    def part(which: Literal["real", "imag"]) -> given.Potential | None:
        if applied_potential is None:
            return None
        return given.potential("applied_potential", applied_potential, which)

    field = [0, 0, 0] if uniform_field is None else uniform_field
    problem, frequency = _problem_and_frequencies(
        centers,
        radii,
        keywords,
        media=_amplitudes("medium", medium, ()).reshape(1),
        permittivity=permittivity,
        cores=cores,
        read=read,
        field=_amplitudes("uniform_field", field, (3,)).tolist(),
        potential=[part("real"), part("imag")],
    )
    with watching(progress) as callback:
        own = problem._own.solve_ac(_core.Frequencies(*frequency), callback)
    return AlternatingSolution(own, (problem._recipe, frequency))


@checked_keywords(Problem, solve)
def spectrum(
    centers: ArrayLike,
    radii: ArrayLike,
    *,
    permittivity: ArrayLike,
    medium: ArrayLike = 1.0,
    cores: Sequence[tuple[ArrayLike, ArrayLike]] = (),
    progress: Watcher = None,
    **keywords: Any,
) -> ComplexArray:
    """The polarizability, or in a periodic cell the effective permittivity, at F frequencies.

    Each frequency is described by the complex permittivities at it; see `complex_permittivity`. If
    all spheres are homogeneous and of one material, one iteration serves all frequencies.

    Args:
        centers: The centres of the spheres, N x 3.
        radii: One radius for all spheres, or one for each.
        permittivity: The permittivity of the spheres: one value, F values (one for each frequency),
            or F x N values (one for each frequency and sphere).
        medium: The permittivity of the medium: one value, or F values.
        cores: A list of tuples `(radius, permittivity)`, whose parts have the same forms as `radii`
            and `permittivity`.
        progress: See `Problem.solve`.
        keywords: The other keywords of `solve_ac`, except `uniform_field` and `applied_potential`.

    Returns:
        The complex tensor at each frequency, F x 3 x 3.

    Examples:
        >>> tensors = spectrum([0, 0, 0], 1, permittivity=[4, -2 + 3j])
        >>> tensors[:, 0, 0].round(6).tolist()
        [(0.5+0j), (1+1j)]
    """
    _refuse(keywords, _STEADY | _SOURCES)
    media = given.amplitudes("medium", medium)
    inner = [own for parts in given.tuples("cores", cores) for own in parts[1:]]
    layers = [given.amplitudes("permittivity", permittivity)]
    layers += [given.amplitudes("cores", own) for own in inner]
    # The first argument that is an array gives the number of frequencies.
    total = next((len(own) for own in (*layers, media) if own.ndim > 0), 1)

    def read(name: str, value: object, count: int) -> ComplexArray:
        own = _amplitudes(name, value, (), (total,), (total, count))
        return own if own.ndim == 2 else np.broadcast_to(own, total)[:, None]

    problem, frequencies = _problem_and_frequencies(
        centers,
        radii,
        keywords,
        media=np.broadcast_to(_amplitudes("medium", media, (), (total,)), total),
        permittivity=permittivity,
        cores=cores,
        read=read,
    )
    with watching(progress) as callback:
        return problem._own.spectrum(_core.Frequencies(*frequencies), callback)


def complex_permittivity(
    permittivity: ArrayLike, conductivity: ArrayLike, frequency: ArrayLike, *, units: str | float
) -> Any:
    """The complex relative permittivity of a conducting material, in the convention exp(-iwt).

    With `units="si"` it is `permittivity + 1j * conductivity / (eps0 * 2 pi * frequency)`, with the
    conductivity in S/m and the frequency in Hz. Arrays are broadcast against each other.

    Examples:
        >>> complex(complex_permittivity(78, 0.01, 1e6, units="si").round(2))
        (78+179.75j)
    """
    names = {"permittivity": permittivity, "conductivity": conductivity, "frequency": frequency}
    arrays = [given.array(name, value) for name, value in names.items()]
    for name, own in zip(list(names)[1:], arrays[1:], strict=True):
        if not np.all((own >= 0) & np.isfinite(own)):
            raise InputError(f"expected finite numbers of at least zero, but got {own}", name)
    try:
        real, *rest = np.broadcast_arrays(*arrays)
    except ValueError as error:
        raise InputError(str(error), "frequency") from None
    pairs = given.contiguous(np.stack(rest, axis=-1).reshape(-1, 2))
    found = real.astype(np.complex128)
    found.imag = _core.losses(given.units("units", units), pairs).reshape(real.shape)
    return found[()]
