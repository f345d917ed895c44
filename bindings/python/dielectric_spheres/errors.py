"""The exceptions and the warning of this package."""

from __future__ import annotations

import inspect
import re
import warnings
from typing import Any


class Error(Exception):
    """The base of all exceptions of this package."""


class InputError(Error, ValueError):
    """An argument is invalid.

    If a single argument is at fault, its name starts the message and is the attribute `argument`.
    """

    def __init__(self, message: str, argument: str | None = None) -> None:
        super().__init__(f"{argument}: {message}" if argument else message)
        self.argument = argument


class OverlapError(InputError):
    """Spheres overlap. Move them apart, or give `min_gap` to shrink them."""


class NotConvergedError(Error, RuntimeError):
    """The tolerance or the accuracy was not reached.

    If a solve in a steady field missed its accuracy, `best` is the last `Solution` that it found.
    Otherwise `best` is None.
    """

    best: Any = None


class ResonanceError(NotConvergedError):
    """An alternating field excites a lossless resonance, so there is no finite solution."""


class TooLargeError(Error, MemoryError):
    """The solve would need more memory than `memory_limit` allows."""


class CancelledError(Error):
    """The progress callback returned `False`."""


class FileError(Error, ValueError):
    """A file cannot be parsed, or a result cannot be written in the requested format."""


class DielectricWarning(UserWarning):
    """A warning, as of too low a degree, or of something skipped or assumed in reading a file."""


# For each argument, a pattern for the start of the subject of a Rust error. The subject is the body
# or the quantity that is out of range, or the reason of a conflict. A reason often mentions other
# arguments in passing, so a word anywhere in it would not do. The first match wins, and a subject
# that matches nothing blames no argument.
_ARGUMENTS = {
    "accuracy": "accuracy|is given both a degree",
    "applied_potential": "[^;]*applied potential",
    "ceiling": "ceiling",
    "centers": "centre|position|gap to|has the same centre|has conductors that overlap",
    "charge_regulation": "(is a conductor, which has no )?charge regulation|regulates",
    "charges": "charge$",
    "cores": "has (a|both) core|[^;]* of a core$",
    "debye_length": "Debye length|has an electrolyte .salt., which screens",
    "directions": "direction",
    "floor": "floor",
    "formulation": "[^;]*paper's formulations",
    "free_charge": "(number of )?free-charge|value of the function",
    "gap": "greatest gap",
    "groups": "is a dielectric, which cannot be in a group",
    "interior_charges": "(offset of an |has two )?interior charge|has a permittivity of zero",
    "ionic_strength": "ionic strength",
    "medium": "(size of the )?medium",
    "min_gap": "least gap",
    "neutralising_background": "has a neutralising background",
    "patches": "([^;]* of a )?patch",
    "periodic_cell": "edge of",
    "periodic_vectors": "(number of |length of a |has )?lattice vector",
    "permittivity": "(size of the )?permittivity",
    "point_charges": "point charge",
    "points": "probe",
    "potentials": (
        "potential$|is given both a potential|is held at a fixed potential,"
        "|is a dielectric, which cannot be held|was not built as a conductor"
    ),
    "quaternions": "(length of the )?quaternion",
    "radii": "radius",
    "solver": "(asks for )?CG",
    "spheres": "is named twice",
    "temperature": "temperature",
    "tolerance": "tolerance",
    "uniform_field": "(has a )?uniform field|field along|is joined to its own image along the field",
    "units": "Coulomb constant|has units",
}
# Rust names in the library's messages, and their Python replacements.
_NAMES = (
    ("DielectricProblem::shrink_to_gap, or at each step with ", ""),
    (r"Sphere::with_interior_charge\(offset, charge\)", "interior_charges"),
    ("Sphere::conductor", "an infinite permittivity"),
    ("with_potential", "potentials"),
    ("with_charge", "charges"),
    ("Wall::", "Wall."),
    (r"(Solver|Formulation|Units)::(\w+)", lambda found: f'{found[1]}="{found[2]}"'.lower()),
    ("(DielectricProblem|ReadOptions|Defaults)::", ""),
)


def _make(kind: str, message: str, subject: str, best: object) -> Error:
    """Makes the exception of the class `kind` for an error of the Rust library.

    `subject` is the text from which the argument at fault is found. `best` is a compiled solution,
    which the failed call then wraps as a `Solution`.
    """
    for pattern, name in _NAMES:
        message = re.sub(pattern, name, message)
    found: type[Error] = globals()[kind]
    if issubclass(found, InputError):
        subject = subject.removeprefix("the ")
        names = (name for name, pattern in _ARGUMENTS.items() if re.match(pattern, subject))
        return found(message, next(names, None))
    error = found(message)
    if isinstance(error, NotConvergedError) and best is not None:
        error.best = best
    return error


def _warn(message: str) -> None:
    """Issues a warning that points to the first calling line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DielectricWarning, stacklevel=level)
