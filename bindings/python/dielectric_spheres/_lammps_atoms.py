"""The atoms of LAMMPS as spheres and point charges, in the order of their ids."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array
from ._spheres import TUPLES
from .errors import InputError

Integers = NDArray[np.int64]

# The keywords that are given for each sphere, with the array rank of one sphere's value.
_EACH = {
    "radii": 0,
    "permittivity": 0,
    "potentials": 0,
    "groups": 0,
    "charge_regulation": 0,
    "free_charge": 1,
}
# The same for the parts of the keywords that are lists of tuples.
_TUPLES = {name: [int(width > 1) for width in widths] for name, widths in TUPLES.items()}


@dataclass(frozen=True)
class Atoms:
    """A selection of atoms. `rows` are their indices in the per-atom arrays of LAMMPS."""

    rows: Integers
    ids: Integers
    types: Integers
    centers: Array
    charges: Array

    def __getitem__(self, chosen: Any) -> Atoms:
        return Atoms(*(array[chosen] for array in vars(self).values()))

    def __len__(self) -> int:
        return len(self.ids)


def cell_of(lmp: Any) -> tuple[Array, NDArray[np.bool_]]:
    """The edges of the box as rows, and which of them are periodic."""
    low, high, xy, yz, xz, periodic, _ = lmp.extract_box()
    cell = np.diag(np.subtract(high, low)) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    return cell, np.array(periodic, dtype=bool)


def read_atoms(lmp: Any, ids: NDArray[Any], centers: Array) -> Atoms:
    """Reads all atoms, unwrapped so that the energy in a field does not jump at a periodic face."""
    rows = np.argsort(ids)
    # LAMMPS packs the three image flags, which count crossings of the box, into one number.
    bits, middle = (lmp.extract_setting(name) for name in ("IMGBITS", "IMGMAX"))
    packed = np.asarray(lmp.numpy.extract_atom("image")[rows], dtype=np.int64)[:, None]
    crossings = ((packed >> (bits * np.arange(3))) & (2**bits - 1)) - middle
    types, charges = (lmp.numpy.extract_atom(name)[rows] for name in ("type", "q"))
    return Atoms(rows, ids[rows], types, centers[rows] + crossings @ cell_of(lmp)[0], charges)


class Properties:
    """The per-sphere keywords. An array has a value for each atom of the first step, by id."""

    def __init__(self, keywords: dict[str, Any]) -> None:
        """Removes the per-sphere keywords from `keywords`, and keeps them."""
        self._given = {name: keywords.pop(name) for name in (*_EACH, *_TUPLES) if name in keywords}
        self._first: Integers | None = None

    def __contains__(self, name: str) -> bool:
        value = self._given.get(name)
        return value is not None and not (name in _TUPLES and len(value) == 0)

    def radii(self, lmp: Any, atoms: Atoms) -> Array:
        """The radii of `atoms`, which must be all atoms of the simulation."""
        if self._first is None:
            self._first = atoms.ids
        if "radii" not in self:
            return np.asarray(lmp.numpy.extract_atom("radius")[atoms.rows])
        return np.broadcast_to(self._select("radii", self._given["radii"], 0, atoms), len(atoms))

    def of(self, atoms: Atoms) -> dict[str, Any]:
        """The per-sphere keywords for these atoms, except `radii`."""
        found = {}
        for name, value in self._given.items():
            if name in _TUPLES:
                found[name] = [self._select_parts(name, parts, atoms) for parts in value]
            elif name != "radii":
                found[name] = self._select(name, value, _EACH[name], atoms)
        return found

    def _select_parts(self, name: str, parts: Any, atoms: Atoms) -> Any:
        if not isinstance(parts, tuple | list) or len(parts) != len(_TUPLES[name]):
            return parts  # `Problem` will say what is wrong with it.
        return [self._select(name, *own, atoms) for own in zip(parts, _TUPLES[name], strict=True)]

    def _select(self, name: str, value: Any, dimensions: int, atoms: Atoms) -> Any:
        if isinstance(value, Mapping):
            for kind in set(atoms.types.tolist()) - value.keys():
                raise InputError(f"it has no value for the type {kind}", name)
            return [value[kind] for kind in atoms.types.tolist()]
        if callable(value) or np.ndim(value) <= dimensions:
            return value
        assert self._first is not None
        if len(value) != len(self._first):
            raise InputError(f"expected {len(self._first)} values, but got {len(value)}", name)
        for new in np.setdiff1d(atoms.ids, self._first):
            raise InputError(f"it has no value for the new atom {new}; map types to values", name)
        return np.asarray(value)[np.searchsorted(self._first, atoms.ids)]


def turned(quaternions: Array, angles: Array) -> Array:
    """Rotates each quaternion by the rotation vector (axis times angle) in its row of `angles`."""
    half = 0.5 * np.linalg.norm(angles, axis=1, keepdims=True)
    cosine, axis = np.cos(half), 0.5 * np.sinc(half / np.pi) * angles
    real, vector = quaternions[:, :1], quaternions[:, 1:]
    along = np.sum(axis * vector, axis=1, keepdims=True)
    return np.hstack(
        [cosine * real - along, cosine * vector + real * axis + np.cross(axis, vector)]
    )
