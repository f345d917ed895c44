"""Alternating fields and spectra."""

import json
from pathlib import Path

import dielectric_spheres as ds
import numpy as np
import pytest

CASES = json.loads((Path(__file__).parents[3] / "tests/data/responses.json").read_text())
PAIR = {"centers": [[0, 0, 0], [0, 0, 2.5]], "radii": 1, "permittivity": 4 + 3j}


def number(pairs):
    return np.array(pairs, dtype=float).view(complex)[..., 0]


@pytest.mark.filterwarnings("ignore::dielectric_spheres.DielectricWarning")
@pytest.mark.parametrize(
    "case", [own for own in CASES if not np.isscalar(own["medium"])], ids=lambda own: own["name"]
)
def test_a_reference_holds(case):
    spheres, expected = case["spheres"], case["expected"]
    geometry = [own["center"] for own in spheres], [own["radius"] for own in spheres]
    permittivity = number([own["permittivity"] for own in spheres])
    keywords = (
        {"degree": case["degree"], "tolerance": 1e-9} if "degree" in case else {"accuracy": 1e-7}
    )
    keywords |= {"medium": number(case["medium"]), "periodic_vectors": case.get("cell_vectors")}
    if "tensor" in expected:
        found = {"tensor": ds.spectrum(*geometry, permittivity=[permittivity], **keywords)[0]}
    else:
        if "cores" in spheres[0]:
            keywords["cores"] = [
                ([own["cores"][0][0] for own in spheres], number(spheres[0]["cores"][0][1]))
            ]
        if terms := case.get("applied_potential"):
            keywords["applied_potential"] = lambda x: sum(
                c * np.prod(x**powers, axis=1) for c, *powers in terms
            )
        else:
            keywords["uniform_field"] = (
                number(case["field"]) if np.ndim(case["field"]) > 1 else case["field"]
            )
        found = vars(ds.solve_ac(*geometry, permittivity=permittivity, **keywords))
    for name, value in expected.items():
        value = number(value) if np.iscomplexobj(found[name]) else np.array(value)
        assert np.linalg.norm(found[name] - value) < 1e-7 * np.linalg.norm(value)


def test_a_complex_potential_is_the_field_that_it_describes():
    field, points = np.array([1, 1j, 0.5]), np.array([[[0.1, 0.2, 0.3], [3, 0, 1]]])
    uniform = ds.solve_ac(**PAIR, uniform_field=field, accuracy=1e-7)
    given = ds.solve_ac(**PAIR, applied_potential=lambda x: -x @ field, accuracy=1e-7)
    np.testing.assert_allclose(given.torques, uniform.torques, atol=1e-7)
    np.testing.assert_allclose(given.field_at(points), uniform.field_at(points), atol=1e-6)
    assert given.potential_at(points).shape == (1, 2) and given.error_estimate < 1e-7


def test_a_spectrum_takes_layers_and_media_for_each_frequency():
    frequencies = np.array([0, 1e4, 1e6])
    medium = ds.complex_permittivity(78, 0.01, frequencies + 1, units="si")
    core = ds.complex_permittivity(60, 0.5, frequencies, units="si")
    geometry = PAIR["centers"], 1
    tensors = ds.spectrum(*geometry, permittivity=6, medium=medium, cores=[(0.99, core)])
    assert tensors.shape == (3, 3, 3) and np.isinf(core[0])
    for tensor, *own in zip(tensors, medium, core, strict=True):
        one = ds.solve_ac(
            *geometry,
            permittivity=6,
            medium=own[0],
            cores=[(0.99, own[1])],
            uniform_field=[0, 0, 1],
        )
        np.testing.assert_allclose(tensor[2, 2], one.dipoles[:, 2].sum(), rtol=2e-4)
    assert ds.spectrum(*geometry, permittivity=[]).shape == (0, 3, 3)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("charges", 1), ("patches", [([0, 0, 1], 1, 1)]), ("interior_charges", [([0, 0, 0], 1)]), ("free_charge", lambda _: 1),
        ("point_charges", ([5, 0, 0], 1)), ("debye_length", 1), ("charge_regulation", 1), ("solver", "cg"), ("medium", 0),
        ("medium", [1, 2]), ("permittivity", [1, 2, 3]), ("permittivity", complex(1, np.nan)), ("permittivity", "4"),
        ("cores", [(2, 1j)]), ("cores", [(0.5,)]), ("uniform_field", [1j, 0]), ("uniform_field", [np.inf, 0, 0]), ("applied_potential", 1),
        ("applied_potential", lambda x: 1j * x[:, 0] ** 2), ("radii", 1j),
    ],
)  # fmt: skip
def test_a_steady_or_bad_argument_is_named(name, value):
    with pytest.raises(ds.InputError, match=f"^{name}: "):
        ds.solve_ac(**{**PAIR, name: value})


def test_a_resonance_has_its_class():
    with pytest.raises(ds.ResonanceError, match="touch"):
        ds.spectrum([[0, 0, 0], [0, 0, 2]], 1, permittivity=[-7])
