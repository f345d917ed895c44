import json
import multiprocessing
import os
import signal
import threading
import warnings
from pathlib import Path

import dielectric_spheres as ds
import numpy as np
import pytest

DATA = Path(__file__).parents[3] / "tests" / "data"
CASES = [
    case
    for name in ("sources", "walls", "lattices", "salt", "bodies")
    for case in json.loads((DATA / f"{name}.json").read_text())
]
PAIR = {"centers": [[0, 0, 0], [0, 0, 3]], "radii": 1, "permittivity": 4, "charges": [1, -1]}


def keywords(case):
    spheres = case["spheres"]

    def each(key, default):
        return [float(sphere.get(key, default)) for sphere in spheres]

    def wall(own):
        return ds.Wall.electrode(**own) if "potential" in own else ds.Wall.dielectric(**own)

    def padded(key, length, filler):
        return [
            sphere.get(key, []) + [filler] * (length - len(sphere.get(key, [])))
            for sphere in spheres
        ]

    cores = np.array(padded("cores", 2, [0, 1]), dtype=float).reshape(-1, 2, 2)
    points = case.get("point_charges", [])
    return {
        "centers": [sphere["center"] for sphere in spheres],
        "radii": each("radius", 0),
        "permittivity": each("permittivity", 0),
        "charges": each("charge", 0),
        "potentials": [sphere.get("potential") for sphere in spheres],
        "groups": each("group", -1),
        "charge_regulation": each("regulation", 0),
        "cores": [tuple(cores[:, k].T) for k in range(2)],
        "free_charge": np.reshape(padded("free_charge", 400, 0), (-1, 400)),
        "point_charges": ([own["position"] for own in points], [own["charge"] for own in points]),
        "uniform_field": case.get("field"),
        "periodic_cell": case.get("cell"),
        "periodic_vectors": case.get("cell_vectors"),
        **{key: case.get(key) for key in ("medium", "debye_length")},
        **{key: wall(case[key]) for key in ("floor", "ceiling") if key in case},
        **(
            {"degree": case["degree"], "tolerance": 1e-9}
            if "degree" in case
            else {"accuracy": 1e-7}
        ),
    }


@pytest.mark.filterwarnings("ignore::dielectric_spheres.DielectricWarning")
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_reference_values(case):
    result = ds.solve(**keywords(case))
    found = {
        "first_force": result.forces[:1],
        "potential": result.potential_at(case.get("probes", [])),
        "field": result.field_at(case.get("probes", [])),
    }
    for name, expected in case["expected"].items():
        value = found.get(name, getattr(result, name, None))
        if value is not None and not callable(value):
            error = np.linalg.norm(np.ravel(value) - np.ravel(expected))
            assert error <= 1e-7 * np.linalg.norm(expected) + 1e-11, name


def lattice(side):
    return 2.2 * np.indices([side] * 3).reshape(3, -1).T


def test_every_layout_and_number_of_threads_gives_the_same_bits():
    centers = 3 * np.indices([7] * 3).reshape(3, -1).T
    expected = ds.solve(centers.tolist(), 1, permittivity=4, charges=1, degree=4, threads=1).forces
    unaligned = np.zeros(centers.size * 8 + 1, np.uint8)[1:].view(float).reshape(-1, 3)
    unaligned[:] = centers
    for own in (centers, centers.astype(">f4"), np.repeat(centers, 2, axis=0)[::2], unaligned):
        found = ds.solve(
            own,
            np.ones(343, int),
            permittivity=[4] * 343,
            charges=np.float32(1),
            degree=4,
            threads=3,
        )
        np.testing.assert_array_equal(found.forces, expected)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("centers", [[0, 0], [1, 1]]), ("centers", [[0, 0, 0], [0, 0, np.nan]]), ("centers", [[0, 0, 0], [0, 0, 1]]),
        ("centers", [[0, 0, 0], [1]]), ("radii", [1, 1, 1]), ("radii", -1), ("radii", "1"), ("radii", None),
        ("permittivity", -1), ("permittivity", 2j), ("charges", np.inf), ("charges", 10**400), ("potentials", 1), ("groups", 0.5),
        ("groups", 1), ("charge_regulation", -1), ("cores", [(2, 1)]), ("cores", (0.5, 2)), ("patches", [([0, 0, 0], 1, 1)]),
        ("interior_charges", [([0, 0, 2], 1)]), ("free_charge", [1, 2]), ("free_charge", lambda _: np.nan),
        ("point_charges", ([0, 0, 0.5], 1)), ("point_charges", 3), ("medium", -1), ("debye_length", 0), ("units", "feet"), ("units", 0),
        ("uniform_field", [0, 0, np.inf]), ("uniform_field", 1), ("periodic_cell", [9, 9, 0]), ("periodic_vectors", [[9, 0, 0]] * 2),
        ("neutralising_background", True), ("floor", 0), ("floor", ds.Wall.dielectric(-2, -1)), ("ceiling", ds.Wall.electrode(np.nan, 0)),
        ("join_touching_conductors", "no"), ("min_gap", -1), ("accuracy", 1), ("degree", -1), ("degree", 2.5), ("degree", 10**30),
        ("tolerance", 0), ("solver", "lu"), ("formulation", "plain"), ("threads", 0), ("progress", 3), ("guess", 3),
    ],
)  # fmt: skip
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(ValueError, match=f"^{name}: ") as caught:
        ds.solve(**{**PAIR, name: value})
    assert caught.value.argument == name and "::" not in str(caught.value)


