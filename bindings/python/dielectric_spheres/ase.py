"""A calculator for the Atomic Simulation Environment."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from ase.calculators.calculator import Calculator, PropertyNotImplementedError, all_changes

from ._arguments import Array
from ._problem import Problem
from ._solution import Solution
from ._stepper import Stepper
from .errors import DielectricWarning, InputError

if TYPE_CHECKING:
    from ase import Atoms

# The keywords that the calculator sets itself.
_FROM_ATOMS = ("centers", "charges", "periodic_cell", "periodic_vectors", "units")
# The keywords that can make a field without any charge on the atoms.
_SOURCES = {
    "uniform_field",
    "applied_potential",
    "potentials",
    "patches",
    "interior_charges",
    "free_charge",
    "point_charges",
    "floor",
    "ceiling",
}

# The keywords that are left out when the self-energy of the isolated spheres is computed.
_SURROUNDINGS = {
    "uniform_field",
    "applied_potential",
    "point_charges",
    "floor",
    "ceiling",
    "neutralising_background",
    "min_gap",
    "join_touching_conductors",
}


class DielectricSpheres(Calculator):
    """The energy, forces and stress of atoms that are charged dielectric spheres, in Å, e and eV.

    The calculator takes the keywords of `Problem`, but the positions, the initial charges, the cell
    and `pbc` come from the atoms. `radii` and `permittivity` may also be dictionaries from chemical
    symbols to values. One `Stepper` is reused as long as only the positions, the charges or the
    cell change. The attribute `solution` is the latest `Solution`.

    With `min_gap`, spheres that overlap shrink. The forces and the stress are then still the
    derivatives of the energy, in which each sphere keeps the self-energy of its given radius.
    """

    implemented_properties = ["energy", "free_energy", "forces", "stress", "charges"]  # noqa: RUF012

    def __init__(self, *, radii: object, permittivity: object, **keywords: Any) -> None:
        self._stepper: Stepper | None = None
        self._kind: object = None
        self._alone: tuple[Array, float] | None = None
        self.solution: Solution | None = None
        own = {
            name: keywords.pop(name) for name in ("atoms", "label", "directory") if name in keywords
        }
        super().__init__(**own)
        self.set(radii=radii, permittivity=permittivity, **keywords)

    def set(self, **keywords: Any) -> dict[str, Any]:
        """Changes keywords, and discards the stepper with its history of earlier steps.

        Setting `degree` removes an earlier `accuracy`, and the other way round.
        """
        for name in keywords.keys() & set(_FROM_ATOMS):
            raise InputError("the calculator sets this itself; remove the keyword", name)
        for name, other in (("degree", "accuracy"), ("accuracy", "degree")):
            if keywords.get(name) is not None:
                self.parameters.pop(other, None)
        self.parameters.update(keywords)
        self._stepper, self.results = None, {}
        return keywords

    def __getstate__(self) -> dict[str, Any]:
        """A copy keeps the keywords and the results, but not the stepper or the solution."""
        return {**self.__dict__, "_stepper": None, "solution": None}

    def todict(self, skip_default: bool = True) -> dict[str, Any]:
        """The keywords for a trajectory file. A value that it cannot store becomes its `repr`."""
        plain = bool | int | float | str | np.ndarray | None
        return {
            name: own if isinstance(own, plain) else repr(own)
            for name, own in self.parameters.items()
        }

    def _keywords(self, atoms: Atoms) -> dict[str, Any]:
        given = self.parameters.items()
        return {name: _by_symbol(name, own, atoms) for name, own in given if name != "progress"}

    def _self_energy(self, atoms: Atoms, found: Solution) -> float:
        """The self-energy of the spheres at their given radii, before any shrinking."""
        keywords = self._keywords(atoms)
        radii = np.broadcast_to(keywords["radii"], len(atoms))
        if np.array_equal(found.radii, radii):
            return found.energy - found.interaction_energy
        charges = atoms.get_initial_charges()
        if self._alone is None or not np.array_equal(self._alone[0], charges):
            # The self-energy does not depend on the positions, and distant spheres solve quickly.
            # Any spacing without overlaps would do; at 100 radii they hardly polarise each other.
            side = int(np.cbrt(len(atoms))) + 1
            places = 100 * radii.max() * np.indices((side,) * 3).reshape(3, -1).T[: len(atoms)]
            own = {name: keywords[name] for name in keywords.keys() - _SURROUNDINGS}
            apart = Problem(places, charges=charges, units="metal", **own).solve()
            self._alone = charges, apart.energy - apart.interaction_energy
        return self._alone[1]

    def _step(self, atoms: Atoms) -> Solution:
        vectors = np.asarray(atoms.cell)[atoms.pbc] if atoms.pbc.any() else None
        charges, kind = atoms.get_initial_charges(), (atoms.numbers.tolist(), atoms.pbc.tolist())
        if self._stepper is None or kind != self._kind:
            keywords = self._keywords(atoms)
            if not charges.any() and all(keywords.get(name) is None for name in _SOURCES):
                message = "the atoms have no initial charges, and nothing else makes a field"
                warnings.warn(message, DielectricWarning, stacklevel=2)
            for wall in ("floor", "ceiling"):
                if atoms.pbc.all() and keywords.get(wall) is not None:
                    raise InputError("the atoms must not repeat along z; set pbc[2] = False", wall)
            problem = Problem(
                atoms.positions,
                charges=charges,
                periodic_vectors=vectors,
                units="metal",
                **keywords,
            )
            self._stepper, self._kind, self._alone = problem.stepper(), kind, None
        self._stepper.set_centers(atoms.positions)
        self._stepper.set_charges(charges)
        if vectors is not None:
            self._stepper.set_periodic_vectors(vectors)
        return self._stepper.solve(progress=self.parameters.get("progress"))

    def calculate(
        self,
        atoms: Atoms | None = None,
        properties: Sequence[str] = ("energy",),
        system_changes: Sequence[str] = all_changes,
    ) -> None:
        """Fills `results`. The stress is computed only on request, and needs three cell vectors."""
        super().calculate(atoms, properties, system_changes)
        atoms = self.atoms
        assert atoms is not None
        if system_changes or not self.results or self.solution is None:
            self.results = {}
            found = self.solution = self._step(atoms)
            energy = found.interaction_energy + self._self_energy(atoms, found)
            self.results = {
                "energy": energy,
                "free_energy": energy,
                "forces": found.forces + found.shrinkage_forces()[0],
                "charges": found.net_charges.copy(),
            }
        if "stress" in properties:
            if atoms.cell.rank < 3:
                raise PropertyNotImplementedError("the stress needs a cell of three vectors")
            virial = self.solution.virial + self.solution.shrinkage_forces()[1]
            stress = -0.5 * (virial + virial.T) / atoms.cell.volume
            # ASE's order is xx, yy, zz, yz, xz, xy.
            self.results["stress"] = stress.flat[[0, 4, 8, 5, 2, 1]]


def _by_symbol(name: str, value: Any, atoms: Atoms) -> Any:
    if not isinstance(value, Mapping):
        return value
    for symbol in set(atoms.symbols) - value.keys():
        raise InputError(f"it has no value for {symbol}", name)
    return [value[symbol] for symbol in atoms.symbols]
