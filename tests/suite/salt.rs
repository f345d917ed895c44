//! Salt: closed forms, the FMM against the direct sum, the limit without it, lattices and electrodes.

use crate::clusters::{cluster, log_uniform, true_error};
use crate::geometries::{Random, heap};
use crate::lattices::{VECTORS, motif};
use crate::shapes::{self, menagerie};
use crate::support::{charges, relative_error, solved};
use dielectric_spheres::fmm::{DirectSum, Fmm, InstructionSet, UniformFmm};
use dielectric_spheres::operators::Formulation;
use dielectric_spheres::{DielectricProblem, Error, PointCharge, Solution, Sphere, Units, Wall};
use ndarray::{Array2, arr2, s};
use std::f64::consts::PI;

/// A [`cluster`] in salt from a fiftieth to a hundred times its largest radius, with regulation and cores in turn. Its
/// neutral bodies are driven by one charge, as there can be no field.
fn salty_cluster(seed: u64, least_gap: f64) -> DielectricProblem {
    let random = &mut Random(5000 + seed);
    let length = log_uniform(random, 0.02, 100.0);
    let change = |index: usize, sphere: Sphere| {
        let (radius, is_free) = (sphere.radius(), sphere.potential().is_none());
        let sphere = if index == 0 && is_free {
            sphere.with_charge(1.0)
        } else {
            sphere
        };
        match (seed / 3 + index as u64) % 5 {
            _ if sphere.is_conductor() => sphere,
            0 => sphere.with_charge_regulation(log_uniform(random, 0.01, 100.0) / radius),
            1 => sphere.with_core(
                radius * random.uniform(0.5, 0.98),
                [0.1, f64::INFINITY][index % 2],
            ),
            _ => sphere,
        }
    };
    cluster(seed, least_gap)
        .map_spheres(change)
        .uniform_field([0.0; 3])
        .debye_length(length)
}

fn assert_close(found: f64, expected: f64, limit: f64) {
    assert!(
        (found / expected - 1.0).abs() < limit,
        "{found} for {expected}"
    );
}

#[test]
fn one_sphere_and_two_ions_have_their_closed_forms() {
    for length in [1e-4, 0.02, 1.0, 1e6] {
        let medium = DielectricProblem::new().medium(80.0).debye_length(length);
        // The capacitance of the double layer, and that of the surface itself.
        let (outer, inner) = (80.0 * 2.0 * (1.0 + 2.0 / length), 4.0 * PI * 4.0 * 7.0);
        let sphere = Sphere::dielectric([0.0; 3], 2.0, 3.0)
            .with_charge(5.0)
            .with_charge_regulation(7.0);
        let (alone, surface) = (solved(medium.clone().sphere(sphere)), 5.0 / (outer + inner));
        assert_close(alone.energy(), 2.5 * surface, 1e-13);
        assert_close(alone.net_charges()[0], outer * surface, 1e-12);
        assert_close(
            alone.charge_density(0, [1.0; 3]).unwrap().free(),
            outer * surface / (16.0 * PI),
            1e-11,
        );
        let far = 2.0 + length.min(1.0);
        let found = alone
            .potential_at(arr2(&[[0.3, 0.0, 1.0], [0.0, far, 0.0]]).view())
            .unwrap();
        assert!(
            relative_error(
                &found,
                &[surface, surface * 2.0 / far * ((2.0 - far) / length).exp()]
            ) < 1e-10
        );
        let held = solved(
            medium
                .clone()
                .sphere(Sphere::conductor([0.0; 3], 2.0).with_potential(3.0)),
        );
        assert_close(held.net_charges()[0], 3.0 * outer, 1e-13);
        assert_close(held.energy(), -4.5 * outer, 1e-13);
        let ions = solved(
            medium.point_charges([0.0, 3.0 * length].map(|z| PointCharge::new([0.0, 0.0, z], 2.0))),
        );
        let energy = 4.0 * (-3.0_f64).exp() / (80.0 * 3.0 * length);
        assert_close(ions.energy(), energy, 1e-12);
        assert_close(
            ions.point_charge_forces()[[1, 2]],
            energy * 4.0 / (3.0 * length),
            1e-12,
        );
    }
}

