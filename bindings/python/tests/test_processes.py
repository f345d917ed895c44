"""Pickles, other processes, and the command."""

import multiprocessing
import pickle
import subprocess
import sys
from pathlib import Path

import dielectric_spheres as ds
import numpy as np
import pytest

PAIR = {"centers": [[0, 0, 0], [0, 0, 2.5]], "radii": 1, "permittivity": 4}


def trap(points):
    return points[:, 0] * points[:, 1]


def copied(value):
    return pickle.loads(pickle.dumps(value))


@pytest.mark.parametrize("method", ["fork", "spawn"])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_child_solves_after_its_parent_has(method):
    centers = 3.0 * np.indices((9, 9, 9)).reshape(3, -1).T
    problem = ds.Problem(centers, 1, permittivity=4, charges=1, accuracy=1e-2)
    expected = problem.solve()
    with multiprocessing.get_context(method).Pool(1) as pool:
        found = pool.apply_async(ds.Problem.solve, (problem,)).get(60)
    np.testing.assert_array_equal(found.forces, expected.forces)


def test_a_pickled_solution_has_its_results_and_can_be_probed():
    centers = np.array(PAIR["centers"], dtype=float)
    keywords = {"patches": [([1, 0, 0], 1, 1)], "floor": ds.Wall.dielectric(-2, 3)}
    solution = ds.solve(centers, 1, permittivity=4, applied_potential=trap, **keywords)
    centers += 9
    twin = copied(copied(solution))
    assert twin.energy == solution.energy and str(twin.report) == str(solution.report)
    assert not twin.torques.flags.writeable and "_own" not in vars(twin)
    np.testing.assert_array_equal(twin.field_at([3, 0, 0]), solution.field_at([3, 0, 0]))

    lossy = ds.solve_ac(**PAIR, medium=2 + 1j, cores=[(0.5, 9j)], applied_potential=trap)
    np.testing.assert_array_equal(copied(lossy).field_at([3, 0, 0]), lossy.field_at([3, 0, 0]))
    with pytest.raises(ds.NotConvergedError) as caught:
        ds.solve([[0, 0, 0], [0, 0, 2]], 1, permittivity=np.inf, charges=[1, 0])
    assert copied(caught.value).best.potential_at([0, 0, 9]) > 0


def test_a_pickle_has_the_changes_of_a_stepper():
    held = {"permittivity": np.inf, "potentials": [1, 2], "accuracy": 1e-8}
    stepper = ds.Problem(PAIR["centers"], 1, **held).stepper()
    stepper.set_potential(1, 3)
    stepper.insert_spheres([3, 0, 0], 0.5, permittivity=np.inf, potentials=4)
    stepper.remove_spheres(0)
    stepper.set_potential(1, 5)
    centers = np.array([[0, 0, 2.7], [3, 0, 0]])
    stepper.set_centers(centers)
    solution = stepper.solve()
    centers[1] = centers[0]
    stepper.set_centers(centers)
    with pytest.raises(ds.OverlapError):
        stepper.solve()
    for twin in (copied(solution), copied(stepper).solve()):
        np.testing.assert_allclose(twin.potential_at([[0, 0, 2.7], [3, 0, 0]]), [3, 5])


@pytest.mark.filterwarnings("ignore::dielectric_spheres.DielectricWarning")
def test_a_stepper_with_spheres_that_come_and_go_pickles_only_the_present_ones():
    rng, sizes = np.random.default_rng(5), []
    stepper = ds.Problem(**PAIR, charges=[1, -1], degree=3, tolerance=1e-10).stepper()
    for step in range(1, 200):
        places = [[4 * step, 0, 0], [4 * step, 4, 0]]
        stepper.insert_spheres(places[0], 1, permittivity=np.inf, potentials=1)
        stepper.set_potential(stepper.count - 1, step)
        patch = [([1, 0, 0], 1, rng.normal(size=2))]
        stepper.insert_spheres(np.add(places, [0, 0, 4]), 1, permittivity=3, patches=patch)
        if step % 3 == 0:
            stepper.set_radii(rng.uniform(0.5, 1, stepper.count))
        if step % 4 == 0:
            stepper.set_orientations(rng.normal(size=(stepper.count, 4)))
        stepper.remove_spheres(rng.choice(stepper.count, max(stepper.count - 6, 1), replace=False))
        if step < 30:
            found, expected = copied(stepper).solve(), stepper.solve()
            np.testing.assert_allclose(found.forces, expected.forces, rtol=1e-7, atol=1e-8)
        stepper.solve()
        sizes.append(len(pickle.dumps(stepper)))
    assert max(sizes[100:]) < 2 * max(sizes[:20])


def test_the_command_solves_a_file(tmp_path):
    (tmp_path / "pair.csv").write_text("x,y,z,r,q\n0,0,0,1,1\n0,0,3,1,-1\n")
    command = [Path(sys.executable).parent / "solve_file", tmp_path / "pair.csv"]
    done = subprocess.run(
        [*command, "--permittivity", "1"], capture_output=True, text=True, check=True
    )
    results = dict(line.split(": ") for line in done.stdout.splitlines())
    assert float(results["energy"]) == pytest.approx(2 / 3) and "iteration" in done.stderr
    failed = subprocess.run(command, capture_output=True, text=True, check=False)
    assert failed.returncode == 1 and "--permittivity" in failed.stderr
