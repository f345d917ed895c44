"""A toner particle sticks to a metal plate far more strongly if its charge sits in patches."""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np

radius, charge = 5e-6, -10e-15  # in metres and coulombs
plate = ds.Wall.electrode(0, 0)


def adhesion(permittivity: float, half_angle: float) -> float:
    """The pull of the plate in newtons, with half of the charge in a patch at each pole."""
    patches = [([0, 0, z], np.radians(half_angle), charge / 2) for z in (-1, 1)]
    result = ds.solve(
        [0, 0, radius], radius, permittivity=permittivity, patches=patches, floor=plate, units="si"
    )
    return -float(result.forces[0, 2])


# Two hemispheres are a uniform charge. Without polarisation it feels only its mirror image.
image = 8.987551786e9 * charge**2 / (2 * radius) ** 2
assert abs(adhesion(1, 90) / image - 1) < 1e-4

angles = np.linspace(15, 90, 26)
figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for permittivity in (1, 3, 10):
    forces = [1e9 * adhesion(permittivity, angle) for angle in angles]
    panel.semilogy(angles, forces, label=f"permittivity {permittivity}")
panel.axhline(1e9 * image, color="grey", linestyle="--", label="a point charge at the centre")
panel.set(xlabel="half-angle of the patches (degrees)", ylabel="adhesion (nN)")
panel.legend()
figure.savefig("toner.svg")
