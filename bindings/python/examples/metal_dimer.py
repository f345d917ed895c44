"""The plasmon of two metal spheres moves to the red as their gap closes.

The metal has Drude's permittivity, with numbers like those of silver. The spheres are far smaller
than the wavelength, so only the ratio of their gap to their radius matters.
"""

import dielectric_spheres as ds
import matplotlib.pyplot as plt
import numpy as np

wavelengths = np.linspace(340, 600, 261)
energies = 1239.84 / wavelengths  # in eV, for nanometres
water, metal = 1.77, 3.7 - 9.0**2 / (energies * (energies + 0.1j))

figure, panel = plt.subplots(figsize=(6, 3.6), layout="constrained")
peaks = []
for gap in (20, 0.5, 0.2, 0.1, 0.05):
    centers = [[0.0, 0, 0], [0, 0, 2.0 + gap]]
    tensors = ds.spectrum(centers, 1, permittivity=metal, medium=water, accuracy=1e-3)
    # Light that is polarised along the pair is absorbed in proportion to this.
    absorption = tensors[:, 2, 2].imag * energies
    panel.plot(wavelengths, absorption, label=f"gap of {gap} radii")
    # The plasmon of the dipoles is the peak with the longest wavelength.
    peaks.append(wavelengths[1:][np.diff(absorption) > 0][-1])

# Far apart, each sphere resonates where its permittivity is -2 times that of the medium.
assert abs(peaks[0] - wavelengths[np.argmin(abs(metal + 2 * water))]) <= 1
assert peaks == sorted(set(peaks))
panel.set(xlabel="wavelength (nm)", ylabel="absorption (arbitrary units)")
panel.legend()
figure.savefig("metal-dimer.svg")
