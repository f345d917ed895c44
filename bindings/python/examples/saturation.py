"""A grain that bounces on a metal plate gains charge until the field at the contact stops it.

Each bounce transfers the charge A (E₀ - E) / 4π, in Gaussian units. A is the area of the contact,
E the field that points out of the grain there, and E₀ the field that the work functions set.
"""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np

area, stopping_field, plate = 0.25, 1.0, ds.Wall.electrode(0, 0)


def charges(permittivity: float, bounces: int) -> list[float]:
    grain = ds.Problem([0, 0, 1], 1, permittivity=permittivity, floor=plate, accuracy=1e-3)
    stepper, history = grain.stepper(), [0.0]
    for _ in range(bounces):
        stepper.set_charges(history[-1])
        field = stepper.solve().contacts(0.01).fields[0, 0]
        history.append(history[-1] + area * (stopping_field - field) / (4 * np.pi))
    return history


# Without polarisation, the charge q and its mirror image make the field 2 q / r² at the contact.
assert abs(charges(1, 300)[-1] - stopping_field / 2) < 1e-3

figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for permittivity in (1, 2, 4, 8):
    panel.plot(charges(permittivity, 100), label=f"permittivity {permittivity}")
panel.set(xlabel="number of bounces", ylabel="charge / E₀ r²")
panel.legend()
figure.savefig("saturation.svg")
