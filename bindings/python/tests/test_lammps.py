import inspect
import sys

import dielectric_spheres as ds
import numpy as np
import pytest
from dielectric_spheres import _lammps_atoms, _spheres
from dielectric_spheres.lammps import FixExternal
from lammps import lammps

SETUP = """
units real
atom_style hybrid sphere charge
atom_modify map array sort 1 4.0
boundary {boundary}
lattice sc 4.0
region box prism 0 4 0 4 0 4 0.5 0 -0.3
create_box 2 box
create_atoms 1 random 60 5 NULL overlap 3.2 maxtry 1000 units box
set group all diameter 1.0 density 20.0 charge 0.5
set group all type/ratio 2 0.5 7
set type 2 charge -0.5
velocity all create 3000 11
velocity all set 0.2 NULL NULL sum yes units box
neigh_modify every 1 delay 0 check no
fix move all nve
compute virial all pressure NULL virial
thermo_style custom step pe c_virial[*]
thermo_modify norm no
"""
COULOMB = {
    "p p p": "pair_style coul/long 7.5\npair_coeff * *\npair_modify table 0\nkspace_style ewald 1e-10",
    "m m m": "pair_style coul/cut 60\npair_coeff * *",
}


def start(boundary, forces="pair_style zero 7.5\npair_coeff * *"):
    lmp = lammps(cmdargs=["-log", "none", "-screen", "none"])
    lmp.commands_string(SETUP.format(boundary=boundary) + forces)
    return lmp


def results(lmp):
    ids = lmp.numpy.extract_atom("id")[:60]
    forces = lmp.numpy.extract_atom("f")[np.argsort(ids)]
    return forces, lmp.get_thermo("pe"), lmp.numpy.extract_compute("virial", 0, 1).copy()


@pytest.mark.parametrize("boundary", COULOMB)
def test_without_contrast_it_gives_the_coulomb_forces_of_lammps(boundary):
    ours, theirs = start(boundary), start(boundary, COULOMB[boundary])
    FixExternal(ours, permittivity=1.0, degree=1, tolerance=1e-9).run(30)
    theirs.command("run 30")
    assert np.any(np.diff(ours.numpy.extract_atom("id")[:60]) < 0), "LAMMPS has reordered the atoms"
    if boundary == "p p p":
        assert len(set(ours.numpy.extract_atom("image")[:60])) > 1, "LAMMPS has wrapped some"
    for found, expected in zip(results(ours), results(theirs), strict=True):
        # LAMMPS approximates erfc to about 1e-7.
        assert np.linalg.norm(found - expected) < 2e-5 * np.linalg.norm(expected)


def test_a_failed_solve_ends_the_run_with_its_exception():
    lmp = start("p p p")
    coupling = FixExternal(lmp, permittivity={1: 2.0, 2: 3.0})
    lmp.command("set group all diameter 5.0")
    with pytest.raises(ds.OverlapError):
        coupling.run(50)
    assert lmp.extract_global("ntimestep") <= 1
    lmp.command("set group all diameter 1.0")
    coupling.run(5)
    assert lmp.extract_global("ntimestep") >= 5 and coupling.solution.error_estimate <= 1e-4


def pair(more="", style="hybrid sphere charge", faces="f f f"):
    lmp = lammps(cmdargs=["-log", "none", "-screen", "none"])
    lmp.commands_string(f"""
        atom_style {style}
        atom_modify map array sort 0 0
        boundary {faces}
        region box block -10 10 -10 10 -10 10
        create_box 2 box
        create_atoms 1 single 0 0 0
        create_atoms 2 single 3 0 0
        set group all diameter 1 density 1
        set type 1 charge 1
        set type 2 charge -1
        group first type 1
        pair_style zero 5
        pair_coeff * *
        timestep 0.01
        {more}""")
    return lmp


def forces(lmp):
    count = lmp.get_natoms()
    return lmp.numpy.extract_atom("f")[np.argsort(lmp.numpy.extract_atom("id")[:count])]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("fix hold first freeze", "after the FixExternal"),
        ("fix hold first setforce 0 NULL 0", "after the FixExternal"),
        ("fix field all efield 1 0 0", "uniform_field"),
        ("run_style respa 2 2", "respa"),
        ("pair_style coul/cut 9\npair_coeff * *", "twice"),
        ("pair_style hybrid/overlay zero 5 coul/debye 1 9\npair_coeff * * zero\npair_coeff * * coul/debye", "twice"),
    ],
)  # fmt: skip
def test_what_cannot_be_honoured_is_refused(line, words):
    with pytest.raises(ds.InputError, match=words):
        FixExternal(pair(line), permittivity=2.0)
    if "hold" not in line:
        lmp = pair()
        coupling = FixExternal(lmp, permittivity=2.0)
        lmp.commands_string(line)
        with pytest.raises(ds.InputError, match=words):
            coupling.run(1)


