from collections.abc import Callable, Sequence
from os import PathLike
from typing import Any, final

import numpy as np
from numpy.typing import NDArray
from typing_extensions import Self

__all__ = [
    "AlternatingSolution",
    "Builder",
    "Frame",
    "Frequencies",
    "Problem",
    "Reader",
    "Solution",
    "Stepper",
    "__version__",
    "command",
    "debye_length",
    "losses",
    "project",
]
__version__: str

def command(words: Sequence[str]) -> int: ...
def debye_length(
    system: str | float, ionic_strength: float, temperature: float, medium: float
) -> float: ...
def losses(system: str | float, pairs: NDArray[np.float64]) -> NDArray[np.float64]: ...
def project(
    density: Callable[[NDArray[np.float64]], float], degree: int | None, accuracy: float
) -> NDArray[np.float64]: ...

@final
class Builder:
    def __new__(cls, spheres: NDArray[np.float64]) -> Self: ...
    def add(self, name: str, table: NDArray[np.float64]) -> None: ...
    def set(self, name: str, value: object) -> None: ...

@final
class Problem:
    def __new__(cls, builder: Builder, threads: int) -> Self: ...
    def solve(
        self, guess: Solution | None, progress: Callable[[int, float, float], bool] | None
    ) -> Solution: ...
    def solve_ac(
        self, frequencies: Frequencies, progress: Callable[[int, float, float], bool] | None
    ) -> AlternatingSolution: ...
    def spectrum(
        self, frequencies: Frequencies, progress: Callable[[int, float, float], bool] | None
    ) -> NDArray[np.complex128]: ...
    def stepper(self) -> Stepper: ...
    def matrix(
        self, name: str, progress: Callable[[int, float, float], bool] | None
    ) -> NDArray[np.float64]: ...

@final
class Stepper:
    def set(self, name: str, value: object) -> None: ...
    def has_undone(self) -> bool: ...
    def count(self) -> int: ...
    def solve(self, progress: Callable[[int, float, float], bool] | None) -> Solution: ...

@final
class Solution:
    def number(self, name: str) -> Any: ...
    def array(self, name: str, sphere: int) -> NDArray[np.float64]: ...
    def probe(self, points: NDArray[np.float64], is_field: bool) -> NDArray[np.float64]: ...
    def shrinkage_forces(self) -> list[NDArray[np.float64]]: ...
    def charge_density(
        self, sphere: int, directions: NDArray[np.float64]
    ) -> NDArray[np.float64]: ...
    def contacts(
        self, gap: float, progress: Callable[[int, float, float], bool] | None
    ) -> dict[str, Any]: ...
    def compare(self, other: Solution, is_relative: bool) -> float: ...
    def report(self) -> dict[str, Any]: ...
    def write(self, path: str | PathLike[str], source: Frame | None) -> None: ...
    def write_grid(
        self,
        path: str | PathLike[str],
        low: Sequence[float],
        high: Sequence[float],
        points: Sequence[int],
    ) -> None: ...

@final
class Reader:
    def __new__(
        cls,
        path: str | PathLike[str],
        columns: str | None,
        format: str | None,
        encoding: str | None,
        decimal: str | None,
    ) -> Self: ...
    def next(self) -> Frame | None: ...

@final
class Frame:
    def fields(self) -> dict[str, Any]: ...
    def sorted(self) -> Frame: ...
    def bodies(
        self, common: Sequence[float | None], species: Sequence[tuple[str, Sequence[float | None]]]
    ) -> list[NDArray[np.float64]]: ...

@final
class Frequencies:
    def __new__(
        cls,
        media: NDArray[np.complex128],
        permittivities: NDArray[np.complex128],
        cores: Sequence[tuple[NDArray[np.float64], NDArray[np.complex128]]],
        field: Sequence[complex],
        potential: Sequence[Callable[[NDArray[np.float64]], NDArray[np.float64]] | None],
    ) -> Self: ...

@final
class AlternatingSolution:
    def fields(self) -> dict[str, Any]: ...
    def probe(self, points: NDArray[np.float64], is_field: bool) -> NDArray[np.complex128]: ...
