"""Runs the programs of the releases with their own library and with the present one, and compares.

`same_results.py [NAME...]` runs all programs that `build` has made, or those with these names. It
also gives the old flags of `solve_file` to the present command, and reopens the files written.
"""

import csv
import math
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import meshio
import numpy as np

HERE = Path(__file__).resolve().parent
SCRATCH = HERE.parents[1] / "target/releases"
PROGRAMS = SCRATCH / "target/debug"
RESULTS = SCRATCH / "results"
NUMBER = re.compile(r"(?<![\w.])([-+]?\d+(?:\.\d*)?(?:e[-+]?\d+)?)")

# The greatest value that the present code may give for an error, from the label of its series, its
# abscissa and the release's value.
Bound = Callable[[str, float, float], float]


@dataclass(frozen=True)
class Rule:
    """How one program is run and compared."""

    # The allowed relative difference, beside the rounding of what is printed.
    tolerance: float
    arguments: str = "."
    # A pattern for the printed text that is no result.
    ignored: str = r"\d+ iterations"
    # For figures that show an error, which is free to fall.
    bound: Bound | None = None
    # A figure's table in the manual of the release, which stands in for a slow run of that release.
    stored: str | None = None


RULES = {
    "accuracy": Rule(0, ". 3", bound=lambda _, accuracy, __: accuracy, stored="accuracy.csv"),
    "aggregate": Rule(2e-3),
    # Where the force changes its sign, release 0.2.0 is itself 2.6e-4 off the converged value.
    "attraction": Rule(4e-4),
    "capacitance": Rule(1e-7),
    "composite": Rule(2e-4),
    "contact": Rule(
        0,
        bound=lambda label, _, old: (
            float(label.split()[1]) if label.startswith("accuracy") else 1.001 * old + 1e-9
        ),
    ),
    "distributed": Rule(2e-6, "--lattice 8"),
    "dlvo": Rule(2e-4),
    "dynamics": Rule(1e-7, ignored=r";.*"),
    "energy_drift": Rule(0, bound=lambda _, __, old: 3 * old, stored="energy-drift.csv"),
    "evaluator": Rule(1e-7),
    "field_map": Rule(1e-7),
    "force_curve": Rule(2e-4),
    "gmres": Rule(0),
    "lattice": Rule(2e-6, ""),
    "lift_off": Rule(1e-4),
    "paper": Rule(0, "--quick --output .", bound=lambda _, __, old: 3 * old),
    "self_assembly": Rule(1e-3),
    # The collisions are chaotic, so only the first report can be compared. All steps must be solved.
    "tumbling": Rule(2e-2, ignored=r"(?<=step (?!300:))\d+: .*"),
}


def run(program: str, arguments: list[str], folder: Path) -> str:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    command = [str(PROGRAMS / program), *arguments]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, timeout=900, check=False
    )
    if done.returncode:
        raise RuntimeError(f"{shlex.join(command)} fails: {done.stderr}")
    (folder / "printed").write_text(done.stdout)
    return done.stdout


def last_place(word: str) -> float:
    """The unit of the last digit of a rounded number. A whole number is exact."""
    digits, _, exponent = word.partition("e")
    return 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2])) if "." in digits else 0


def compare_lines(old: list[str], new: list[str], tolerance: float) -> Iterator[str]:
    """The words must be equal, and the numbers close beside the largest one of their line."""
    if len(old) != len(new):
        yield f"{old} has become {new}"
    for first, second in zip(old, new):
        parts = [NUMBER.split(line) for line in (first, second)]
        words = [[part.split() for part in line[::2]] for line in parts]
        pairs = list(zip(parts[0][1::2], parts[1][1::2]))
        is_vector = words[0][1:] == [[]] * len(pairs)
        largest = max((abs(float(a)) for a, _ in pairs), default=0)
        if words[0] != words[1] or any(
            abs(float(a) - float(b))
            > tolerance * (largest if is_vector else abs(float(a))) + 1.01 * last_place(a)
            for a, b in pairs
        ):
            yield f"{first!r} has become {second!r}"


def curves(path: Path) -> dict[tuple[str, str, str], dict[float, float]]:
    found: dict[tuple[str, str, str], dict[float, float]] = {}
    with path.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            key = (row["panel"], row["series"], row["y_quantity"])
            found.setdefault(key, {})[float(row["x"])] = float(row["y"])
    return found


def compare_figures(old: Path, new: Path, rule: Rule) -> Iterator[str]:
    present = curves(new)
    for key, points in curves(old).items():
        _, label, quantity = key
        if quantity in ("seconds", "iterations", "ratio"):
            continue
        for x, y in points.items():
            found = present.get(key, {}).get(x, math.nan)
            if rule.bound:
                is_good = found <= rule.bound(label, x, y)
            else:
                is_good = abs(found - y) <= rule.tolerance * abs(y)
            if not is_good:
                yield f"{old.name}, {key} at {x}: {y} has become {found}"


