"""Errors name the argument at fault, and no other."""

import dielectric_spheres as ds
import numpy as np
import pytest

PAIR = {"centers": [[0, 0, 0], [0, 0, 3]], "radii": 1, "permittivity": 4}
METAL = {"permittivity": np.inf}
HELD = {**METAL, "potentials": 1}
SALT = {"debye_length": 2}
CELL = {"periodic_cell": [9, 9, 9]}
CHAIN = {"periodic_vectors": [9, 0, 0]}
PATCH = {"patches": [([0, 0, 1], 1, 1)]}
INTERIOR = {"interior_charges": [([0, 0, 0.5], 1)]}
FIELD = {"uniform_field": [0, 0, 1]}
FLOOR = {"floor": ds.Wall.electrode(-2, 0)}


def problem(**keywords):
    return ds.Problem(**PAIR | keywords)


def solution(**keywords):
    return problem(**keywords).solve()


def debye_length(**keywords):
    valid = {"ionic_strength": 0.1, "temperature": 300, "medium": 78, "units": "si"}
    return ds.debye_length(**valid | keywords)


def assert_blames(argument, words, call):
    with pytest.raises(ds.InputError, match=words) as caught:
        call()
    assert caught.value.argument == argument


# Together with the tests of single bad values, these cases reach every pattern in `errors.py`.
@pytest.mark.parametrize(
    ("argument", "words", "keywords"),
    [
        ("accuracy", "both a degree", {"degree": 3, "accuracy": 1e-3}),
        ("applied_potential", "electrolyte", {**SALT, "applied_potential": lambda x: x[:, 0]}),
        ("centers", "same centre", {"centers": [[0, 0, 0]] * 2, "min_gap": 0.1}),
        ("centers", "gap to the floor", {"floor": ds.Wall.electrode(0, 0)}),
        ("centers", "position", {"centers": [[0, 0, 0], [0, 0, 1e40]]}),
        ("centers", "hundreds", {"centers": 1e-3 * np.indices([12] * 3).reshape(3, -1).T, **METAL, "join_touching_conductors": True}),
        ("charge_regulation", "is a conductor", {**METAL, "charge_regulation": 1}),
        ("charge_regulation", "zero of potential", {**CELL, "charge_regulation": 1}),
        ("charges", "net charge", {**CELL, "charges": 1}),
        ("cores", "inside a conductor", {**METAL, "cores": [(0.5, 2)]}),
        ("cores", "permittivity of a core", {"cores": [(0.5, -2)]}),
        ("cores", "both cores", {**INTERIOR, "cores": [(0.2, 2)]}),
        ("formulation", "lack", {**SALT, "degree": 3, "formulation": "plain"}),
        ("free_charge", "coefficient", {"free_charge": [np.nan]}),
        ("interior_charges", "two interior", {"interior_charges": [([0, 0, 0.5], 1)] * 2}),
        ("interior_charges", "permittivity of zero", {**INTERIOR, "permittivity": 0}),
        ("interior_charges", "finite", {"interior_charges": [([0, 0, 0.5], np.inf)]}),
        ("neutralising_background", "electrolyte", {**SALT, **CELL, "neutralising_background": True}),
        ("patches", "half-angle", {"patches": [([0, 0, 1], 4, 1)]}),
        ("patches", "direction", {"patches": [([0, 0, np.nan], 1, 1)]}),
        ("patches", "charge of a patch", {"patches": [([0, 0, 1], 1, np.inf)]}),
        ("periodic_vectors", "number of", {"periodic_vectors": np.ones((4, 3))}),
        ("periodic_vectors", "length", {"periodic_vectors": [0, 0, 0]}),
        ("periodic_vectors", "finite", {"periodic_vectors": [0, 0, np.nan]}),
        ("permittivity", "ratio", {"permittivity": 1e13, "degree": 3, "formulation": "plain"}),
        ("potentials", "finite", {**METAL, "potentials": np.inf}),
        ("potentials", "both a potential", {**HELD, "charges": 1}),
        ("potentials", "zero of potential", {**HELD, **CELL}),
        ("solver", "definite", {"permittivity": [4, 0.5], "solver": "cg"}),
        ("solver", "symmetric", {"degree": 3, "formulation": "plain", "solver": "cg"}),
        ("uniform_field", "salt", {**SALT, **FIELD}),
        ("uniform_field", "along the electrode", {**FLOOR, "uniform_field": [1, 0, 0]}),
        ("uniform_field", "current", {**METAL, "periodic_vectors": [2, 0, 0], "uniform_field": [1, 0, 0], "join_touching_conductors": True}),
        # Several arguments could be at fault here.
        (None, "uneven", {**METAL, **PATCH}),
        (None, "through a wall", {**CELL, **FLOOR}),
        (None, "reflections", {**CHAIN, "floor": ds.Wall.dielectric(-2, 1e9), "ceiling": ds.Wall.dielectric(5, 1e9)}),
    ],
)  # fmt: skip
def test_an_error_of_the_problem_blames_its_argument(argument, words, keywords):
    assert_blames(argument, words, lambda: solution(**keywords))


