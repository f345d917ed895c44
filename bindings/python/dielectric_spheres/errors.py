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


# Patterns in the subject of a Rust error, and the Python argument that each points to. The first
# match wins.
_ARGUMENTS = (
    ("applied potential", "applied_potential"),
    ("gap of a contact", "gap"),
    ("to remove", "spheres"),
    ("point charge", "point_charges"),
    ("probe", "points"),
    ("^the floor", "floor"),
    ("^the ceiling", "ceiling"),
    ("core", "cores"),
    ("regulat", "charge_regulation"),
    ("formulation", "formulation"),
    ("CG", "solver"),
    ("background", "neutralising_background"),
    ("field", "uniform_field"),
    ("Debye", "debye_length"),
    ("patch", "patches"),
    ("interior", "interior_charges"),
    ("free.charge|function", "free_charge"),
    ("group", "groups"),
    ("quaternion", "quaternions"),
    ("direction", "directions"),
    ("ionic", "ionic_strength"),
    ("temperature", "temperature"),
    ("Coulomb|units", "units"),
    ("medium", "medium"),
    ("potential", "potentials"),
    ("edge", "periodic_cell"),
    ("vector|image", "periodic_vectors"),
    ("least gap", "min_gap"),
    ("centre|position|gap", "centers"),
    ("radi", "radii"),
    ("permittivity", "permittivity"),
    ("accuracy", "accuracy"),
    ("degree", "degree"),
    ("tolerance", "tolerance"),
    ("charge", "charges"),
)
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
        names = (name for pattern, name in _ARGUMENTS if re.search(pattern, subject))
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
