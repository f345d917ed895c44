"""Reads particle files, frame by frame."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import Any

from . import _arguments as given
from . import _core
from ._arguments import Array
from ._keywords import checked_keywords
from .errors import FileError, InputError

_FORMATS = ("columns", "xyz", "lammps-dump", "lammps-data", "pqr", "mercury-dpm")
_QUANTITIES = ("radius", "charge", "permittivity")


class Frame:
    """The particles of one frame of a file, in the order of the file.

    A quantity that the file does not have is None.

    Attributes:
        centers: The positions as the file has them, N x 3.
        ids: The file's own name for each particle.
        radii: The radius of each particle.
        charges: The charge of each particle.
        permittivities: The relative permittivity of each particle.
        forces: The forces in a file of results, N x 3.
        torques: The torques in a file of results, N x 3.
        dipoles: The dipole moments in a file of results, N x 3.
        cell: The simulation box, with an edge vector in each row.
        origin: The corner of the box at which its edges start.
        periodic: Whether the system repeats along each edge.
    """

    centers: Array
    ids: list[str] | None
    radii: Array | None
    charges: Array | None
    permittivities: Array | None
    forces: Array | None
    torques: Array | None
    dipoles: Array | None
    cell: Array | None
    origin: Array | None
    periodic: tuple[bool, bool, bool]

    def __init__(self, own: _core.Frame) -> None:
        self._own = own
        vars(self).update(own.fields())

    @property
    def periodic_vectors(self) -> Array | None:
        """The periodic edges of the cell, for the keyword `periodic_vectors` of `Problem`."""
        return (
            self.cell[list(self.periodic)] if self.cell is not None and any(self.periodic) else None
        )

    def bodies(
        self,
        *,
        radius: float | None = None,
        charge: float | None = None,
        permittivity: float | None = None,
        species: Mapping[str | int, Mapping[str, float]] | None = None,
    ) -> dict[str, Any]:
        """The frame's spheres and point charges, as keywords for `solve` or `Problem`.

        `radius`, `charge` and `permittivity` supply values that the file lacks. `species` supplies
        them for each species or atom type, as in `{"Na": {"radius": 0.8, "charge": 1}}`. If the
        file has image flags, the positions are unwrapped with them.
        """
        common = _values(
            "bodies", {"radius": radius, "charge": charge, "permittivity": permittivity}
        )
        each = [(str(name), _values("species", own)) for name, own in (species or {}).items()]
        spheres, points = self._own.bodies(common, each)
        names = ("radii", "permittivity", "charges", "potentials")
        return {
            "centers": spheres[:, :3],
            **dict(zip(names, spheres[:, 3:].T, strict=True)),
            "point_charges": (points[:, :3], points[:, 3]),
        }

    def sorted(self) -> Frame:
        """A copy sorted by particle id, so that all frames have one order, as a `Stepper` needs."""
        return Frame(self._own.sorted())

    def __len__(self) -> int:
        return len(self.centers)

    def __repr__(self) -> str:
        names = (
            name
            for name, own in vars(self).items()
            if own is not None and name not in ("_own", "periodic", "origin")
        )
        return f"<Frame: {len(self)} particles with {', '.join(names)}>"


def _values(name: str, values: Mapping[str, float | None]) -> list[float | None]:
    """The radius, the charge and the permittivity among `values`, with None for a missing one."""
    known = {given.choice(name, key, _QUANTITIES): value for key, value in values.items()}
    return [
        None if known.get(key) is None else given.number(key, known[key]) for key in _QUANTITIES
    ]


@checked_keywords()
def read_frames(
    path: str | PathLike[str],
    *,
    columns: str | Sequence[str] | None = None,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Iterator[Frame]:
    """Reads the frames of a particle file, one at a time.

    The file may have plain columns, or be an XYZ, PQR, MercuryDPM or LAMMPS file, and may be
    gzipped. The keywords are needed only where its content is ambiguous.

    Args:
        columns: The names of the columns, such as "id,_,x,y,z,d".
        format: "columns", "xyz", "lammps-dump", "lammps-data", "pqr" or "mercury-dpm".
        encoding: The text encoding of a file that is not Unicode, such as "windows-1251".
        decimal: The decimal separator, "." or ",".
    """
    if decimal not in (None, ".", ","):
        raise InputError(f'expected "." or ",", but got {decimal!r}', "decimal")
    names = columns if columns is None or isinstance(columns, str) else ",".join(columns)
    kind = None if format is None else given.choice("format", format, _FORMATS)
    return map(Frame, iter(_core.Reader(path, names, kind, encoding, decimal).next, None))


@checked_keywords(read_frames)
def read(path: str | PathLike[str], **keywords: Any) -> Frame:
    """Reads the first frame of a particle file. The keywords are those of `read_frames`."""
    for frame in read_frames(path, **keywords):
        return frame
    raise FileError(f"{path} has no particles")