def test_a_later_fix_holds_its_atoms_and_is_pointed_out_if_unchecked():
    lmp = pair("fix move all nve")
    coupling = FixExternal(lmp, permittivity=1.0)
    lmp.command("fix hold first freeze")
    with pytest.warns(ds.DielectricWarning, match="hold"):
        lmp.command("run 5")
    coupling.run(20)
    assert not lmp.numpy.extract_atom("x")[0].any() and lmp.numpy.extract_atom("x")[1, 0] < 3


def test_the_medium_and_point_charges_come_from_the_script():
    lmp = pair("dielectric 4\nset type 2 diameter 0")
    coupling = FixExternal(lmp, permittivity=[20.0, np.nan], accuracy=1e-8)
    coupling.run(0)
    expected = ds.solve(
        [0, 0, 0],
        0.5,
        permittivity=20,
        charges=1,
        point_charges=([3, 0, 0], -1),
        medium=4,
        accuracy=1e-8,
    )
    np.testing.assert_allclose(
        forces(lmp), [expected.forces[0], expected.point_charge_forces[0]], atol=1e-9
    )
    with pytest.raises(ds.InputError, match="dielectric"):
        FixExternal(pair("dielectric 4"), permittivity=2.0, medium=3.0).run(0)


def test_the_pressure_in_a_field_does_not_depend_on_the_drift():
    found = []
    for boxes in (0, 100):
        lmp = pair(
            f"set atom 1 image {boxes} 0 0\ncompute v all pressure NULL virial\nthermo_style custom step c_v[1]",
            faces="p p p",
        )
        FixExternal(lmp, permittivity=3.0, uniform_field=[0.5, 0, 0], accuracy=1e-7).run(0)
        found.append(lmp.numpy.extract_compute("v", 0, 1)[0])
    assert found[1] == pytest.approx(found[0], rel=1e-5)


def test_the_time_limit_of_the_script_survives_a_failure():
    lmp = pair("timer timeout 0:30:00\nset group all diameter 4")
    coupling = FixExternal(lmp, permittivity=2.0)
    with pytest.raises(ds.OverlapError):
        coupling.run(5)
    lmp.command("set group all diameter 1")
    coupling.run(5)
    assert 1700 < lmp.get_thermo("timeremain") <= 1800


def test_atoms_may_be_poured_lost_and_resized_in_a_box_that_changes():
    lmp = pair(
        """comm_modify vel yes
        region top block -8 8 -8 8 6 9
        fix fall all gravity 30 vector 0 0 -1
        fix move all nve/sphere
        fix rain all pour 12 2 7 region top diam range 0.8 1.2 vol 0.002 50
        fix squeeze all deform 1 x erate -0.01 y erate -0.01
        thermo_modify lost ignore"""
    )
    keywords = {"uniform_field": [0, 0, 0.3], "min_gap": 1e-3, "accuracy": 1e-6}
    coupling, counts = FixExternal(lmp, permittivity={1: 2.0, 2: 9.0}, **keywords), set()
    for _ in range(8):
        coupling.run(20)
        lmp.command("set type 2 diameter 1.1")
        coupling.run(0)
        count = lmp.get_natoms()
        order = np.argsort(lmp.numpy.extract_atom("id")[:count])
        x, radius, q, kind = (
            lmp.numpy.extract_atom(name)[order] for name in ("x", "radius", "q", "type")
        )
        expected = ds.solve(
            x, radius, permittivity=np.where(kind == 1, 2, 9), charges=q, **keywords
        ).forces
        weights = np.outer(lmp.numpy.extract_atom("rmass")[order], [0, 0, -30])
        assert np.linalg.norm(forces(lmp) - weights - expected) < 1e-5 * np.linalg.norm(expected)
        counts.add(count)
    assert len(counts) > 2 and 1 not in lmp.numpy.extract_atom("id")[:count]


