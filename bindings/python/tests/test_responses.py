"""Tensors, capacitances, uneven fields, contacts, and a stepper whose spheres come and go."""

import json
from pathlib import Path

import dielectric_spheres as ds
import numpy as np
import pytest

CASES = json.loads((Path(__file__).parents[3] / "tests/data/responses.json").read_text())
PAIR = {"centers": [[0, 0, 0], [0, 0, 2.1]], "radii": 1, "permittivity": 4}


def polynomial(terms):
    return lambda points: sum(c * np.prod(points**powers, axis=1) for c, *powers in terms)


def keywords(case):
    spheres = case["spheres"]
    floor = case.get("floor")
    terms = case.get("applied_potential")
    return {
        "centers": [own["center"] for own in spheres],
        "radii": [own["radius"] for own in spheres],
        "permittivity": [float(own["permittivity"]) for own in spheres],
        "charges": [own["charge"] for own in spheres],
        "medium": case["medium"],
        "uniform_field": case.get("field"),
        "applied_potential": terms and polynomial(terms),
        "periodic_vectors": case.get("cell_vectors"),
        "floor": floor and ds.Wall.electrode(floor["z"], floor["potential"]),
        **(
            {"degree": case["degree"], "tolerance": 1e-9}
            if "degree" in case
            else {"accuracy": 1e-7}
        ),
    }


@pytest.mark.filterwarnings("ignore::dielectric_spheres.DielectricWarning")
@pytest.mark.parametrize(
    "case", [own for own in CASES if np.isscalar(own["medium"])], ids=lambda own: own["name"]
)
def test_a_steady_reference_holds(case):
    problem = ds.Problem(**keywords(case))
    results = {
        "tensor": problem.effective_permittivity
        if "cell_vectors" in case
        else problem.polarizability,
        "capacitances": problem.capacitance_matrix,
        "facing_fields": lambda: problem.solve().contacts(0.01).fields[0],
        "dipoles": lambda: problem.solve().dipoles,
        "forces": lambda: problem.solve().forces,
    }
    for name in case["expected"].keys() & results.keys():
        found, expected = results[name](), np.array(case["expected"][name])
        expected = expected[..., 0] if expected.ndim > found.ndim else expected
        assert np.linalg.norm(found - expected) < 1e-7 * np.linalg.norm(expected)


def test_a_matrix_reports_its_progress_and_warns_of_a_low_degree():
    problem = ds.Problem(**{**PAIR, "permittivity": np.inf})
    for matrix in (problem.polarizability, problem.capacitance_matrix):
        with pytest.raises(ds.CancelledError):
            matrix(progress=lambda now: now.iterations < 1)
    with pytest.warns(ds.DielectricWarning, match="degree 2"):
        ds.Problem(**{**PAIR, "permittivity": np.inf}, degree=2).polarizability()


@pytest.mark.parametrize(
    "function",
    [3, lambda x: x, lambda x: x[1:, 0], lambda x: 1j * x[:, 0], lambda x: np.nan * x[:, 0], lambda x: x[:, 0] ** 2, lambda x: None],
)  # fmt: skip
def test_a_bad_potential_is_named(function):
    with pytest.raises(ds.InputError, match=r"^applied_potential: "):
        ds.solve(**PAIR, applied_potential=function)


def test_an_exception_of_the_potential_reaches_the_caller_unchanged():
    raised, is_broken = KeyError("mine"), False

    def potential(points):
        if is_broken:
            raise raised
        return points[:, 0]

    problem = ds.Problem(**PAIR, applied_potential=potential)
    solution, is_broken = problem.solve(), True
    for call in (
        lambda: ds.solve(**PAIR, applied_potential=potential),
        problem.stepper().solve,
        lambda: solution.field_at([5, 0, 0]),
        lambda: solution.contacts(1),
    ):
        with pytest.raises(KeyError) as caught:
            call()
        assert caught.value is raised


def test_the_potential_may_be_that_of_another_solution():
    tip = ds.solve([0, 0, 6], 1, permittivity=np.inf, charges=2, threads=1)
    found = ds.solve(**PAIR, applied_potential=tip.potential_at, threads=1)
    expected = ds.solve(**PAIR, point_charges=([0, 0, 6], 2))
    np.testing.assert_allclose(found.forces, expected.forces, rtol=2e-4, atol=1e-12)


def test_walls_follow_the_spheres_in_the_list_of_contacts():
    walls = {"floor": ds.Wall.electrode(-1, 0), "ceiling": ds.Wall.dielectric(3.15, 2)}
    solution = ds.solve(**PAIR, charges=[1, -1], **walls)
    contacts = solution.contacts(0.2)
    assert contacts.pairs.tolist() == [[0, 1], [0, 2], [1, 3]]
    np.testing.assert_allclose(contacts.gaps, [0.1, 0, 0.05])
    assert contacts.normals[:, 2].tolist() == [1, -1, 1] and contacts.fields[1, 0] > 0
    none = ds.solve(**PAIR).contacts(0.01)
    assert len(none) == 0 and none.pairs.shape == none.fields.shape == (0, 2)
    with pytest.raises(ds.InputError, match=r"^gap: "):
        solution.contacts(-1)


def test_spheres_come_go_and_change():
    stepper = ds.Problem(**PAIR, charges=[1, -1], accuracy=1e-7).stepper()
    stepper.solve()
    patches = [([1, 0, 0], 1.0, 0.5)]
    stepper.insert_spheres([[3, 0, 0], [9, 9, 9]], 0.5, permittivity=2, patches=patches)
    stepper.remove_spheres([-1])
    stepper.remove_spheres(np.array([True, False, False]))
    stepper.set_radii([0.9, 0.7])
    stepper.set_permittivities([np.inf, 0])
    stepper.set_applied_potential(lambda x: x[:, 0] * x[:, 2])
    expected = ds.solve(
        [[0, 0, 2.1], [3, 0, 0]],
        [0.9, 0.7],
        permittivity=[np.inf, 0],
        charges=[-1, 0],
        patches=[([1, 0, 0], 1.0, [0, 0.5])],
        applied_potential=lambda x: x[:, 0] * x[:, 2],
        accuracy=1e-7,
    )
    np.testing.assert_allclose(stepper.solve().forces, expected.forces, rtol=1e-6, atol=1e-9)

    stepper.insert_spheres([3, 0, 0.1], 1, permittivity=2)
    with pytest.raises(ds.OverlapError):
        stepper.solve()
    assert stepper.count == 2
    for bad in ([2], [0, 0], [0.5], [True]):
        with pytest.raises(ds.InputError, match=r"^spheres: "):
            stepper.remove_spheres(bad)