def test_failures_have_their_classes():
    with pytest.raises(MemoryError):
        ds.solve(**PAIR, memory_limit=10)
    with pytest.raises(ds.NotConvergedError, match="max_iterations"):
        ds.solve(**PAIR, degree=5, max_iterations=1)
    with pytest.raises(ds.NotConvergedError, match="join_touching_conductors") as caught:
        ds.solve([[0, 0, 0], [0, 0, 2]], 1, permittivity=np.inf, charges=[1, 0])
    assert caught.value.best.energy > 0
    with pytest.raises(TypeError, match="charge"):
        ds.solve(**PAIR, charge=1)


def test_each_evaluator_gives_the_same_forces_and_is_named():
    centers = 3.5 * np.indices((8, 8, 8)).reshape(3, -1).T
    keywords = {
        "permittivity": 5.0,
        "charges": (-1.0) ** np.arange(512),
        "degree": 3,
        "tolerance": 1e-5,
    }
    exact = ds.solve(centers, 1.0, evaluator="direct", **keywords)
    for name in ("mesh", "fmm"):
        found = ds.solve(centers, 1.0, evaluator=name, **keywords)
        assert found.report.evaluators[0] == name and name in str(found.report)
        assert np.linalg.norm(found.forces - exact.forces) < 2e-5 * np.linalg.norm(exact.forces)


def test_an_accuracy_reports_its_rounds_and_degrees():
    centers = [[0, 0, 0], [0, 0, 2], [0, 0, 4], [0, 0, 40]]
    found = ds.solve(centers, 1.0, permittivity=40.0, uniform_field=[0, 0, 1])
    assert found.report.rounds >= 1 and found.degrees[1] > found.degrees[3]
    assert [(degree + 1) ** 2 for degree in found.degrees] == [
        len(found.induced_charge(sphere)) for sphere in range(4)
    ]


def test_a_narrow_density_is_resolved_or_refused():
    def solve(width):
        def density(direction):
            return np.exp((direction[2] - 1) / width**2)

        return ds.solve([0, 0, 0], 1, permittivity=1, free_charge=density)

    nodes, weights = np.polynomial.legendre.leggauss(600)
    samples = 2 * np.pi * np.exp((nodes - 1) / 0.05**2) * weights
    exact = 0.5 * np.sum((samples @ np.polynomial.legendre.legvander(nodes, 200)) ** 2)
    assert solve(0.05).energy == pytest.approx(exact, rel=1e-4)
    with pytest.raises(ds.NotConvergedError, match="patch"):
        solve(0.004)


def test_a_low_degree_warns_at_the_caller():
    with pytest.warns(ds.DielectricWarning, match="degree 0") as caught:
        ds.solve(**PAIR, degree=0)
    assert caught[0].filename == __file__
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert "2 spheres" in repr(ds.solve(**PAIR))


def test_progress_is_shown_and_can_cancel(capsys):
    seen = []
    result = ds.solve(**PAIR, degree=6, progress=seen.append)
    assert seen[-1].iterations == result.report.iterations > 0
    with pytest.raises(ds.CancelledError):
        ds.solve(**PAIR, progress=lambda now: now.iterations < 1)
    with pytest.raises(ZeroDivisionError):
        ds.solve(**PAIR, progress=lambda _: 1 / 0)
    ds.solve(**PAIR, progress=True)
    assert "residual" in capsys.readouterr().err


