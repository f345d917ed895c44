"""The Maxwell-Wagner relaxation of water drops in oil, beside the mixing formula.

At low frequencies the drops conduct, and close ones polarise each other far more than the mixing
formula allows for. At high frequencies they are dielectrics.
"""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray

# Drops of radius 1 are placed at random in a periodic cube, until they fill 30 % of it.
count, share = 24, 0.3
edge = (count * 4 * np.pi / 3 / share) ** (1 / 3)
random, centers = np.random.default_rng(1), np.empty((0, 3))
while len(centers) < count:
    trial = random.uniform(0, edge, 3)
    offsets = (centers - trial + edge / 2) % edge - edge / 2
    if np.all(np.linalg.norm(offsets, axis=1) > 2.05):
        centers = np.vstack([centers, trial])

frequencies = np.geomspace(1e4, 1e9, 60)
oil, water = 2.2, ds.complex_permittivity(80, 0.01, frequencies, units="si")


def suspension(scale: float) -> NDArray[np.complex128]:
    """The mean over three directions, with all distances between drops stretched by `scale`."""
    cell = [scale * edge] * 3
    tensors = ds.spectrum(
        scale * centers, 1, permittivity=water, medium=oil, periodic_cell=cell, accuracy=1e-3
    )
    return np.asarray(np.trace(tensors, axis1=1, axis2=2) / 3)


def mixing_formula(share: float) -> NDArray[np.complex128]:
    factor = share * (water - oil) / (water + 2 * oil)
    return np.asarray(oil * (1 + 2 * factor) / (1 - factor))


# A dilute suspension has to obey the formula.
assert np.allclose(suspension(5) - oil, mixing_formula(share / 125) - oil, rtol=1e-3)

found, formula = suspension(1), mixing_formula(share)
figure, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
for panel, part, name in zip(panels, (np.real, np.imag), ("real", "imaginary"), strict=True):
    panel.semilogx(frequencies, part(found), label="24 drops in a periodic cell")
    panel.semilogx(frequencies, part(formula), "--", label="mixing formula")
    panel.set(xlabel="frequency (Hz)", ylabel=f"{name} part of the permittivity")
figure.legend(handles=panels[0].lines, loc="outside upper center", ncols=2)
figure.savefig("maxwell-wagner.svg")
