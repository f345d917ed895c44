"""The crossover frequency and the rotation spectrum of living cells, alone and in a pair.

A cell is a conducting core in a thin insulating membrane. The real part of its polarizability
drives dielectrophoresis, and the imaginary part turns it in a rotating field.
"""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np

radius, thickness, membrane, conductivity = 5e-6, 5e-9, 6.0, 0.01
frequencies = np.geomspace(1e3, 1e9, 73)
medium = ds.complex_permittivity(78, conductivity, frequencies, units="si")
cytoplasm = ds.complex_permittivity(60, 0.5, frequencies, units="si")

figure, panels = plt.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
cases = {"one cell": [0.0], "a pair along the field, 1 µm apart": [0, 2.2 * radius]}
for name, places in cases.items():
    centers = [[x, 0, 0] for x in places]
    cores = [(radius - thickness, cytoplasm)]
    tensors = ds.spectrum(
        centers, radius, permittivity=membrane, cores=cores, medium=medium, accuracy=1e-3
    )
    # In Gaussian units, this is the Clausius-Mossotti factor of each cell.
    factors = tensors / (len(centers) * radius**3)
    pull, turn = factors[:, 0, 0].real, (factors[:, 0, 0] + factors[:, 1, 1]).imag / 2
    panels[0].semilogx(frequencies, pull, label=name)
    panels[1].semilogx(frequencies, turn)

    above = np.argmax(pull > 0)
    around = slice(above - 1, above + 1)
    crossover = np.exp(np.interp(0, pull[around], np.log(frequencies[around])))
    print(f"{name}: the crossover is at {crossover / 1e3:.1f} kHz")
    if len(centers) == 1:
        # For a thin membrane of the capacitance C per area, it is at conductivity / (√2 π r C).
        capacitance = 8.8541878e-12 * membrane / thickness
        assert abs(crossover * np.sqrt(2) * np.pi * radius * capacitance / conductivity - 1) < 0.03

for panel, label in zip(
    panels, ("dielectrophoresis: real part", "rotation: imaginary part"), strict=True
):
    panel.axhline(0, color="grey", linewidth=0.5)
    panel.set(xlabel="frequency (Hz)", ylabel=label)
figure.legend(loc="outside upper center", ncols=2)
figure.savefig("cells.svg")
