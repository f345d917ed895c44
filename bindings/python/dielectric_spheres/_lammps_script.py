"""Refuses, or warns of, settings of a LAMMPS input script that the coupling cannot honour."""

from __future__ import annotations

import re
import tempfile
from pathlib import Path
from typing import Any

from .errors import InputError, _warn

# Pair styles that compute the electrostatics of the charges, by their names in LAMMPS's manual.
_COULOMB = re.compile(
    r"coul|dipole|tip4p|thole|comb|reax|eim|smtbq|amoeba|hippo|vashishta|lepton/c"
)

# Fixes that read or replace the force that has been summed so far. LAMMPS applies fixes in order.
_AFTER_ALL_FORCES = {
    "aveforce",
    "damping/cundall",
    "flow/gauss",
    "freeze",
    "lineforce",
    "neb",
    "pafi",
    "planeforce",
    "rattle",
    "setforce",
    "shake",
    "store/force",
}


def _refuse(condition: object, reason: str) -> None:
    if condition:
        raise InputError(reason, "lmp")


def check_styles(lmp: Any, pair_styles: str | None = None) -> None:
    """Checks the run, pair and kspace styles. This issues no command, so it works during a run."""
    _refuse(
        lmp.extract_global("respa_levels"),
        "run_style respa never applies fix external; use run_style verlet",
    )
    found = _COULOMB.search(pair_styles or lmp.extract_global("pair_style") or "")
    _refuse(
        found or lmp.extract_global("kspace_style") not in (None, "none"),
        "its pair style or kspace style would count the charges twice; use a pair style without"
        " Coulomb forces, and kspace_style none",
    )


def _info(lmp: Any, topics: str) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "info.txt"
        lmp.command(f'info {topics} out overwrite """{path}"""')
        return path.read_text()


def group_index(lmp: Any, name: str) -> int:
    """The number of a group, which is the place of its bit in the atoms' `mask`."""
    groups = re.findall(r"^Group\[ *(\d+)\]: +(\S+)", _info(lmp, "groups"), re.MULTILINE)
    return next(int(index) for index, key in groups if key == name)


def check_script(lmp: Any, name: str) -> set[str]:
    """Checks the whole script for the fix `name`, between runs. Returns the ids of all fixes."""
    _refuse(
        lmp.extract_setting("world_size") != 1 or lmp.extract_setting("dimension") != 3,
        "it must run on one rank, in three dimensions",
    )
    info = _info(lmp, "system fixes")
    check_styles(
        lmp, " ".join(re.findall(r"^(?:Pair style|Hybrid sub-styles).*", info, re.MULTILINE))
    )
    fixes = dict(re.findall(r"^Fix\[ *\d+\]: +(\S+), +style = (\S+),", info, re.MULTILINE))
    order = [*fixes, name]
    for key, style in fixes.items():
        _refuse(
            style.startswith("efield"),
            f"fix {key} ({style}) would not polarise the spheres; remove it, and give the field"
            " as uniform_field or applied_potential",
        )
        _refuse(
            style in _AFTER_ALL_FORCES and order.index(key) < order.index(name),
            f"fix {key} ({style}) would not see the electrostatic forces, which are added after"
            " it; define it after the FixExternal is made",
        )
    if lmp.extract_global("nbonds") and any(own != 1 for own in lmp.extract_global("special_coul")):
        _warn(
            "special_bonds has no effect on the spheres, which polarise each other however they"
            " are bonded; use special_bonds coul 1 1 1"
        )
    return set(fixes)


def point_out_new_fixes(lmp: Any, checked: set[str]) -> None:
    """Warns of fixes that have not been checked, since their style cannot be queried during a run.

    LAMMPS's internal fixes, whose ids have capitals, are ignored.
    """
    new = {key for key in lmp.available_ids("fix") if not re.search("[A-Z]{4}", key)} - checked
    if new:
        checked |= new
        _warn(
            f"the fixes {', '.join(sorted(new))} have not been checked, and a fix efield would not"
            " polarise the spheres; start runs with FixExternal.run, which checks them"
        )
