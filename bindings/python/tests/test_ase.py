import copy

import dielectric_spheres as ds
import numpy as np
import pytest
from ase import Atoms, io, units
from ase.calculators.fd import calculate_numerical_forces, calculate_numerical_stress
from ase.calculators.lj import LennardJones
from ase.calculators.mixing import SumCalculator
from ase.md.verlet import VelocityVerlet
from ase.optimize import BFGSLineSearch
from dielectric_spheres.ase import DielectricSpheres


def beads(pbc, **keywords):
    positions = [[0, 0, 0], [2.6, 0.3, 0.1], [0.5, 2.9, 1.0], [3.0, 3.0, 2.5]]
    atoms = Atoms(
        "NaClNaCl",
        positions,
        charges=[1, -1, 1, -1],
        cell=[[6, 0, 0], [1, 6, 0], [0.5, -1, 5]],
        pbc=pbc,
    )
    atoms.calc = DielectricSpheres(radii={"Na": 0.9, "Cl": 1.2}, permittivity=4.0, **keywords)
    return atoms


@pytest.mark.parametrize("pbc", [False, True, [True, False, True]])
@pytest.mark.parametrize("salt", [None, 3.0])
def test_forces_and_stress_are_derivatives_of_the_energy(pbc, salt):
    atoms = beads(pbc, degree=6, tolerance=1e-10, debye_length=salt)
    np.testing.assert_allclose(
        atoms.get_forces(), calculate_numerical_forces(atoms, 1e-4), atol=1e-6
    )
    np.testing.assert_allclose(
        atoms.get_stress(), calculate_numerical_stress(atoms, 1e-5), atol=1e-8
    )


def test_it_follows_the_atoms_with_one_stepper(tmp_path):
    atoms = beads(False, floor=ds.Wall.dielectric(-3, 2))
    first, stepper = atoms.get_potential_energy(), atoms.calc._stepper
    atoms.set_initial_charges([2, -2, 2, -2])
    assert atoms.get_potential_energy() == pytest.approx(4 * first, rel=1e-4)
    assert atoms.calc._stepper is stepper
    io.write(tmp_path / "beads.traj", atoms)
    del atoms[1:]
    atoms.calc.set(floor=None)
    assert atoms.get_potential_energy() == pytest.approx(14.399645 * 4 / 1.8)
    with pytest.raises(ds.InputError, match="charges"):
        atoms.calc.set(charges=1)


def test_a_copy_goes_on_and_an_accuracy_replaces_a_degree():
    atoms = beads(True, degree=8)
    energy = atoms.get_potential_energy()
    twin = copy.deepcopy(atoms)
    np.testing.assert_allclose(twin.get_stress(), atoms.get_stress(), atol=1e-7)
    twin.calc.set(accuracy=1e-5)
    assert twin.get_potential_energy() == pytest.approx(energy, rel=1e-3)
    assert twin.calc.solution.error_estimate <= 1e-5


def test_atoms_without_charges_give_a_warning():
    atoms = beads(False)
    atoms.set_initial_charges([0] * 4)
    with pytest.warns(ds.DielectricWarning, match="no initial charges"):
        assert atoms.get_potential_energy() == 0


def crowded(**keywords):
    """Four beads that overlap in a cell."""
    atoms = beads(True, min_gap=1e-3, **keywords)
    atoms.calc.set(radii={"Na": 1.3, "Cl": 1.9})
    return atoms


@pytest.mark.parametrize("resolution", [{"degree": 8, "tolerance": 1e-10}, {"accuracy": 1e-6}])
@pytest.mark.filterwarnings("ignore::dielectric_spheres.DielectricWarning")
def test_forces_and_stress_are_derivatives_of_the_energy_in_soft_contacts(resolution):
    atoms = crowded(**resolution)
    forces = atoms.get_forces()
    assert atoms.calc.solution.radii.sum() < 6.2
    np.testing.assert_allclose(forces, calculate_numerical_forces(atoms, 1e-3), atol=2e-4)
    np.testing.assert_allclose(
        atoms.get_stress(), calculate_numerical_stress(atoms, 1e-4), atol=2e-6
    )


def soft_triple():
    """Beads that attract each other into an overlap, against a repulsion."""
    atoms = Atoms("NaClNa", [[0, 0, 0], [1.8, 0.2, 0], [3.7, 0.1, 0.3]], charges=[1, -2, 1])
    ours = DielectricSpheres(radii=1.0, permittivity=4.0, min_gap=1e-3, accuracy=1e-5)
    atoms.calc = SumCalculator([ours, LennardJones(sigma=1.8, epsilon=0.3, rc=9)])
    return atoms


def test_a_relaxation_ends_in_soft_contacts():
    atoms = soft_triple()
    assert BFGSLineSearch(atoms, logfile=None).run(fmax=1e-2, steps=100)
    distances = atoms.get_distances(1, [0, 2])
    assert distances[0] == pytest.approx(distances[1], abs=1e-3) and distances[0] < 1.9


def test_dynamics_in_soft_contacts_conserves_the_energy():
    # A pair, since the forces jump where another neighbour becomes the one that presses a bead most.
    atoms = soft_triple()
    del atoms[2]
    first, driver = atoms.get_total_energy(), VelocityVerlet(atoms, 0.25 * units.fs)
    kinetic = []
    driver.attach(lambda: kinetic.append(atoms.get_kinetic_energy()))
    driver.run(120)
    assert abs(atoms.get_total_energy() - first) < 2e-3 * max(kinetic)


def test_a_wall_in_a_periodic_cell_advises_what_works():
    atoms = beads(True, floor=ds.Wall.electrode(-2, 0))
    with pytest.raises(ds.InputError, match=r"pbc\[2\] = False"):
        atoms.get_forces()
    atoms.pbc[2] = False
    assert np.isfinite(atoms.get_forces()).all()