fn assert_same(found: &Solution, exact: &Solution, limit: f64, name: &str) {
    let errors = [
        relative_error(found.forces(), exact.forces()),
        relative_error(&charges(found), &charges(exact)),
        (found.interaction_energy() / exact.interaction_energy() - 1.0).abs(),
    ];
    assert!(
        errors.iter().all(|&error| error < limit),
        "{name}: {errors:?}"
    );
}

#[test]
fn the_fmm_equals_the_direct_sum_at_every_debye_length() {
    let wanted = [
        "touching lattice",
        "clustered",
        "like charges",
        "collinear",
        "coated giant",
    ];
    let mut sets = InstructionSet::available()
        .filter(|&set| set != InstructionSet::Plain)
        .collect::<Vec<_>>()
        .into_iter()
        .cycle();
    let mut tolerances = [1e-3, 1e-6, 1e-9].into_iter().cycle();
    for (name, spheres) in shapes::all()
        .into_iter()
        .filter(|shape| wanted.contains(&shape.0))
    {
        for length in [0.02, 0.15, 0.7, 4.0, 1e3] {
            let (builder, tolerance) = (
                DielectricProblem::new()
                    .spheres(spheres.clone())
                    .debye_length(length)
                    .degree(3),
                tolerances.next().unwrap(),
            );
            let exact = solved(
                builder
                    .clone()
                    .evaluator(DirectSum::new())
                    .tolerance(0.03 * tolerance),
            );
            let found = solved(
                builder
                    .evaluator(Fmm::new().instructions(sets.next().unwrap_or_default()))
                    .tolerance(tolerance),
            );
            assert_same(&found, &exact, tolerance, &format!("{name} at {length}"));
        }
    }
}

#[test]
fn every_result_tends_to_that_without_salt() {
    let (spheres, points) = menagerie(14, 3);
    let neutral = DielectricProblem::new().spheres(motif());
    let builders = [
        DielectricProblem::new()
            .spheres(spheres)
            .point_charges(points)
            .degree(4),
        DielectricProblem::new().spheres(heap(6)).accuracy(1e-7),
        neutral.clone().periodic_vectors(&VECTORS[..1]).degree(3),
        neutral.clone().periodic_vectors(&VECTORS).degree(3),
        neutral
            .periodic_vectors(&VECTORS[..2])
            .floor(Wall::electrode(0.0, 1.0))
            .ceiling(Wall::electrode(4.0, -2.0))
            .degree(3),
    ];
    let probes = arr2(&[[0.1, 0.2, 1.0], [3.0, 3.0, 3.5]]);
    for builder in builders.map(|builder| builder.tolerance(1e-10)) {
        let plain = solved(builder.clone());
        for length in [1e9, 1e14] {
            let weak = solved(builder.clone().debye_length(length));
            assert_same(&weak, &plain, 1e-7, "weak salt");
            let [field, expected] =
                [&weak, &plain].map(|solution| solution.field_at(probes.view()).unwrap());
            assert!(
                relative_error(&field, &expected) < 1e-6
                    && relative_error(weak.dipoles(), plain.dipoles()) < 1e-7
            );
            assert!(relative_error(&weak.virial().unwrap(), &plain.virial().unwrap()) < 1e-6);
        }
    }
}

#[test]
fn nothing_overflows_at_the_highest_degree() {
    for (length, ratio, gap) in [
        (1e3, 1.0, 0.05),
        (0.02, 1.0, 0.02),
        (1e-3, 1.0, 1e-3),
        (1e-3, 0.02, 0.015),
    ] {
        let pair = [(0.0, 1.0), (1.0 + ratio + gap, ratio)]
            .map(|(x, r)| Sphere::dielectric([0.6 * x, 0.0, 0.8 * x], r, 0.1).with_charge(r * r));
        let builder = DielectricProblem::new().spheres(pair).debye_length(length);
        let fixed = |degree| solved(builder.clone().degree(degree).tolerance(1e-8));
        let (highest, exact) = (fixed(250), solved(builder.clone().accuracy(1e-7)));
        let error = true_error(&highest, &exact);
        // Across the thinnest layer, degree 250 has not quite converged. It must then be far nearer than degree 200.
        assert!(
            error < 1e-6 || (error < 0.1 * true_error(&fixed(200), &exact) && error < 3e-6),
            "{error} at {length}"
        );
    }
}

