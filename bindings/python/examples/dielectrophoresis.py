"""The uneven field of a sharp tip attracts or repels a neutral bead: dielectrophoresis."""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray


def tip(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The potential of a tip at the origin. Any solution of Laplace's equation may stand here."""
    return np.asarray(1 / np.linalg.norm(points, axis=1))


def computed(ratio: float, distance: float) -> float:
    """The force away from the tip. `ratio` is the permittivity of the bead over the medium's."""
    bead = ds.solve([0, 0, distance], 1, permittivity=ratio, applied_potential=tip)
    return float(bead.forces[0, 2])


def series(ratio: float, distance: float, terms: int) -> float:
    """The exact force is a sum over multipoles. Its first term is the usual dipole formula."""
    n = np.arange(1, terms + 1)
    return float(np.sum(n * (n + 1) * (1 - ratio) / (n * ratio + n + 1) / distance ** (2 * n + 3)))


assert abs(computed(10, 1.5) / series(10, 1.5, terms=100) - 1) < 1e-4

distances = np.linspace(1.3, 5, 40)
figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for name, ratio in {"attracted: ratio 10": 10, "repelled: polystyrene in water": 2.5 / 78}.items():
    [line] = panel.semilogy(distances, [abs(computed(ratio, d)) for d in distances], label=name)
    dipole = [abs(series(ratio, d, terms=1)) for d in distances]
    panel.semilogy(distances, dipole, "--", color=line.get_color(), label="its dipole formula")
panel.set(xlabel="distance of the centre from the tip / radius", ylabel="size of the force")
panel.legend()
figure.savefig("dielectrophoresis.svg")
