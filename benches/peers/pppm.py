"""Times a step of the periodic packing beside LAMMPS's PPPM on its bare charges.

Errors are those of the forces, relative, in the 2-norm. PPPM gets the fastest of many settings that
is as accurate as our step. Both sides take the mean over their steps, and the best of two rounds.
"""

import itertools
import os
import re
import subprocess
import time
from typing import NamedTuple

import numpy as np
from lammps import lammps
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SIDE = 20.0823593086113
STEPS = 10


class Timing(NamedTuple):
    seconds: float
    error: float
    setting: str


def bare_forces(
    centres: Floats, cutoff: float, order: int, accuracy: float
) -> tuple[Floats, float]:
    """The forces between charges of ±1, and the seconds of a step that keeps its neighbour lists."""
    engine = lammps(cmdargs=["-screen", "none", "-log", "none"])
    engine.commands_string(
        f"""units lj
        atom_style charge
        atom_modify map array
        region cell block 0 {SIDE} 0 {SIDE} 0 {SIDE}
        create_box 2 cell"""
    )
    count = len(centres)
    kinds = [1 + atom % 2 for atom in range(count)]
    engine.create_atoms(count, list(range(1, count + 1)), kinds, (centres % SIDE).ravel().tolist())
    engine.commands_string(
        f"""mass * 1
        set type 1 charge 1
        set type 2 charge -1
        pair_style coul/long {cutoff}
        pair_coeff * *
        pair_modify table {12 if accuracy > 1e-9 else 0}
        neighbor 0.1 bin
        kspace_style pppm {accuracy}
        kspace_modify order {order}
        run 0"""
    )
    forces, best = np.array(engine.gather_atoms("f", 1, 3)), float("inf")
    for _ in range(2):
        start = time.perf_counter()
        engine.command(f"run {STEPS} pre no post no")
        best = min(best, (time.perf_counter() - start) / STEPS)
    engine.close()
    return forces, best


def ours() -> Timing:
    command = ["benches/release/run", "steps:cell"]
    options = os.environ | {"ROUNDS": "2"}
    line = subprocess.run(command, env=options, check=True, capture_output=True, text=True).stdout
    seconds, error = re.findall(r"; (\S+) s \(forces (\S+)", line)[0]
    return Timing(float(seconds), float(error), "degree 5, tolerance 1e-4")


def main() -> None:
    centres = np.loadtxt(os.environ["DIELECTRIC_PACKING"])[:, :3]
    own, exact = ours(), bare_forces(centres, 7.0, 7, 1e-9)[0]
    timings = []
    for cutoff, order, exponent in itertools.product([2.5, 3.2, 4.0], [5, 7], [3.5, 4, 5, 5.5]):
        forces, seconds = bare_forces(centres, cutoff, order, 10.0**-exponent)
        error = float(np.linalg.norm(forces - exact) / np.linalg.norm(exact))
        timings.append(Timing(seconds, error, f"cutoff {cutoff}, order {order}"))
    each = 1e6 / len(centres)
    print(f"a step at {own.setting}: {own.seconds * each:.1f} µs a sphere, error {own.error:.0e}")
    for name, allowed in [("that error", own.error), ("that tolerance", 1e-4)]:
        best = min(timing for timing in timings if timing.error <= allowed)
        print(
            f"PPPM within {name}: {best.seconds * each:.1f} µs a charge at {best.error:.0e} "
            f"({best.setting}); ratio {own.seconds / best.seconds:.1f}"
        )


if __name__ == "__main__":
    main()
