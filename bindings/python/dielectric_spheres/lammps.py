"""Forces, torques, energy and virial for LAMMPS, through `fix external`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _arguments as given
from ._arguments import Array
from ._lammps_atoms import Atoms, Labels, Properties, cell_of, read_atoms, turned
from ._lammps_script import check_script, check_styles, point_out_new_fixes
from ._problem import Problem
from ._solution import Solution
from ._stepper import Stepper
from .errors import InputError, _warn

# The keywords that the coupling sets itself, and the commands of LAMMPS that decide them.
_FROM_LAMMPS = {
    "centers": "create_atoms or read_data",
    "charges": "set ... charge",
    "periodic_cell": "boundary",
    "periodic_vectors": "boundary",
    "units": "units",
}
# The library's advice that names one of these keywords, and what a script can do instead.
_ADVICE = {
    "give one or two level vectors to periodic_vectors": "use boundary p p f",
    "give its net charge with charges": "give its net charge with LAMMPS's set ... charge",
}
# The keywords that give a sphere an uneven charge, so that its orientation matters.
_UNEVEN = ("patches", "interior_charges", "free_charge")


def _is_dynamics(lmp: Any) -> bool:
    """Whether LAMMPS is in a `run`. The iterations of `minimize` advance the step number too."""
    # The C function returns 1 in a run, and 2 in a minimisation.
    return bool(lmp.lib.lammps_is_running(lmp.lmp) == 1)


class FixExternal:
    """Adds the electrostatics of all atoms to a LAMMPS simulation, in place of its Coulomb styles.

    The charges, the radii, the box, the units and the `dielectric` constant come from LAMMPS, which
    must run on one MPI rank. An atom without a diameter is a point charge. Atoms may be added and
    deleted during a run. Create this object before any fix that acts on the total force, such as
    `freeze` or `setforce`.

    With `join_touching_conductors`, a run writes the charge that flows between conductors to the
    atoms' `q`, so it stays where it went.

    Args:
        lmp: A `lammps.lammps` instance whose box has been created. Its atoms need charges and
            radii, as with `atom_style hybrid sphere charge`.
        name: The id of the `fix external` that is created.
        keywords: The keywords of `Problem`. A per-sphere argument may be a dictionary from atom
            types to values, or an array in the order of the atom ids at the first step. The values
            stay with their atoms if the ids change. `radii` overrides the radii of the atoms.

    Attributes:
        solution: The latest `Solution`. Its spheres and its point charges are each in the order of
            their atom ids.
        orientations: The quaternion of each sphere, if the spheres have an uneven charge. It is the
            atom's own `quat` if there is one, and is otherwise integrated from the angular velocity
            since the first step.

    Raises:
        InputError: If the input script has a setting that the coupling cannot honour.
    """

    def __init__(self, lmp: Any, *, name: str = "dielectric_spheres", **keywords: Any) -> None:
        for key in keywords.keys() & set(_FROM_LAMMPS):
            raise InputError(
                f"this comes from LAMMPS; remove the keyword, and use {_FROM_LAMMPS[key]}", key
            )
        self._lmp, self._name = lmp, name
        self._properties = Properties(keywords)
        self._fixed_points = keywords.pop("point_charges", None)
        self._keywords = keywords
        self._turns = any(key in self._properties for key in _UNEVEN)
        flags = ["q_flag"] + ["torque_flag"] * self._turns
        flags += ["radius_flag"] * ("radii" not in self._properties)
        if not all(lmp.extract_setting(flag) == 1 for flag in flags):
            message = "its atoms need charges and radii, and with uneven charge torques too"
            raise InputError(f"{message}; use atom_style hybrid sphere charge", "lmp")
        self._checked = check_script(lmp, name) | {name}
        # Without arrays or orientations, mistaking one atom for another only costs iterations.
        self._labels = None
        if self._turns or self._properties.has_arrays():
            self._labels = Labels(lmp, f"{name}_labels")
            self._checked.add(f"{name}_labels")

        self._stepper: Stepper | None = None
        # The medium, the Coulomb constant and the periodic directions that the stepper was made
        # for, and then its spheres and their radii at the last step.
        self._setting: object = None
        self._spheres: Atoms | None = None
        self._radii = np.empty(0)
        self._step = 0
        # The first failure of a run, and whether `run` is waiting to raise it.
        self._error: BaseException | None = None
        self._is_in_run = False
        # After a failure has ended a run: the seconds that were left of the script's time limit.
        self._time_left: float | None = None
        self.solution: Solution | None = None
        self.orientations = np.empty((0, 4))
        lmp.command(f"fix {name} all external pf/callback 1 1")
        lmp.command(f"fix_modify {name} energy yes virial yes")
        lmp.set_fix_external_callback(name, self._callback, self)

    def run(self, steps: int) -> None:
        """Checks the input script, runs `steps` time steps, and raises the error if a solve fails.

        Under LAMMPS's own `run` command, a failed solve also ends the run, but its exception can
        only be printed.
        """
        self._checked = check_script(self._lmp, self._name)
        self._error = None
        self._restore_time_limit()
        self._is_in_run = True
        try:
            self._lmp.command(f"run {steps}")
        finally:
            # If LAMMPS fails too, the failed solve came first and is the likely cause.
            self._is_in_run = False
            self._restore_time_limit()
            error, self._error = self._error, None
            if error is not None:
                raise error

    def _restore_time_limit(self) -> None:
        """Restores the time limit, which a failure sets to zero in order to end the run."""
        left, self._time_left = self._time_left, None
        if left is not None:
            self._lmp.command(f"timer timeout {max(round(left), 1) if left > 0 else 'off'}")

    def _callback(
        self, _: object, step: int, count: int, ids: NDArray[Any], centers: Array, forces: Array
    ) -> None:
        lmp = self._lmp
        try:
            energy, virial = 0.0, np.zeros((3, 3))
            if self._stepper is None or step != self._step + 1:
                check_styles(lmp)
                point_out_new_fixes(lmp, self._checked)
            if count > 0:
                forces[:count] = 0.0
                atoms = read_atoms(lmp, ids[:count], centers, self._labels)
                energy, virial = self._act(atoms, step, forces)
            symmetric = 0.5 * (virial + virial.T)
            lmp.fix_external_set_energy_global(self._name, energy)
            # LAMMPS's order is xx, yy, zz, xy, xz, yz.
            lmp.fix_external_set_virial_global(
                self._name, symmetric.flat[[0, 4, 8, 1, 2, 5]].tolist()
            )
        except BaseException as error:
            if isinstance(error, InputError):
                for advice, instead in _ADVICE.items():
                    error.args = (str(error).replace(advice, instead),)
            # An exception cannot pass through LAMMPS, so keep it for `run` and force a timeout.
            self._error = self._error or error
            self.solution, self._stepper, forces[:] = None, None, 0.0
            lmp.fix_external_set_energy_global(self._name, float("nan"))
            if self._time_left is None:
                self._time_left = lmp.get_thermo("timeremain")
            lmp.force_timeout()
            if not self._is_in_run:
                raise  # ctypes prints it.

    def _act(self, atoms: Atoms, step: int, forces: Array) -> tuple[float, Array]:
        """Writes the `forces`, adds the torques, and returns the energy and the virial."""
        radii = self._properties.radii(self._lmp, atoms)
        spheres, points = atoms[radii != 0], atoms[(radii == 0) & (atoms.charges != 0)]
        found = self.solution = self._solve(spheres, radii[radii != 0], points, step)
        # A minimisation only tries positions out, so its contacts must leave no trace.
        if self._keywords.get("join_touching_conductors") and _is_dynamics(self._lmp):
            self._keep_charges(spheres, found)
        forces[spheres.rows] = found.forces
        forces[points.rows] = found.point_charge_forces[: len(points)]
        if self._turns:
            self._lmp.numpy.extract_atom("torque")[spheres.rows] += found.torques
        if self._keywords.get("applied_potential") is not None and cell_of(self._lmp)[1].any():
            _warn("a periodic box with an applied potential has no virial, so its pressure is NaN")
            return found.interaction_energy, np.full((3, 3), np.nan)
        # The force of a uniform field on the net charges is external, so it is taken out of the
        # virial. Its term would grow as the charges drift.
        moment = found.net_charges @ spheres.centers + points.charges @ points.centers
        field = self._keywords.get("uniform_field")
        pull = 0.0 if field is None else np.outer(moment, field)
        return found.interaction_energy, found.virial - pull

    def _keep_charges(self, spheres: Atoms, found: Solution) -> None:
        """Adds the charge that has flowed to each floating conductor to its `q` in LAMMPS.

        The members of `groups` are included, since a conductor that touches one draws on them all.
        """
        held = np.full(len(spheres), self._properties.potentials(spheres), dtype=float)
        potentials = found.conductor_potentials
        floating = ~np.isnan(potentials) & np.isnan(held)
        flow = np.where(floating, found.net_charges - spheres.charges, 0.0)
        # In an electrolyte, a cluster keeps its charge only to the tolerance, and that error would
        # add up over the steps. So the flows are balanced, except where a fixed potential feeds them.
        walls = (self._keywords.get(name) for name in ("floor", "ceiling"))
        fixed = [wall.potential for wall in walls if wall and wall.potential is not None]
        closed = np.where(np.isin(potentials, np.append(held, fixed)), 0.0, flow)
        if closed.any():
            flow -= closed.sum() * (np.abs(closed) / np.abs(closed).sum())
        self._lmp.numpy.extract_atom("q")[spheres.rows] += flow

    def _medium(self) -> float:
        scripted, own = self._lmp.extract_global("dielectric"), self._keywords.get("medium")
        if own is not None and scripted not in (1.0, own):
            raise InputError(f"it is {own}, but the script says dielectric {scripted}", "medium")
        return given.number("medium", scripted if own is None else own)

    def _solve(self, spheres: Atoms, radii: Array, points: Atoms, step: int) -> Solution:
        cell, periodic = cell_of(self._lmp)
        vectors = cell[periodic] if periodic.any() else None
        table = np.column_stack([points.centers, points.charges])
        if self._fixed_points is not None:
            table = np.vstack([table, given.point_charges(self._fixed_points)])
        setting = (self._medium(), self._lmp.extract_global("qqr2e"), periodic.tolist())
        stepper = self._follow(spheres, radii) if setting == self._setting else None
        if stepper is None:
            keywords: dict[str, Any] = self._keywords | {"medium": setting[0]}
            stepper = Problem(
                spheres.centers,
                radii,
                charges=spheres.charges,
                point_charges=(table[:, :3], table[:, 3]),
                periodic_vectors=vectors,
                units=setting[1],
                **self._properties.of(spheres),
                **keywords,
            ).stepper()
        stepper.set_centers(spheres.centers)
        stepper.set_charges(spheres.charges)
        stepper.set_point_charges(table[:, :3], table[:, 3])
        if vectors is not None:
            stepper.set_periodic_vectors(vectors)
        if self._turns:
            self._turn(spheres, step)
            stepper.set_orientations(self.orientations)
        self._stepper, self._setting, self._step = stepper, setting, step
        self._spheres, self._radii = spheres, radii
        return stepper.solve()

    def _follow(self, spheres: Atoms, radii: Array) -> Stepper | None:
        """Updates the stepper for spheres that were added, deleted or resized.

        Returns None if a new stepper is needed, as when the order or the types have changed.
        """
        stepper, old = self._stepper, self._spheres
        if stepper is None or old is None:
            return None
        stays = np.isin(old.labels, spheres.labels, assume_unique=True)
        kept, new = spheres[: stays.sum()], spheres[stays.sum() :]
        if not (
            np.array_equal(kept.labels, old.labels[stays])
            and np.array_equal(kept.types, old.types[stays])
        ):
            return None
        if not stays.all():
            stepper.remove_spheres(~stays)
        if len(new) > 0:
            stepper.insert_spheres(new.centers, radii[len(kept) :], **self._properties.of(new))
        if not np.array_equal(radii[: len(kept)], self._radii[stays]):
            stepper.set_radii(radii)
        return stepper

    def _turn(self, spheres: Atoms, step: int) -> None:
        lmp = self._lmp
        if lmp.extract_setting("quat_flag") == 1:
            self.orientations = np.array(lmp.numpy.extract_atom("quat")[spheres.rows])
            return
        now = np.tile([1.0, 0, 0, 0], (len(spheres), 1))
        if self._spheres is not None:
            old = self._spheres
            _, here, there = np.intersect1d(spheres.labels, old.labels, return_indices=True)
            now[here] = self.orientations[there]
            if step == self._step + 1 and _is_dynamics(lmp) and lmp.get_thermo("elapsed") > 0:
                # When forces are computed, velocity Verlet has the velocities of the half step.
                spin = lmp.numpy.extract_atom("omega")[spheres.rows[here]]
                now[here] = turned(now[here], spin * lmp.extract_global("dt"))
        self.orientations = now
