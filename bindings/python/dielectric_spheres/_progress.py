"""Reports the progress of a solve, on standard error or to the caller's function."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeAlias

from .errors import InputError


@dataclass(frozen=True)
class Progress:
    """The progress of a solve, whose relative `residual` has to fall below `tolerance`."""

    iterations: int
    residual: float
    tolerance: float


Watcher: TypeAlias = bool | Callable[[Progress], object] | None


def _show(now: Progress) -> None:
    line = f"iteration {now.iterations}: residual {now.residual:.1e} of {now.tolerance:.1e}"
    print(f"\r{line}", end="", file=sys.stderr, flush=True)


@contextmanager
def watching(progress: Watcher) -> Iterator[Callable[[int, float, float], bool] | None]:
    """Yields the callback for the compiled solver, which continues while it returns `True`."""
    if progress is None or progress is False:
        yield None
        return
    callback = _show if progress is True else progress
    if not callable(callback):
        raise InputError(f"expected True, False or a function, but got {progress!r}", "progress")

    def report(iterations: int, residual: float, tolerance: float) -> bool:
        answer = callback(Progress(iterations, residual, tolerance))
        return answer is None or bool(answer)

    try:
        yield report
    finally:
        if progress is True:
            print(file=sys.stderr)
