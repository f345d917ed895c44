"""Converts arguments to arrays and numbers of known shapes, with errors that name the argument."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Array: TypeAlias = NDArray[np.float64]
ComplexArray: TypeAlias = NDArray[np.complex128]


def array(name: str, value: object) -> Array:
    """Converts to a real array of any shape. An entry that is `None` becomes NaN."""
    try:
        given = np.asarray(value)
        if given.dtype.kind == "c":
            raise TypeError("they are complex, which only solve_ac and spectrum allow for")
        if value is None or given.dtype.kind not in "biufO" or np.ma.is_masked(value):
            raise TypeError("they are not all real numbers")
        return given.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"expected numbers, but {error}", name) from None


def amplitudes(name: str, value: object) -> ComplexArray:
    """Converts to a complex array of any shape."""
    try:
        is_complex = np.iscomplexobj(np.asarray(value)) and not np.ma.is_masked(value)
    except ValueError:
        is_complex = False
    return np.array(value if is_complex else array(name, value), dtype=np.complex128)


def probes(name: str, points: object) -> tuple[Array, tuple[int, ...]]:
    """Flattens points of the shape (..., 3) to rows, and also returns the leading shape (...)."""
    own = array(name, points)
    if own.shape[-1:] != (3,) and own.shape != (0,):
        raise InputError(f"expected the shape (..., 3), but got {own.shape}", name)
    return contiguous(own.reshape(-1, 3)), own.shape if own.shape == (0,) else own.shape[:-1]


def shaped(name: str, value: object, shape: tuple[int, ...]) -> Array:
    """Converts to an array of this shape. A single row is repeated for all rows."""
    given = array(name, value)
    if given.shape not in (shape, shape[1:]):
        raise InputError(f"expected the shape {shape} or {shape[1:]}, but got {given.shape}", name)
    return np.broadcast_to(given, shape)


def vectors(name: str, value: object) -> Array:
    """Converts to an N x 3 array. A single vector becomes one row."""
    given = array(name, value)
    if given.shape not in ((0,), (3,)) and (given.ndim != 2 or given.shape[1] != 3):
        raise InputError(f"expected the shape (N, 3), but got {given.shape}", name)
    return contiguous(given.reshape(-1, 3))


def contiguous(given: Array) -> Array:
    """Makes an array C-contiguous and aligned, as the compiled extension needs it."""
    return np.require(given, requirements=["C", "A"])


def vector(name: str, value: object) -> list[float]:
    given = array(name, value)
    if given.shape != (3,):
        raise InputError(f"expected three numbers, but got the shape {given.shape}", name)
    return [float(entry) for entry in given]


def number(name: str, value: object) -> float:
    return float(shaped(name, value, ()))


def whole(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    """Converts to an integer in a range, by default one that the compiled extension can hold."""
    try:
        given = operator.index(
            int(value) if isinstance(value, float) and value.is_integer() else value
        )
    except TypeError:
        raise InputError(f"expected a whole number, but got {value!r}", name) from None
    if not least <= given <= most:
        raise InputError(f"expected {least} to {most}, but got {given}", name)
    return given


def degree(name: str, value: object) -> int:
    """Converts to a degree of the harmonics, up to the library's `harmonics::MAX_DEGREE`."""
    return whole(name, value, most=250)


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"expected True or False, but got {value!r}", name)
    return bool(value)


def choice(name: str, value: object, choices: Sequence[str]) -> str:
    if not isinstance(value, str) or value.lower() not in choices:
        raise InputError(f"expected one of {', '.join(choices)}, but got {value!r}", name)
    return value.lower()


def units(name: str, value: object) -> str | float:
    if isinstance(value, str):
        return choice(name, value, ("gaussian", "si", "real", "metal"))
    return number(name, value)


def table(name: str, parts: Sequence[ArrayLike], widths: Sequence[int], count: int) -> Array:
    """Stacks `parts` as columns, with a row for each of `count` bodies.

    `widths` has the number of columns of each part: 1 for a number, more for a vector.
    """
    if not isinstance(parts, tuple | list) or len(parts) != len(widths):
        raise InputError(f"expected tuples of {len(widths)} parts, but got {parts!r:.80}", name)
    shapes = ((count,) if width == 1 else (count, width) for width in widths)
    columns = [shaped(name, part, shape) for part, shape in zip(parts, shapes, strict=True)]
    return contiguous(np.column_stack(columns))


def tuples(name: str, entries: Any) -> Sequence[Sequence[Any]]:
    if not isinstance(entries, tuple | list) or not all(
        isinstance(parts, tuple | list) for parts in entries
    ):
        raise InputError("expected a list of tuples; write a single one as [(…)]", name)
    return entries


@dataclass(frozen=True)
class Potential:
    """A caller's function of M x 3 points, whose result is checked at each call.

    `part` selects the real or the imaginary part of a complex result.
    """

    function: Callable[[Array], ArrayLike]
    part: Literal["real", "imag"] | None

    def __call__(self, points: Array) -> Array:
        name, expected = "applied_potential", points.shape[:1]
        found = self.function(points)
        if self.part is not None:
            found = getattr(amplitudes(name, found), self.part)
        values = array(name, found)
        if values.shape != expected:
            message = f"expected a result of the shape {expected}, but got {values.shape}"
            raise InputError(message, name)
        return contiguous(values)


def potential(
    name: str, function: object, part: Literal["real", "imag"] | None = None
) -> Potential:
    """Wraps an applied potential. Without a `part`, the function must return real values."""
    if not callable(function):
        raise InputError(f"expected a function of M x 3 points, but got {function!r:.80}", name)
    return Potential(function, part)


def point_charges(value: tuple[ArrayLike, ArrayLike]) -> Array:
    if not isinstance(value, tuple | list) or len(value) != 2:
        raise InputError("expected the pair (positions, charges)", "point_charges")
    positions = vectors("point_charges", value[0])
    return table("point_charges", (positions, value[1]), (3, 1), len(positions))