def test_another_thread_runs_and_ctrl_c_stops_the_solve():
    problem = ds.Problem(lattice(20), 1, permittivity=np.inf, charges=1, degree=12, tolerance=1e-12)
    # The timer needs the GIL, and the solve would take minutes.
    threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        problem.solve()


def energy(charge):
    return ds.solve(lattice(7), 1, permittivity=2, charges=charge, accuracy=1e-2).energy


def test_a_forked_process_solves():
    expected = energy(1)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.map_async(energy, [1]).get(60) == [expected]


def test_a_stepper_equals_solves_by_themselves():
    patchy = {**PAIR, "patches": [([0, 0, 1], 1.0, [1, 0])], "degree": 8, "tolerance": 1e-9}
    stepper = ds.Problem(**patchy).stepper()
    stepper.set_centers([[0, 0, 0], [0, 0, 1]])
    with pytest.raises(ds.OverlapError):
        stepper.solve()
    stepper.set_centers([[0, 0, 0], [0, 1, 3]])
    stepper.set_charges(2)
    stepper.set_orientations([1, 0, 1, 0])
    stepper.set_point_charges([[4, 0, 0]], 1)
    stepper.set_uniform_field([0, 0, 1])
    stepper.set_floor(ds.Wall.electrode(-2, 1))
    changes = {
        "centers": [[0, 0, 0], [0, 1, 3]], "charges": 2, "patches": [([1, 0, 0], 1.0, [1, 0])], "point_charges": ([4, 0, 0], 1),
        "uniform_field": [0, 0, 1], "floor": ds.Wall.electrode(-2, 1),
    }  # fmt: skip
    found, expected = stepper.solve(), ds.solve(**patchy | changes)
    for name in ("forces", "torques", "floor_force", "floor_charge"):
        np.testing.assert_allclose(getattr(found, name), getattr(expected, name), atol=1e-7)
    assert found.ceiling_force is None and found.relative_error(expected) < 1e-8
    with pytest.raises(RuntimeError, match="in use"):
        stepper.solve(progress=lambda _: stepper.set_charges(0))


def test_surface_values_and_a_density_as_a_function():
    ball = ds.solve([0, 0, 0], 2, permittivity=np.inf, charges=4)
    assert ball.conductor_potentials == pytest.approx([2])
    assert ball.charge_density(-1, np.eye(3)).free == pytest.approx([0.25 / np.pi] * 3)
    assert ball.field_at(np.full((2, 5, 3), 3.0)).shape == (2, 5, 3)
    polar = ds.solve([0, 0, 0], 1, permittivity=1, free_charge=lambda direction: direction[2])
    assert polar.dipoles[0] == pytest.approx([0, 0, 4 * np.pi / 3])
    cell = ds.Problem([0, 0, 0], 0.3, permittivity=np.inf, periodic_cell=[1, 1, 1])
    assert cell.effective_permittivity()[0, 0] == pytest.approx(1.383, abs=1e-3)


def test_files_are_read_and_written(tmp_path):
    frame = ds.read(DATA / "inputs" / "point_particle.data")
    with pytest.warns(ds.DielectricWarning, match="radius"):
        result = ds.solve(**frame.bodies(permittivity=4, radius=1), degree=3, tolerance=1e-9)
    assert result.energy == pytest.approx(1.33396338308, rel=1e-8)
    result = ds.solve(**PAIR)
    result.write(tmp_path / "forces.csv")
    result.write_grid(tmp_path / "grid.vtk", [-2] * 3, [5] * 3, 4)
    np.testing.assert_array_equal(ds.read(tmp_path / "forces.csv").forces, result.forces)
    with pytest.raises(FileNotFoundError):
        ds.read(tmp_path / "none")
    with pytest.raises(ds.FileError, match="VTK"):
        ds.read(tmp_path / "grid.vtk")


def test_a_quantity_of_a_species_counts_in_any_case(tmp_path):
    (tmp_path / "ion.xyz").write_text("1\n\nNa 0 0 0\n")
    frame = ds.read(tmp_path / "ion.xyz")
    bodies = frame.bodies(radius=1, permittivity=2, species={"Na": {"Charge": 1}})
    assert bodies["charges"].tolist() == [1]
