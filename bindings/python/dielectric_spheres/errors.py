"""The exceptions and the warning of this package."""

from __future__ import annotations

import inspect
import re
import warnings
from typing import Any


class Error(Exception):
    """The base of all exceptions of this package."""


class InputError(Error, ValueError):
    """A bad argument. Its name leads the message, and is `argument` if one alone is at fault."""

    def __init__(self, message: str, argument: str | None = None) -> None:
        super().__init__(f"{argument}: {message}" if argument else message)
        self.argument = argument


class OverlapError(InputError):
    """Spheres overlap, and there is no `min_gap`."""


class NotConvergedError(Error, RuntimeError):
    """The tolerance or the accuracy was not reached.

    For an accuracy in a steady field, `best` is the last `Solution` that was found, and else None.
    """

    best: Any = None


class ResonanceError(NotConvergedError):
    """An alternating field meets a resonance without loss, so there is no finite solution."""


class TooLargeError(Error, MemoryError):
    """The solve would need more than `memory_limit`."""


class CancelledError(Error):
    """The progress callback returned `False`."""


class FileError(Error, ValueError):
    """A file cannot be understood, or a result not be written in its format."""


class DielectricWarning(UserWarning):
    """A degree that is too low, or something in a file that was skipped or supposed."""


# The first pattern that the library's words match gives the argument.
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
# What the library's messages call things, and what they are here.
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
    """`best` is a compiled solution, which the call that has failed wraps as a `Solution`."""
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
    """Warns at the first line outside this package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, DielectricWarning, stacklevel=level)
