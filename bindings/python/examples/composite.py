"""The permittivity of a cubic array of spheres, beside two classical formulas."""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np

permittivity = 20.0  # that of the spheres, over that of the matrix


def computed(fraction: float) -> float:
    """One sphere fills this fraction of a periodic unit cube."""
    radius = (0.75 * fraction / np.pi) ** (1 / 3)
    cell = ds.Problem([0, 0, 0], radius, permittivity=permittivity, periodic_cell=[1, 1, 1])
    return float(cell.effective_permittivity()[0, 0])


def maxwell_garnett(fraction: float) -> float:
    return 1 + 3 * fraction / ((permittivity + 2) / (permittivity - 1) - fraction)


def rayleigh(fraction: float) -> float:
    octupoles = 1.3045 * (permittivity - 1) / (permittivity + 4 / 3) * fraction ** (10 / 3)
    return float(
        1 + 3 * fraction / ((permittivity + 2) / (permittivity - 1) - fraction - octupoles)
    )


assert abs(computed(0.15) / rayleigh(0.15) - 1) < 1e-4

fractions = np.linspace(0.01, np.pi / 6, 30)  # The spheres touch at the last one.
figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
panel.plot(fractions, [computed(f) for f in fractions], label="computed")
panel.plot(fractions, [rayleigh(f) for f in fractions], "--", label="Rayleigh: with octupoles")
panel.plot(
    fractions, [maxwell_garnett(f) for f in fractions], ":", label="Maxwell Garnett: dipoles"
)
panel.set(xlabel="volume fraction", ylabel="effective permittivity")
panel.legend()
figure.savefig("composite.svg")