@pytest.mark.parametrize(
    ("style", "mover"), [("sphere", "nve/sphere"), ("bpm/sphere", "nve/bpm/sphere")]
)
def test_a_patchy_grain_swings_in_a_field_and_keeps_its_energy(style, mover):
    lmp = pair(
        f"set group all charge 0\ndelete_atoms group first\nfix move all {mover}\ntimestep 0.002",
        f"hybrid {style} charge",
    )
    patches = [([1, 0, 0], 1.0, 1.0), ([-1, 0, 0], 1.0, -1.0)]
    coupling = FixExternal(lmp, permittivity=1.0, patches=patches, uniform_field=[0, 1, 0])
    coupling.run(220)
    # It has turned from x towards the field, and its spin has the energy that this gave.
    dipole, spin = coupling.solution.dipoles[0], lmp.numpy.extract_atom("omega")[0]
    assert dipole[1] > abs(dipole[0]) and spin[2] > 0
    inertia = 0.4 * lmp.numpy.extract_atom("rmass")[0] * 0.5**2
    assert 0.5 * inertia * spin[2] ** 2 == pytest.approx(dipole[1], rel=1e-3)


def test_every_keyword_of_a_sphere_is_selected_by_atom():
    described = set(inspect.signature(_spheres.describe).parameters)
    selected = {*_lammps_atoms._EACH, *_lammps_atoms._TUPLES}
    assert selected == described - {"resolution", "centers", "charges"}


def in_order(lmp, name):
    order = np.argsort(lmp.numpy.extract_atom("id")[: lmp.get_natoms()])
    return lmp.numpy.extract_atom(name)[order]


@pytest.mark.parametrize("line", ["delete_atoms group first", "reset_atoms id"])
def test_values_and_orientations_stay_with_atoms_that_are_renumbered(line):
    # The spin of each atom is its first id, and shows which atom it is.
    lmp = pair(
        """create_atoms 2 single 3 1.5 0
        create_atoms 2 single -4 -4 -4
        variable spin atom id
        set group all diameter 1 density 1 charge 1 omega 0 0 v_spin
        atom_modify sort 1 2.0"""
    )
    values = np.array([80.0, 1.0, 4.0, 0.2])
    keywords = {"patches": [([1, 0, 0], 1.0, 1e-9)], "degree": 4, "tolerance": 1e-9}
    coupling = FixExternal(lmp, permittivity=values, **keywords)
    coupling.run(5)
    lmp.command(line)
    coupling.run(5)
    spin = in_order(lmp, "omega")[:, 2]
    assert np.any(spin != in_order(lmp, "id")), "LAMMPS has renumbered the atoms"
    np.testing.assert_allclose(coupling.orientations[:, 3], np.sin(0.5 * 0.1 * spin))
    own = values[spin.astype(int) - 1]
    expected = ds.solve(in_order(lmp, "x"), 0.5, charges=1, permittivity=own, **keywords)
    np.testing.assert_allclose(forces(lmp), expected.forces, atol=1e-7)


@pytest.mark.parametrize("permittivity", [2.0, [2.0, 3.0]])
def test_a_new_atom_inherits_nothing_with_the_id_of_a_deleted_one(permittivity):
    lmp = pair("set group all omega 0 0 1\ngroup second type 2")
    patches = [([1, 0, 0], 1.0, 0.1)] if permittivity == 2.0 else []
    coupling = FixExternal(lmp, permittivity=permittivity, patches=patches, degree=2)
    coupling.run(3)
    lmp.commands_string("delete_atoms group second\ncreate_atoms 2 single 3 0 0")
    if patches:
        coupling.run(0)
        np.testing.assert_allclose(coupling.orientations[:, 3], [np.sin(0.015), 0])
    else:
        with pytest.raises(ds.InputError, match="new atom 2"):
            coupling.run(0)


def test_the_labels_of_the_atoms_disturb_neither_data_nor_restart_files(tmp_path):
    lmp = pair("create_atoms 2 single 3 1.5 0\nset group all charge 1\nmass * 1")
    coupling = FixExternal(lmp, permittivity=[80.0, 1.0, 4.0], degree=3)
    coupling.run(0)
    lmp.command("delete_atoms group first")
    coupling.run(0)
    expected = forces(lmp)
    lmp.commands_string(f"write_data {tmp_path}/data\nwrite_restart {tmp_path}/restart")
    for line in (f"read_data {tmp_path}/data", f"read_restart {tmp_path}/restart"):
        again = lammps(cmdargs=["-log", "none", "-screen", "none"])
        again.commands_string(
            f"atom_style hybrid sphere charge\nboundary f f f\npair_style zero 5\n{line}"
        )
        values = np.where(in_order(lmp, "x")[:, 1] == 0, 1.0, 4.0)
        FixExternal(again, permittivity=values, degree=3).run(0)
        np.testing.assert_allclose(forces(again), expected, atol=1e-5)


