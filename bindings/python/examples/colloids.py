"""The force between two charged colloids in salt water, beside that of DLVO theory."""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np

# These are LAMMPS's "real" units: ångströms, elementary charges and kcal/mol.
radius, charge, water, coulomb, piconewtons = 150.0, -20.0, 78.4, 332.06371, 69.477
length = ds.debye_length(0.01, temperature=298.15, medium=water, units="real")
double_layer = water * (1 / radius + 1 / length) / (4 * np.pi * coulomb)  # capacitance per area


def computed(gap: float, softness: float) -> float:
    """`softness` is the regulation over `double_layer`. A lone colloid always has `charge`."""
    result = ds.solve(
        [[0.0, 0, 0], [0, 0, 2 * radius + gap]],
        radius,
        permittivity=2.5,
        charges=charge * (1 + softness),
        charge_regulation=softness * double_layer,
        medium=water,
        debye_length=length,
        units="real",
    )
    return piconewtons * float(result.forces[1, 2])


def dlvo(gap: float) -> float:
    distance, effective = 2 * radius + gap, charge / (1 + radius / length)
    energy = coulomb * effective**2 * np.exp(-gap / length) / (water * distance)
    return piconewtons * float(energy * (1 / distance + 1 / length))


# Several Debye lengths apart, the double layers simply add, as DLVO theory supposes.
assert abs(computed(7 * length, 0) / dlvo(7 * length) - 1) < 1e-3

gaps = np.linspace(0.1, 3, 40) * length
figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
for name, softness in {"constant charge": 0, "regulated": 2, "constant potential": 1e6}.items():
    panel.semilogy(gaps / 10, [computed(gap, softness) for gap in gaps], label=name)
panel.semilogy(gaps / 10, [dlvo(gap) for gap in gaps], "--", color="grey", label="DLVO theory")
panel.set(xlabel="gap (nm)", ylabel="repulsion (pN)")
panel.legend()
figure.savefig("colloids.svg")
