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
from ._problem import Problem
from ._progress import Watcher, watching
from ._recipe import Recipe
from ._solution import Report, read_only
from .errors import InputError

_CHARGE = "a charge is steady, and has no part in an alternating field; solve for it separately"
# Why each of these keywords has no meaning here.
_STEADY = {
    "charges": _CHARGE,
    "patches": _CHARGE,
    "interior_charges": _CHARGE,
    "free_charge": _CHARGE,
    "point_charges": _CHARGE,
    "neutralising_background": _CHARGE,
    "debye_length": "it describes ions at rest; give the medium a complex permittivity",
    "charge_regulation": "it describes a steady state; give the sphere a conducting shell",
    "guess": "a solve in an alternating field takes no guess",
}
_SOURCES = dict.fromkeys(
    ("uniform_field", "applied_potential"), "a spectrum is the response to any uniform field"
)

# The arguments of the compiled `Frequencies`.
_Frequencies = tuple[Any, ...]


class AlternatingSolution:
    """What `solve_ac` gives, in the problem's units and order. Amplitudes are peak values.

    Attributes:
        dipoles: The complex amplitude of each sphere's dipole, N x 3.
        forces: The mean force on each sphere over a cycle, N x 3.
        torques: The mean torque on each sphere about its centre, N x 3.
        degrees: The degree of each sphere.
        error_estimate: The relative error of the first three; None at a fixed degree.
        report: The iterations, residual and times.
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
        """A pickle has the attributes, and solves once more for a probe."""
        return self._recipe[0].problem().solve_ac(_core.Frequencies(*self._recipe[1]), None)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_own"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(read_only(state))

    def potential_at(self, points: ArrayLike) -> ComplexArray:
        """The amplitude of the potential at points of the shape (..., 3)."""
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, False).reshape(shape)

    def field_at(self, points: ArrayLike) -> ComplexArray:
        """The amplitude of the field at such points. On a surface it is that just outside."""
        rows, shape = given.probes("points", points)
        return self._own.probe(rows, True).reshape(*shape, 3)

    def __repr__(self) -> str:
        return f"<AlternatingSolution: {len(self.forces)} spheres>"


def _is_absent(name: str, value: Any) -> bool:
    """Whether the value of a keyword asks for nothing, as the zero charges of a file do."""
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
    for name, reason in reasons.items():
        if not _is_absent(name, keywords.pop(name, None)):
            raise InputError(reason, name)


def _table(name: str, own: ComplexArray, shapes: Sequence[tuple[int, ...]]) -> ComplexArray:
    if own.shape not in shapes:
        expected = " or ".join(str(shape) for shape in shapes)
        raise InputError(f"expected the shape {expected}, but got {own.shape}", name)
    return own


def _problem_and_frequencies(
    geometry: tuple[ArrayLike, ArrayLike, dict[str, Any]],
    media: ComplexArray,
    layers: tuple[ArrayLike, Sequence[tuple[ArrayLike, ArrayLike]]],
    read: Callable[[str, object, int], ComplexArray],
    sources: tuple[Sequence[complex], Sequence[Callable[[Array], Array] | None]],
) -> tuple[Problem, _Frequencies]:
    """`read` makes a table of permittivities, with a row for each frequency."""
    (centers, radii, keywords), (permittivity, cores) = geometry, layers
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
        *sources,
    )
    # Only conductors can be held or joined, so the geometry has to know which they are.
    kinds = np.broadcast_to(np.where(np.isinf(outer).all(axis=0), np.inf, 1.0), count)
    return Problem(centers, radii, permittivity=kinds, **keywords), frequencies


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
    """Solves at one frequency, with complex permittivities and amplitudes.

    The keywords are those of `Problem`, without charges, salt and regulation. The permittivities of
    spheres, cores and medium may be complex, and so may the field and the applied potential.
    Either sign of time works. The potentials of electrodes and held conductors have the phase zero.

    >>> bead = solve_ac([0, 0, 0], 1, permittivity=2.5 + 30j, medium=78, uniform_field=[1, 1j, 0])
    >>> bool(bead.torques[0, 2] > 0)  # it turns with the field
    True

    Raises:
        ResonanceError: If a material without loss is at a resonance.
    """
    _refuse(keywords, _STEADY)

    def read(name: str, value: object, count: int) -> ComplexArray:
        return _table(name, given.amplitudes(name, value), [(), (count,)]).reshape(1, -1)

    def part(which: Literal["real", "imag"]) -> given.Potential | None:
        if applied_potential is None:
            return None
        return given.potential("applied_potential", applied_potential, which)

    field = given.amplitudes("uniform_field", [0, 0, 0] if uniform_field is None else uniform_field)
    problem, frequency = _problem_and_frequencies(
        (centers, radii, keywords),
        _table("medium", given.amplitudes("medium", medium), [()]).reshape(1),
        (permittivity, cores),
        read,
        (_table("uniform_field", field, [(3,)]).tolist(), [part("real"), part("imag")]),
    )
    with watching(progress) as callback:
        own = problem._own.solve_ac(_core.Frequencies(*frequency), callback)
    return AlternatingSolution(own, (problem._recipe, frequency))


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
    """The polarizability at F frequencies, or in a periodic cell the effective permittivity.

    For homogeneous spheres of one material, all frequencies share one iteration.

    Args:
        centers: N x 3.
        radii: For each sphere.
        permittivity: F values, or F x N, or one value for all frequencies.
        medium: One value, or F.
        cores: Tuples of a radius for each sphere and permittivities as above.
        progress: See `Problem.solve`.
        keywords: The other ones of `solve_ac`, without any source.

    Returns:
        F x 3 x 3 complex numbers.

    >>> tensors = spectrum([0, 0, 0], 1, permittivity=[4, -2 + 3j])
    >>> tensors[:, 0, 0].round(6).tolist()
    [(0.5+0j), (1+1j)]
    """
    _refuse(keywords, _STEADY | _SOURCES)
    media = given.amplitudes("medium", medium)
    inner = [own for parts in given.tuples("cores", cores) for own in parts[1:]]
    layers = [given.amplitudes("permittivity", own) for own in (permittivity, *inner)]
    total = next((len(own) for own in (*layers, media) if own.ndim > 0), 1)

    def read(name: str, value: object, count: int) -> ComplexArray:
        own = _table(name, given.amplitudes(name, value), [(), (total,), (total, count)])
        return own if own.ndim == 2 else np.broadcast_to(own, total)[:, None]

    problem, frequencies = _problem_and_frequencies(
        (centers, radii, keywords),
        np.broadcast_to(_table("medium", media, [(), (total,)]), total),
        (permittivity, cores),
        read,
        ([0j] * 3, [None] * 2),
    )
    with watching(progress) as callback:
        return problem._own.spectrum(_core.Frequencies(*frequencies), callback)


def complex_permittivity(
    permittivity: ArrayLike, conductivity: ArrayLike, frequency: ArrayLike, *, units: str | float
) -> Any:
    """The complex relative permittivity of a material that conducts, for fields as exp(-iwt).

    With `units="si"` it is `permittivity + 1j * conductivity / (eps0 * 2 pi * frequency)`, for
    siemens per metre and hertz. Arrays are broadcast against each other.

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