def test_grains_turn_only_while_time_passes():
    lmp = pair("set group all omega 0 0 1")
    coupling = FixExternal(lmp, permittivity=2.0, patches=[([0, 1, 0], 1.0, 0.1)], degree=2)
    coupling.run(2)
    for line in ("reset_timestep 3\nrun 0", "minimize 0 0 3 3", "run 0"):
        lmp.commands_string(line)
        np.testing.assert_allclose(coupling.orientations[:, 3], np.sin(0.01))
    assert lmp.extract_global("ntimestep") > 3
    lmp.command("run 2 pre no")
    np.testing.assert_allclose(coupling.orientations[:, 3], np.sin(0.02))


METAL = {"permittivity": np.inf, "join_touching_conductors": True, "min_gap": 0.01, "degree": 3}


@pytest.mark.parametrize("more", [{}, {"debye_length": 1.0, "tolerance": 1e-3}])
def test_charge_stays_where_it_went_in_a_collision(more):
    lmp = pair(
        """comm_modify vel yes
        create_atoms 2 single 0 8 0
        set atom 1 charge -0.2 x 1.9 vx 2
        set atom 2 charge 1
        set atom 3 charge 0.1
        pair_style gran/hooke 2000 NULL 0 NULL 0 0
        pair_coeff * *
        timestep 0.002
        fix move all nve/sphere"""
    )
    coupling = FixExternal(lmp, **METAL, **more)
    coupling.run(80)
    x, q = in_order(lmp, "x"), in_order(lmp, "q")
    assert x[1, 0] - x[0, 0] > 1.05, "they have parted"
    np.testing.assert_allclose([q, coupling.solution.net_charges], [[0.4, 0.4, 0.1]] * 2, atol=1e-3)
    assert q.sum() == pytest.approx(0.9, abs=1e-14) and q[2] == pytest.approx(0.1, abs=1e-15)


@pytest.mark.parametrize(
    "more",
    [
        {"floor": ds.Wall.electrode(-0.5, 0.3), "uniform_field": [0, 0, 0.7]},
        {"floor": ds.Wall.electrode(-0.5, 0.3), "debye_length": 2.0},
        {"ceiling": ds.Wall.electrode(0.5, 0.3), "floor": ds.Wall.electrode(-3, 1), "faces": "p p f"},
        {"potentials": {1: 0.3, 2: None}},
        {"potentials": [0.3, None, None], "debye_length": 2.0},
        {"potentials": [0.3, None, None], "uniform_field": [0.7, 0, 0], "groups": [-1, 0, 0]},
        {"groups": [-1, 0, 0]},
    ],
)  # fmt: skip
def test_charge_from_electrodes_and_groups_is_kept_too(more):
    more = dict(more)
    lines = "set atom 1 charge 0 x 2.01\ncreate_atoms 2 single 0 5 0"
    lmp = pair(lines, faces=more.pop("faces", "f f f"))
    coupling = FixExternal(lmp, **METAL, **more)
    coupling.run(0)
    first = coupling.solution
    expected = first.net_charges * ["potentials" not in more, 1, 1]
    np.testing.assert_allclose(in_order(lmp, "q"), expected, atol=1e-12)
    coupling.run(1)
    np.testing.assert_allclose(coupling.solution.forces, first.forces, atol=1e-5)


def test_only_a_run_with_joined_conductors_writes_charges():
    lmp = pair("set atom 1 x 2.01")
    FixExternal(lmp, **METAL)
    lmp.command("minimize 0 0 2 2")
    wired = pair()
    FixExternal(wired, permittivity=np.inf, groups=0, degree=2).run(1)
    assert in_order(lmp, "q").tolist() == in_order(wired, "q").tolist() == [1, -1]


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"floor": ds.Wall.electrode(-5, 0)}, "use boundary p p f$"),
        ({"ceiling": ds.Wall.electrode(5, 0)}, "use boundary p p f$"),
        ({"periodic_vectors": [[20, 0, 0]]}, "use boundary$"),
        ({"patches": [([1, 0, 0], 1.0, 1.0)]}, "set ... charge$"),
    ],
)
def test_advice_names_commands_for_what_comes_from_lammps(keywords, words):
    with pytest.raises(ds.InputError, match=words):
        FixExternal(pair(faces="p p p"), permittivity=np.inf, **keywords).run(0)


def test_a_failure_is_printed_only_if_it_cannot_be_raised(monkeypatch):
    printed = []
    monkeypatch.setattr(sys, "unraisablehook", lambda own: printed.append(own.exc_type))
    lmp = pair("set group all diameter 4")
    coupling = FixExternal(lmp, permittivity=2.0)
    with pytest.raises(ds.OverlapError):
        coupling.run(5)
    assert not printed
    lmp.command("run 5")
    assert printed == [ds.OverlapError]
