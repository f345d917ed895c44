"""Checks and converts the keywords that describe spheres, for a problem or a stepper."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments as given
from . import _core
from ._arguments import Array
from ._recipe import Description
from .errors import InputError

# At a fixed degree, a density that is given as a function is expanded to at least this degree. The
# quadrature grows with the degree of the expansion, so all solves up to this degree start from the
# same coefficients. It is a round choice: a higher one lowers the error of the quadrature for a
# sharp density, and the number of calls of the function grows with its square.
_FUNCTION_DEGREE = 32
# The library's accuracy for a problem that is given neither an accuracy nor a degree.
_DEFAULT_ACCURACY = 1e-4
# The keywords that are lists of tuples, with the count of numbers per sphere in each part.
TUPLES = {"cores": (1, 1), "patches": (3, 1, 1), "interior_charges": (3, 1)}


@dataclass(frozen=True)
class Resolution:
    """The degree or the accuracy of a problem, as they were given."""

    degree: int | None
    accuracy: float | None

    def __str__(self) -> str:
        if self.degree is None:
            return f"accuracy {self.accuracy or _DEFAULT_ACCURACY:g}"
        return f"degree {self.degree}"

    def expand(self, density: Callable[[Array], float]) -> Array:
        """The harmonic coefficients of a function of the unit vector."""
        fixed = None
        if self.degree is not None:
            fixed = max(given.degree("degree", self.degree), _FUNCTION_DEGREE)
        wanted = 0.0 if self.accuracy is None else given.number("accuracy", self.accuracy)
        # An accuracy that is not positive is refused later, with an error that names it.
        return _core.project(density, fixed, wanted if wanted > 0 else _DEFAULT_ACCURACY)


def describe(
    resolution: Resolution,
    /,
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
) -> Description:
    """Describes these spheres, without surroundings. `Problem` explains the keywords."""
    places = given.vectors("centers", centers)
    count = len(places)
    columns = {"radii": radii, "permittivity": permittivity, "charges": charges}
    numbers = [given.shaped(name, value, (count,)) for name, value in columns.items()]
    own = Description(given.contiguous(np.column_stack([places, *numbers])))

    extras: dict[str, Any] = {
        "potentials": potentials,
        "groups": groups,
        "charge_regulation": charge_regulation,
    }
    for name, value in extras.items():
        if value is not None:
            column = given.table(name, [value], [1], count)
            # The numbers are passed as doubles, which could merge two groups above 2^53.
            if name == "groups" and np.any(
                (column != np.floor(column)) & ~np.isnan(column) | (column > 2**53)
            ):
                raise InputError("expected whole numbers up to 2^53", name)
            own.add(name, column)
    lists = {"cores": cores, "patches": patches, "interior_charges": interior_charges}
    for name, entries in lists.items():
        for parts in given.tuples(name, entries):
            own.add(name, given.table(name, parts, TUPLES[name], count))
    if free_charge is not None:
        density = resolution.expand(free_charge) if callable(free_charge) else free_charge
        row = np.atleast_1d(given.array("free_charge", density))
        rows = given.shaped("free_charge", row, (count, row.shape[-1]))
        own.add("free_charge", given.contiguous(rows))
    return own
