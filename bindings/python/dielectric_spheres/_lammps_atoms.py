"""The atoms of LAMMPS as spheres and point charges, in the order of their ids."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._arguments import Array
from ._lammps_script import group_index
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
    """A selection of atoms.

    `rows` are their indices in the per-atom arrays of LAMMPS. `labels` tell them apart from step to
    step, as `Labels` explains.
    """

    rows: Integers
    ids: Integers
    labels: Integers
    types: Integers
    centers: Array
    charges: Array

    def __getitem__(self, chosen: Any) -> Atoms:
        return Atoms(*(array[chosen] for array in vars(self).values()))

    def __len__(self) -> int:
        return len(self.ids)


class Labels:
    """Numbers the atoms for good, since LAMMPS may renumber their ids and use an id again.

    A `fix store/state` carries the labels along with the atoms. Unlike `fix property/atom`, it adds
    nothing to data files. A new atom inherits whatever label its row last held, but LAMMPS does
    reset its groups, so a group marks the atoms whose label is valid.
    """

    def __init__(self, lmp: Any, name: str) -> None:
        """Creates the group and the fix, both with the id `name`."""
        self._lmp, self._name, self._used = lmp, name, 0
        # A restart file may have brought the group along, with its members.
        lmp.commands_list([f"group {name} empty", f"group {name} clear"])
        lmp.command(f"fix {name} {name} store/state 0 id")
        self._bit = np.int32(1) << np.int32(group_index(lmp, name))

    def of(self, rows: Integers) -> Integers:
        """The labels of the atoms in `rows`. New atoms get the next numbers, in this order."""
        # The style 1 is per atom, and the type 1 a vector.
        labels = self._lmp.numpy.extract_fix(self._name, 1, 1)
        groups = self._lmp.numpy.extract_atom("mask")
        new = rows[groups[rows] & self._bit == 0]
        labels[new] = self._used + np.arange(len(new))
        groups[new] |= self._bit
        self._used += len(new)
        return np.asarray(labels[rows], dtype=np.int64)


def cell_of(lmp: Any) -> tuple[Array, NDArray[np.bool_]]:
    """The edges of the box as rows, and which of them are periodic."""
    low, high, xy, yz, xz, periodic, _ = lmp.extract_box()
    cell = np.diag(np.subtract(high, low)) + np.array([[0, 0, 0], [xy, 0, 0], [xz, yz, 0]])
    return cell, np.array(periodic, dtype=bool)


def read_atoms(lmp: Any, ids: NDArray[Any], centers: Array, labels: Labels | None) -> Atoms:
    """Reads all atoms, unwrapped so that the energy in a field does not jump at a periodic face.

    Without `labels`, the ids serve as labels.
    """
    rows = np.argsort(ids)
    # LAMMPS packs the three image flags, which count crossings of the box, into one number.
    bits, middle = (lmp.extract_setting(name) for name in ("IMGBITS", "IMGMAX"))
    packed = np.asarray(lmp.numpy.extract_atom("image")[rows], dtype=np.int64)[:, None]
    crossings = ((packed >> (bits * np.arange(3))) & (2**bits - 1)) - middle
    types, charges = (lmp.numpy.extract_atom(name)[rows] for name in ("type", "q"))
    unwrapped = centers[rows] + crossings @ cell_of(lmp)[0]
    own = ids[rows] if labels is None else labels.of(rows)
    return Atoms(rows, ids[rows], own, types, unwrapped, charges)


def _has_parts(name: str, parts: Any) -> bool:
    return isinstance(parts, tuple | list) and len(parts) == len(_TUPLES[name])


def _is_array(value: Any, dimensions: int) -> bool:
    """Whether `value` has an entry for each atom, if one entry has the array rank `dimensions`."""
    return not (isinstance(value, Mapping) or callable(value)) and np.ndim(value) > dimensions


class Properties:
    """The per-sphere keywords. An array has a value for each atom of the first step, by id."""

    def __init__(self, keywords: dict[str, Any]) -> None:
        """Removes the per-sphere keywords from `keywords`, and keeps them."""
        self._given = {name: keywords.pop(name) for name in (*_EACH, *_TUPLES) if name in keywords}
        self._first: Integers | None = None

    def __contains__(self, name: str) -> bool:
        value = self._given.get(name)
        return value is not None and not (name in _TUPLES and len(value) == 0)

    def has_arrays(self) -> bool:
        """Whether any value is given atom by atom."""
        for name, value in self._given.items():
            if name in _TUPLES:
                lists = (parts for parts in value if _has_parts(name, parts))
                pairs = [own for parts in lists for own in zip(parts, _TUPLES[name], strict=True)]
            else:
                pairs = [(value, _EACH[name])]
            if any(_is_array(*own) for own in pairs):
                return True
        return False

    def radii(self, lmp: Any, atoms: Atoms) -> Array:
        """The radii of `atoms`, which must be all atoms of the simulation."""
        if self._first is None:
            self._first = atoms.labels
        if "radii" not in self:
            return np.asarray(lmp.numpy.extract_atom("radius")[atoms.rows])
        return np.broadcast_to(self._select("radii", self._given["radii"], 0, atoms), len(atoms))

    def potentials(self, atoms: Atoms) -> Any:
        """The keyword `potentials` for these atoms, or None."""
        return self._select("potentials", self._given.get("potentials"), 0, atoms)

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
        if not _has_parts(name, parts):
            return parts  # `Problem` will say what is wrong with it.
        return [self._select(name, *own, atoms) for own in zip(parts, _TUPLES[name], strict=True)]

    def _select(self, name: str, value: Any, dimensions: int, atoms: Atoms) -> Any:
        if isinstance(value, Mapping):
            for kind in set(atoms.types.tolist()) - value.keys():
                raise InputError(f"it has no value for the type {kind}", name)
            return [value[kind] for kind in atoms.types.tolist()]
        if not _is_array(value, dimensions):
            return value
        assert self._first is not None
        if len(value) != len(self._first):
            raise InputError(f"expected {len(self._first)} values, but got {len(value)}", name)
        for new in atoms.ids[~np.isin(atoms.labels, self._first)]:
            raise InputError(f"it has no value for the new atom {new}; map types to values", name)
        return np.asarray(value)[np.searchsorted(self._first, atoms.labels)]


def turned(quaternions: Array, angles: Array) -> Array:
    """Rotates each quaternion by the rotation vector (axis times angle) in its row of `angles`."""
    half = 0.5 * np.linalg.norm(angles, axis=1, keepdims=True)
    cosine, axis = np.cos(half), 0.5 * np.sinc(half / np.pi) * angles
    real, vector = quaternions[:, :1], quaternions[:, 1:]
    along = np.sum(axis * vector, axis=1, keepdims=True)
    return np.hstack(
        [cosine * real - along, cosine * vector + real * axis + np.cross(axis, vector)]
    )
