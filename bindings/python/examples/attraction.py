"""Two spheres of like charge attract each other if they are close and unequal enough."""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np

radii = np.array([1.0, 0.3])


def relative_force(permittivity: float, gap: float) -> float:
    """The force between unit charges on the two spheres, divided by Coulomb's force."""
    distance = radii.sum() + gap
    centers = [[0, 0, 0], [0, 0, distance]]
    result = ds.solve(centers, radii, permittivity=permittivity, charges=1, accuracy=1e-6)
    return float(result.forces[1, 2] * distance**2)


# Far apart, the only correction to Coulomb's law is the dipole that each charge induces.
dipoles = 2 * (5 - 1) / (5 + 2) * np.sum(radii**3) / (radii.sum() + 20) ** 3
assert abs((1 - relative_force(5, 20)) / dipoles - 1) < 0.01

gaps = np.geomspace(0.02, 5, 40)
figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for permittivity in (1, 2, 5, 80):
    forces = [relative_force(permittivity, gap) for gap in gaps]
    panel.semilogx(gaps, forces, label=f"permittivity {permittivity}")
panel.axhline(0, color="grey", linewidth=0.5)
panel.set(xlabel="gap / larger radius", ylabel="force / Coulomb's force")
panel.legend()
figure.savefig("attraction.svg")
