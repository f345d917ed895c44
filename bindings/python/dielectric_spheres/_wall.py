"""A plane that bounds the medium."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ._arguments import number
from .errors import InputError


@dataclass(frozen=True)
class Wall:
    """A planar wall for the keyword `floor` or `ceiling`, which fills the half-space behind it.

    Make one with `Wall.dielectric` or `Wall.electrode`.
    """

    z: float
    permittivity: float
    potential: float | None

    @classmethod
    def dielectric(cls, z: float, permittivity: float) -> Wall:
        """A dielectric with its surface at the height `z`."""
        return cls(z, permittivity, None)

    @classmethod
    def electrode(cls, z: float, potential: float) -> Wall:
        """A conductor at a fixed `potential`, with its surface at the height `z`."""
        return cls(z, math.inf, potential)


def fields(name: str, wall: object) -> tuple[float, float, float | None]:
    if not isinstance(wall, Wall):
        raise InputError(f"expected a Wall, but got {wall!r}", name)
    potential = None if wall.potential is None else number(name, wall.potential)
    return number(name, wall.z), number(name, wall.permittivity), potential
