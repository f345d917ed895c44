"""How N charged dielectric spheres polarise each other: induced charge, energy and forces.

>>> import dielectric_spheres as ds
>>> result = ds.solve([[0, 0, 0], [0, 0, 4.1]], [3, 1], permittivity=40, charges=1)
>>> bool(result.forces[1, 2] < 0)  # this close, like charges attract
True

`Problem` explains all keyword arguments. The modules `ase` and `lammps` supply the forces to the
Atomic Simulation Environment and to LAMMPS.
"""

from ._alternating import AlternatingSolution, complex_permittivity, solve_ac, spectrum
from ._core import __version__
from ._files import Frame, read, read_frames
from ._problem import Problem, debye_length, solve
from ._progress import Progress
from ._solution import ChargeDensity, Contacts, Report, Solution
from ._stepper import Stepper
from ._wall import Wall
from .errors import (
    CancelledError,
    DielectricWarning,
    Error,
    FileError,
    InputError,
    NotConvergedError,
    OverlapError,
    ResonanceError,
    TooLargeError,
)

__all__ = [
    "AlternatingSolution",
    "CancelledError",
    "ChargeDensity",
    "Contacts",
    "DielectricWarning",
    "Error",
    "FileError",
    "Frame",
    "InputError",
    "NotConvergedError",
    "OverlapError",
    "Problem",
    "Progress",
    "Report",
    "ResonanceError",
    "Solution",
    "Stepper",
    "TooLargeError",
    "Wall",
    "__version__",
    "complex_permittivity",
    "debye_length",
    "read",
    "read_frames",
    "solve",
    "solve_ac",
    "spectrum",
]
