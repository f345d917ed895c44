"""Neutral beads in a viscous liquid form chains along an applied field."""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.patches import Circle

permittivity, field = 10, [0, 1, 0]

# Far apart, two beads on a line along the field attract each other as two point dipoles.
pair = ds.solve([[0, 0, 0], [0, 30, 0]], 1, permittivity=permittivity, uniform_field=field)
dipole = (permittivity - 1) / (permittivity + 2)
assert abs(pair.forces[0, 1] / (6 * dipole**2 / 30**4) - 1) < 1e-3

random, start = np.random.default_rng(1), np.empty((0, 3))
while len(start) < 36:
    trial = [*random.uniform(0, 24, 2), 0]
    if np.all(np.linalg.norm(start - trial, axis=1) > 2.3):
        start = np.vstack([start, trial])

problem = ds.Problem(
    start, 1, permittivity=permittivity, uniform_field=field, min_gap=0.01, accuracy=1e-2
)
stepper, centers = problem.stepper(), start.copy()
for _ in range(1500):
    stepper.set_centers(centers)
    # Springs keep the beads apart, and the liquid makes each velocity proportional to the force.
    offsets = centers[:, None] - centers
    distances = np.linalg.norm(offsets, axis=2, keepdims=True)
    springs = 4 * np.clip(2.2 - distances, 0, None) * offsets / np.maximum(distances, 1)
    centers += 0.08 * (stepper.solve().forces + springs.sum(axis=1))

figure, panels = plt.subplots(
    1, 2, figsize=(7, 3.4), layout="constrained", sharex=True, sharey=True
)
for panel, beads, title in zip(panels, (start, centers), ("start", "end"), strict=True):
    for x, y, _ in beads:
        panel.add_patch(Circle((x, y), 1))
    panel.set(title=title, aspect="equal", xlim=(-3, 27), ylim=(-3, 27), xlabel="x / radius")
panels[0].set_ylabel("y / radius, along the field")
figure.savefig("chains.svg")