@pytest.mark.parametrize(
    ("argument", "words", "call"),
    [
        ("cores", "numbers", lambda: ds.spectrum(**PAIR, cores=[(0.5, "gold")])),
        ("debye_length", "polarizability", lambda: problem(**SALT).polarizability()),
        ("debye_length", "effective", lambda: problem(**SALT, **CELL).effective_permittivity()),
        ("directions", "zero", lambda: solution().charge_density(0, [0, 0, 0])),
        ("ionic_strength", "at least zero", lambda: debye_length(ionic_strength=-1)),
        ("temperature", "positive", lambda: debye_length(temperature=-1)),
        ("medium", "positive", lambda: debye_length(medium=-1)),
        ("units", "no length", lambda: debye_length(units="gaussian")),
        ("points", "finite", lambda: solution().field_at([0, 0, np.nan])),
        ("potentials", "not built", lambda: problem().stepper().set_potential(0, 1)),
        ("quaternions", "length", lambda: problem().stepper().set_orientations([0, 0, 0, 0])),
        ("quaternions", "finite", lambda: problem().stepper().set_orientations([np.nan, 0, 0, 0])),
        (None, "differs", lambda: solution().relative_error(solution(radii=0.5))),
        (None, "origin", lambda: problem(**HELD).polarizability()),
        (None, "lattice", lambda: problem(**CELL).polarizability()),
        (None, "capacitances", lambda: problem(**METAL, **CELL).capacitance_matrix()),
    ],
)  # fmt: skip
def test_an_error_of_another_call_blames_its_argument(argument, words, call):
    assert_blames(argument, words, call)


@pytest.mark.parametrize(
    ("ending", "call"),
    [
        ("'charge'. Did you mean 'charges'?", lambda: problem(charge=1)),
        ("'charge'. Did you mean 'charges'?", lambda: ds.solve(**PAIR, charge=1)),
        ("'progres'. Did you mean 'progress'?", lambda: ds.solve(**PAIR, progres=True)),
        ("'permitivity'. Did you mean 'permittivity'?", lambda: ds.solve_ac([0, 0, 0], 1, permitivity=2)),
        ("'acuracy'. Did you mean 'accuracy'?", lambda: ds.spectrum(**PAIR, acuracy=1e-3)),
        ("'patch'. Did you mean 'patches'?", lambda: problem().stepper().insert_spheres(**PAIR, patch=[])),
        ("insert_spheres() got an unexpected keyword argument 'medium'", lambda: problem().stepper().insert_spheres(**PAIR, medium=2)),
        ("'column'. Did you mean 'columns'?", lambda: ds.read("none", column="x,y,z")),
        ("'fromat'. Did you mean 'format'?", lambda: ds.read_frames("none", fromat="xyz")),
    ],
)  # fmt: skip
def test_a_misspelt_keyword_gets_a_suggestion(ending, call):
    with pytest.raises(TypeError) as caught:
        call()
    assert str(caught.value).endswith(ending)