#[test]
fn an_accuracy_holds_down_to_contact() {
    for seed in 0..14 {
        let builder = salty_cluster(seed, 0.05);
        let exact = solved(builder.clone().accuracy(1e-7));
        for accuracy in [1e-2, 1e-4] {
            let found = solved(builder.clone().accuracy(accuracy));
            let error = true_error(&found, &exact);
            assert!(
                error < accuracy.min(2.0 * found.error_estimate().unwrap()),
                "{seed}: {error}"
            );
        }
    }
    let touching = DielectricProblem::new()
        .spheres(heap(3))
        .medium(8.0)
        .debye_length(0.3);
    assert!(
        true_error(
            &solved(touching.clone().accuracy(1e-6)),
            &solved(touching.degree(150).tolerance(1e-8))
        ) < 1e-6
    );
}

#[test]
fn lattices_and_electrodes_equal_their_explicit_images() {
    for length in [0.1, 1.0, 30.0] {
        let builder = DielectricProblem::new()
            .debye_length(length)
            .degree(2)
            .tolerance(1e-9);
        let charged = || motif().into_iter().map(|sphere| sphere.with_charge(1.0));
        for rank in 1..=3 {
            let cell = solved(
                builder
                    .clone()
                    .spheres(charged())
                    .periodic_vectors(&VECTORS[..rank]),
            );
            let (mut vectors, step) = (VECTORS[..rank].to_vec(), VECTORS[0]);
            vectors[0] = step.map(|x| 3.0 * x);
            let copy = |n: f64| {
                charged().map(move |sphere| {
                    sphere
                        .clone()
                        .moved_to([0, 1, 2].map(|k| sphere.center()[k] + n * step[k]))
                })
            };
            let tripled = solved(
                builder
                    .clone()
                    .spheres([0.0, 1.0, 2.0].into_iter().flat_map(copy))
                    .periodic_vectors(&vectors),
            );
            assert!(
                relative_error(tripled.forces().slice(s![..3, ..]), cell.forces()) < 1e-8,
                "{rank} at {length}"
            );
            assert_close(
                tripled.interaction_energy(),
                3.0 * cell.interaction_energy(),
                1e-8,
            );
            assert!(
                relative_error(&(tripled.virial().unwrap() / 3.0), &cell.virial().unwrap()) < 1e-7
            );
        }
        for rank in 0..=2 {
            let image = |sphere: Sphere| {
                sphere
                    .clone()
                    .moved_to([0, 1, 2].map(|k| sphere.center()[k] * [1.0, 1.0, -1.0][k]))
                    .with_charge(-1.0)
            };
            let vectors = [&VECTORS[..rank], &[[0.0, 0.0, 7.0]]].concat();
            let doubled = solved(
                builder
                    .clone()
                    .spheres(charged().chain(charged().map(image)))
                    .periodic_vectors(&vectors),
            );
            let between = builder
                .clone()
                .spheres(charged())
                .floor(Wall::electrode(0.0, 0.0))
                .ceiling(Wall::electrode(3.5, 0.0));
            let between = solved(if rank > 0 {
                between.periodic_vectors(&VECTORS[..rank])
            } else {
                between
            });
            assert!(
                relative_error(between.forces(), doubled.forces().slice(s![..3, ..])) < 1e-8,
                "{rank} at {length}"
            );
        }
    }
}

#[test]
fn the_potential_of_an_electrode_is_screened_and_an_accuracy_holds_on_it() {
    let walls = DielectricProblem::new()
        .debye_length(0.1)
        .floor(Wall::electrode(1.0, 2.0));
    let empty = solved(walls.clone().ceiling(Wall::electrode(1.3, -1.0)));
    let expected = (2.0 * 2.0_f64.sinh() - 1.0_f64.sinh()) / 3.0_f64.sinh();
    assert_close(
        empty.potential_at(arr2(&[[5.0, 0.0, 1.1]]).view()).unwrap()[0],
        expected,
        1e-13,
    );
    let pair = [0.0, 2.03].map(|x| Sphere::dielectric([x, 0.0, 2.02], 1.0, 0.2).with_charge(3.0));
    let exact = solved(
        walls
            .clone()
            .spheres(pair.clone())
            .degree(110)
            .tolerance(1e-8),
    );
    for accuracy in [1e-3, 1e-5] {
        let found = solved(walls.clone().spheres(pair.clone()).accuracy(accuracy));
        assert!(true_error(&found, &exact) < accuracy);
        assert_close(
            found.floor_charge().unwrap(),
            exact.floor_charge().unwrap(),
            10.0 * accuracy,
        );
    }
}