def compare_example(name: str, tag: str) -> Iterator[str]:
    rule = RULES[name]
    folders = {side: RESULTS / f"{name}-{side}-{tag}" for side in ("then", "now")}
    if rule.stored:
        run(folders["now"].name, rule.arguments.split(), folders["now"])
        manual = SCRATCH / "trees" / tag.replace("_", ".") / "docs/figures"
        yield from compare_figures(manual / rule.stored, folders["now"] / rule.stored, rule)
        return
    printed = [run(folder.name, rule.arguments.split(), folder) for folder in folders.values()]
    old, new = (re.sub(rule.ignored, "", text).splitlines() for text in printed)
    yield from compare_lines(old, new, rule.tolerance)
    for path in folders["then"].iterdir():
        twin = folders["now"] / path.name
        if not twin.exists():
            yield f"{path.name} is no longer written"
        elif path.suffix == ".csv":
            yield from compare_figures(path, twin, rule)


def arrays(path: Path) -> dict[str, np.ndarray]:
    """The quantities in a result file, as another program reads them."""
    if path.suffix == ".npy":
        return {"coefficients": np.load(path)}
    if path.suffix == ".vtk":
        mesh = meshio.read(path)
        # Scalars come as a column from format 1, and as a flat array from the fields of format 2.
        data = {name: values.squeeze() for name, values in mesh.point_data.items()}
        return {"points": mesh.points, "cells": mesh.cells[0].data, **data}
    header, delimiter = (1, ",") if path.suffix == ".csv" else (2, " ")
    table = np.loadtxt(path, delimiter=delimiter, skiprows=header, usecols=range(1, 16), ndmin=2)
    # A torque may vanish by symmetry, so it is measured beside the forces.
    parts = np.split(table, [3, 4, 5, 6, 12], axis=1)
    return dict(zip(["centres", "radii", "permittivities", "charges", "forces", "dipoles"], parts))


def compare_results(old: Path, new: Path, tolerance: float) -> Iterator[str]:
    if not new.exists():
        yield f"{old.name} is no longer written"
        return
    present = arrays(new)
    for name, values in arrays(old).items():
        found = present.get(name, np.empty(0))
        if np.array_equal(values, found):
            continue
        if values.shape != found.shape:
            yield f"{old.name}: the {name} have the shape {found.shape}, not {values.shape}"
        elif not (error := np.linalg.norm(found - values) / np.linalg.norm(values)) <= tolerance:
            yield f"{old.name}: the {name} differ by {error:.1e}"


def compare_command(tag: str) -> Iterator[str]:
    """Runs the lines of `commands` that a release knows, also with the present command."""
    places = {
        "INPUTS": SCRATCH / "trees/0.2.0/tests/data/inputs",
        "STORED": HERE.parent / "data",
        "SAMPLES": os.environ["DIELECTRIC_SAMPLES"],
    }
    written: list[Path] = []
    for number, line in enumerate((HERE / "commands").read_text().splitlines(), 1):
        if not line or line.startswith("#"):
            continue
        releases, tolerance, *words = line.split()
        if tag.replace("_", ".") not in releases.split(",") and releases != "all":
            continue
        arguments = [word.format_map(places) for word in words]
        programs = [f"solve_file-then-{tag}", f"solve_file-now-{tag}", "solve_file"]
        folders = [RESULTS / f"command-{number}-{tag}" / program for program in programs]
        old, *others = (
            {line.partition(":")[0]: line for line in text.splitlines()}
            for text in (run(folder.name, arguments, folder) for folder in folders)
        )
        # The estimate is no result, and a later command may print further lines.
        keys = [key for key in old if key != "error_estimate"]
        files = list(folders[0].glob("out*"))
        written += [path for path in files if path.suffix not in (".vtk", ".npy")]
        for new, folder in zip(others, folders[1:]):
            lines = [[printed.get(key, "") for key in keys] for printed in (old, new)]
            faults = list(compare_lines(lines[0], lines[1], float(tolerance)))
            for path in files:
                faults += compare_results(path, folder / path.name, float(tolerance))
            yield from (f"line {number}, {folder.name}: {fault}" for fault in faults)
    print(run("reopen", list(map(str, written)), RESULTS / "reopen"), end="")


def main() -> None:
    count = 0
    for path in sorted(PROGRAMS.glob("*-then-*_?")):
        name, tag = path.name.split("-then-")
        if sys.argv[1:] and name not in sys.argv[1:]:
            continue
        start = os.times().children_user
        faults: list[str] = []
        try:
            faults += compare_command(tag) if name == "solve_file" else compare_example(name, tag)
        except RuntimeError as error:
            faults.append(str(error))
        count += len(faults)
        seconds = os.times().children_user - start
        heading = f"{name} of {tag.replace('_', '.')}: {seconds:.0f} s of processor time"
        print(heading, *faults, sep="\n    ", flush=True)
    if count:
        sys.exit(f"{count} results differ from those of the releases.")


if __name__ == "__main__":
    main()