#[test]
fn fields_meet_the_conditions_at_every_surface_and_match_at_a_contact() {
    let first = Sphere::dielectric([0.0; 3], 1.0, 5.0)
        .with_core(0.9, 0.3)
        .with_core(0.4, f64::INFINITY)
        .with_charge(2.0)
        .with_charge_regulation(0.1);
    let second =
        Sphere::dielectric([0.0, 0.0, 1.55], 0.5, 0.4).with_interior_charge([0.1, 0.0, 0.0], -1.0);
    for length in [0.3, f64::INFINITY] {
        let builder = DielectricProblem::new()
            .medium(2.0)
            .debye_length(length)
            .spheres([first.clone(), second.clone()]);
        let [found, exact] = [
            builder.clone().accuracy(1e-8),
            builder.degree(120).tolerance(1e-11),
        ]
        .map(solved);
        let normal = [0.28, 0.0, 0.96];
        let radii = [
            1.0 + 1e-9,
            1.0 - 1e-9,
            0.9 + 1e-9,
            0.9 - 1e-9,
            0.4 + 1e-9,
            0.2,
            1.03,
        ];
        let points = Array2::from_shape_fn((radii.len(), 3), |(i, k)| radii[i] * normal[k]);
        let sample = |solution: &Solution| {
            (
                solution.potential_at(points.view()).unwrap(),
                solution.field_at(points.view()).unwrap(),
            )
        };
        let ((potential, field), expected) = (sample(&found), sample(&exact));
        assert!(
            relative_error(&potential, &expected.0) < 1e-6
                && relative_error(&field, &expected.1) < 1e-5
        );
        let (radial, density) = (
            field.dot(&ndarray::arr1(&normal)),
            found.charge_density(0, normal).unwrap(),
        );
        (0..3).for_each(|k| assert_close(potential[2 * k], potential[2 * k + 1], 1e-6));
        assert_close(
            2.0 * radial[0] - 5.0 * radial[1],
            4.0 * PI * density.free(),
            1e-5,
        );
        assert_close(radial[0] - radial[1], 4.0 * PI * density.total(), 1e-5);
        assert_close(density.free(), 2.0 / (4.0 * PI) - 0.1 * potential[0], 1e-6);
        assert_close(5.0 * radial[2], 0.3 * radial[3], 1e-5);
        assert!(field.row(5).iter().all(|component| component.abs() < 1e-6));
    }
}

#[test]
fn what_has_no_meaning_in_salt_is_an_error() {
    let builder = DielectricProblem::new()
        .sphere(Sphere::conductor([0.0, 0.0, 2.0], 1.0))
        .debye_length(1.0)
        .degree(2);
    let cases = [
        (
            builder.clone().uniform_field([0.0, 0.0, 1.0]),
            "uniform field in salt",
        ),
        (
            builder.clone().floor(Wall::dielectric(0.0, 2.0)),
            "no image in salt",
        ),
        (
            builder
                .clone()
                .periodic_cell([9.0; 3])
                .neutralising_background(true),
            "background",
        ),
        (
            builder.clone().debye_length(-1.0),
            "Debye length of the problem is -1",
        ),
        (builder.clone().debye_length(f64::NAN), "Debye length"),
        (builder.clone().debye_length(1e-20), "1e-7"),
        (builder.clone().formulation(Formulation::Symmetric), "salt"),
        (builder.evaluator(UniformFmm::new(4)), "salt"),
    ];
    for (builder, words) in cases {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert_close(
        Units::Si.debye_length(1.0, 298.15, 78.4).unwrap(),
        0.304e-9,
        1e-3,
    );
    assert!(matches!(
        Units::Gaussian.debye_length(1.0, 298.0, 80.0),
        Err(Error::Conflict { .. })
    ));
    assert!(
        Units::Si
            .debye_length(0.0, 298.0, 80.0)
            .unwrap()
            .is_infinite()
            && Units::Si.debye_length(-1.0, 298.0, 80.0).is_err()
    );
}
