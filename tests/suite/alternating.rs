//! One frequency: closed forms, symmetries, the steady limit, the promise of an accuracy, and refusals.

use crate::clusters::cluster;
use crate::features::{Case, FEATURES, Feature};
use crate::geometries::{Random, alternating_lattice, heap};
use crate::support::{complex_error, on_fast_evaluators, relative_error, solved, worst};
use dielectric_spheres::fmm::DirectSum;
use dielectric_spheres::{
    Alternating, AlternatingSolution, AppliedPotential, Complex64, DielectricProblem, Error, Item,
    Limit, Material, SolveOptions, Sphere, Units, Wall,
};
use ndarray::{Array2, arr2};
use std::ops::ControlFlow;

pub const fn c(re: f64, im: f64) -> Complex64 {
    Complex64::new(re, im)
}

const FIELD: [Complex64; 3] = [c(1.0, 0.2), c(-0.3, 0.8), c(0.4, 0.0)];

/// The spheres of a problem as plain, uncharged dielectrics, without its point charges.
pub fn shapes(builder: DielectricProblem) -> DielectricProblem {
    let spheres = builder.build().unwrap().spheres().to_vec();
    DielectricProblem::new().spheres(
        spheres
            .iter()
            .map(|own| Sphere::dielectric(own.center(), own.radius(), 1.0)),
    )
}

pub fn dimer(gap: f64) -> DielectricProblem {
    DielectricProblem::new()
        .spheres([0.0, 2.0 + gap].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 1.0)))
}

fn at(builder: &DielectricProblem, frequency: &Alternating) -> AlternatingSolution {
    builder
        .clone()
        .build()
        .unwrap()
        .solve_ac(frequency)
        .unwrap()
}

/// The greatest relative error of the dipoles, the forces and the torques, as the promise has them.
fn error_of(found: &AlternatingSolution, exact: &AlternatingSolution) -> f64 {
    let radii = Array2::from_shape_fn((exact.forces().nrows(), 1), |(i, _)| {
        exact.problem().spheres()[i].radius()
    });
    let norm = |array: Array2<f64>| array.pow2().sum().sqrt();
    let size = norm(&exact.torques() / &radii).max(norm(exact.forces().to_owned()));
    let torque = norm((&found.torques() - &exact.torques()) / &radii) / size;
    worst([
        complex_error(found.dipoles(), exact.dipoles()),
        relative_error(found.forces(), exact.forces()),
        torque,
    ])
}

#[test]
fn a_lone_bead_has_the_classical_force_and_torque() {
    let (radius, center, vacuum) = (
        5e-6_f64,
        [2e-5, 1e-5, 0.0],
        0.25 / std::f64::consts::PI / Units::Si.coulomb_constant(),
    );
    let [medium, bead] = [(78.0, 1e-3), (2.5, 4e-3)]
        .map(|(kappa, sigma)| Units::Si.complex_permittivity(kappa, sigma, 3e5));
    let factor = (bead - medium) / (bead + 2.0 * medium);
    let strength = 4.0 * std::f64::consts::PI * vacuum * medium.re * radius.powi(3);
    let lone = DielectricProblem::new()
        .units(Units::Si)
        .sphere(Sphere::dielectric(center, radius, 1.0));
    let frequency = Alternating::new().medium(medium).material(bead);

    let rotating = at(
        &lone,
        &frequency
            .clone()
            .uniform_field([c(1e4, 0.0), c(0.0, 1e4), c(0.0, 0.0)]),
    );
    assert!(relative_error(rotating.torques(), &[0.0, 0.0, strength * factor.im * 1e8]) < 1e-10);
    // Whichever part the potential is in, the force is ¼ of the strength times Re K ∇|E|².
    let trap = AppliedPotential::new(|[x, y, _]| 1e9 * (x * x - y * y));
    for parts in [(Some(trap.clone()), None), (None, Some(trap))] {
        let found = at(
            &lone,
            &frequency.clone().applied_potential(parts.0, parts.1),
        );
        assert!(
            relative_error(
                found.forces(),
                &center.map(|x| 0.25 * strength * factor.re * 8e18 * x)
            ) < 1e-10
        );
    }
}

#[test]
fn a_real_problem_has_the_steady_dipoles_and_half_the_steady_force() {
    let probes = arr2(&[
        [0.1, 0.2, 1.3],
        [0.0, 0.65, 1.25],
        [0.0, 0.0, 2.15],
        [1.1, 1.1, 2.3],
    ]);
    let is_steady = |feature: &Feature| {
        [
            Feature::Salt,
            Feature::Regulation,
            Feature::Patches,
            Feature::Points,
            Feature::Stepper,
        ]
        .contains(feature)
    };
    for feature in FEATURES.into_iter().filter(|feature| !is_steady(feature)) {
        let case = Case::new([feature, Feature::Field]);
        let builder = case
            .settings
            .clone()
            .medium(1.7)
            .spheres(case.at(0.0).0)
            .map_spheres(|_, own| own.with_charge(0.0));
        let (steady, found) = (solved(builder.clone()), at(&builder, &Alternating::new()));
        let errors = [
            complex_error(found.dipoles(), &steady.dipoles().mapv(Complex64::from)),
            relative_error(&(2.0 * &found.forces()), steady.forces()),
            complex_error(
                &found.field_at(probes.view()).unwrap(),
                &steady
                    .field_at(probes.view())
                    .unwrap()
                    .mapv(Complex64::from),
            ),
        ];
        assert!(worst(errors) < 1e-6, "{feature:?}: {errors:?}");
        assert!(found.dipoles().iter().all(|dipole| dipole.im == 0.0));
    }
}

#[test]
fn the_potential_and_the_flux_are_continuous_across_complex_layers() {
    let kappas = [c(3.0, 2.0), c(6.0, 0.1), c(-4.0, 9.0), c(20.0, 50.0)];
    let cell = Material::new(kappas[1])
        .with_core(0.4, kappas[3])
        .with_core(0.8, kappas[2]);
    let found = at(
        &dimer(0.8).degree(30).tolerance(1e-11),
        &Alternating::new()
            .medium(kappas[0])
            .material(cell)
            .uniform_field(FIELD),
    );
    let normal = [0.48, 0.6, 0.64];
    for (k, radius) in [1.0, 0.8, 0.4].into_iter().enumerate() {
        let points =
            arr2(&[1.0 + 1e-10, 1.0 - 1e-10].map(|side| normal.map(|n| n * side * radius)));
        let (potential, field) = (
            found.potential_at(points.view()).unwrap(),
            found.field_at(points.view()).unwrap(),
        );
        let flux = |side: usize| {
            kappas[k + side]
                * (0..3)
                    .map(|axis| field[[side, axis]] * normal[axis])
                    .sum::<Complex64>()
        };
        assert!(
            complex_error(&[potential[0], flux(0)], &[potential[1], flux(1)]) < 1e-7,
            "{radius}"
        );
    }
}

#[test]
fn conjugate_input_gives_conjugate_output() {
    let builder = shapes(cluster(1, 0.05)).degree(6).tolerance(1e-10);
    let solve = |sign: f64| {
        let turn = |own: Complex64| c(own.re, sign * own.im);
        let frequency = Alternating::new()
            .medium(turn(c(2.0, 1.0)))
            .material(turn(c(-5.0, 0.7)));
        at(&builder, &frequency.uniform_field(FIELD.map(turn)))
    };
    let [own, other] = [1.0, -1.0].map(solve);
    assert!(complex_error(own.dipoles(), &other.dipoles().mapv(|dipole| dipole.conj())) < 1e-12);
    assert!(
        relative_error(own.forces(), other.forces()) < 1e-12
            && relative_error(own.torques(), other.torques()) < 1e-12
    );
}

#[test]
fn the_tolerance_holds_on_the_fast_evaluators() {
    let lattice = shapes(DielectricProblem::new().spheres(alternating_lattice(6, 2.4)));
    let two_kinds = |count: usize| {
        Alternating::new()
            .medium(c(5.0, 3.0))
            .materials((0..count).map(|i| [c(2.0, 40.0), c(1.0, 0.1)][i % 2]))
    };
    let cases = [
        (lattice.clone(), two_kinds(216).uniform_field(FIELD)),
        (
            lattice.clone(),
            Alternating::new()
                .material(c(-3.0, 0.5))
                .uniform_field(FIELD),
        ),
        (
            lattice.clone().periodic_cell([14.4, 14.6, 15.0]),
            two_kinds(216).uniform_field(FIELD),
        ),
        (
            lattice
                .floor(Wall::electrode(-1.2, 1.0))
                .ceiling(Wall::electrode(13.3, 0.0)),
            two_kinds(216),
        ),
        (
            shapes(DielectricProblem::new().spheres(heap(250))),
            Alternating::new()
                .material(c(4.0, 1e-3))
                .uniform_field(FIELD),
        ),
    ];
    for (number, (builder, frequency)) in cases.into_iter().enumerate() {
        let builder = builder.degree(4);
        // The direct sum has no images.
        let plain = if matches!(number, 2 | 3) {
            builder.clone()
        } else {
            builder.clone().evaluator(DirectSum::new())
        };
        let exact = at(&plain.tolerance(1e-9), &frequency);
        for tolerance in [1e-3, 1e-6] {
            for (name, builder) in on_fast_evaluators(&builder.clone().tolerance(tolerance)) {
                let error = error_of(&at(&builder, &frequency), &exact);
                assert!(
                    error < tolerance,
                    "case {number}, {name}: {error:e} at {tolerance:e}"
                );
            }
        }
    }
}

#[test]
#[ignore = "slow"]
fn lossy_and_near_resonant_clusters_meet_the_accuracy() {
    for seed in 0..24 {
        let random = &mut Random(seed);
        let (material, least_gap) = match seed % 3 {
            0 => (c(random.uniform(0.0, 6.0), random.uniform(0.0, 6.0)), 1e-3),
            1 => (
                c(random.uniform(0.0, 3.0), random.uniform(10.0, 300.0)),
                0.1,
            ),
            _ => (c(random.uniform(-5.0, -1.3), random.uniform(0.1, 0.5)), 0.2),
        };
        // Very unequal spheres would need hundreds of degrees.
        let builder = shapes(cluster(
            4 * seed + [0, 1, 3][seed as usize / 3 % 3],
            least_gap,
        ));
        let frequency = Alternating::new().material(material).uniform_field(FIELD);
        let exact = at(&builder.clone().accuracy(2e-6), &frequency);
        for accuracy in [1e-2, 1e-4] {
            let found = at(&builder.clone().accuracy(accuracy), &frequency);
            let error = error_of(&found, &exact);
            assert!(
                error < accuracy && found.error_estimate().unwrap() <= accuracy,
                "seed {seed}, {material}: {error:e} at {accuracy:e}"
            );
        }
    }
}

#[test]
fn a_low_degree_is_reported() {
    let frequency = Alternating::new()
        .material(c(5.0, 20.0))
        .uniform_field([0.0, 0.0, 1.0]);
    assert!(
        at(&dimer(0.05).degree(3), &frequency)
            .report()
            .is_underresolved()
    );
    assert!(
        !at(&dimer(1.0).degree(8), &frequency)
            .report()
            .is_underresolved()
    );
}

#[test]
fn a_resonance_without_loss_is_an_error_that_says_so() {
    let solve = |builder: DielectricProblem, permittivity: f64| {
        builder.build().unwrap().solve_ac(
            &Alternating::new()
                .material(permittivity)
                .uniform_field([0.0, 0.0, 1.0]),
        )
    };
    let on_electrode = DielectricProblem::new()
        .sphere(Sphere::dielectric([0.0, 0.0, 1.0], 1.0, 1.0))
        .floor(Wall::electrode(0.0, 0.0));
    // Two dipoles three radii apart resonate where their polarizability is 27/2.
    let cases = [
        (solve(dimer(5.0), -2.0), [Item::Sphere(0); 2]),
        (solve(dimer(0.0), -7.0), [0, 1].map(Item::Sphere)),
        (solve(dimer(0.0).degree(4), -0.5), [0, 1].map(Item::Sphere)),
        (solve(on_electrode, -7.0), [Item::Sphere(0), Item::Floor]),
        (
            solve(dimer(1.0).degree(1), -28.0 / 12.5),
            [Item::Problem; 2],
        ),
    ];
    for (outcome, bodies) in cases {
        let error = outcome.unwrap_err();
        assert!(
            matches!(error, Error::Resonance { first, second, .. } if [first, second] == bodies),
            "{error}"
        );
        assert!(error.to_string().contains("resona"));
    }
    // Between its resonances a metal without loss is fine.
    assert!(solve(dimer(0.5), -4.0).unwrap().dipoles()[[0, 2]].re > 0.0);
    assert!(matches!(
        solve(dimer(0.0), f64::INFINITY),
        Err(Error::AlternatingAccuracyNotReached {
            limit: Limit::TouchingConductors,
            ..
        })
    ));
}

#[test]
fn steady_features_and_bad_numbers_are_refused_by_name() {
    let (pair, lossy) = (dimer(1.0), Alternating::new().medium(c(1.0, 1.0)));
    let change = |to: fn(Sphere) -> Sphere| pair.clone().map_spheres(move |_, own| to(own));
    let cases = [
        (change(|own| own.with_charge(1.0)), lossy.clone(), "charge"),
        (
            change(|own| own.with_patch([1.0, 0.0, 0.0], 1.0, 1.0)),
            lossy.clone(),
            "patch",
        ),
        (
            change(|own| own.with_charge_regulation(1.0)),
            lossy.clone(),
            "regulat",
        ),
        (
            pair.clone()
                .point_charges([dielectric_spheres::PointCharge::new([5.0; 3], 1.0)]),
            lossy.clone(),
            "point charge",
        ),
        (pair.clone().debye_length(1.0), lossy.clone(), "Debye"),
        (
            pair.clone().floor(Wall::dielectric(-2.0, 2.0)),
            lossy.clone(),
            "floor",
        ),
        (pair.clone(), lossy.clone().medium(0.0), "medium"),
        (
            pair.clone(),
            lossy.clone().material(c(1.0, f64::NAN)),
            "permittivity of sphere 0",
        ),
        (
            pair.clone(),
            lossy.clone().materials([2.0]),
            "number of permittivities",
        ),
        (
            pair.clone(),
            lossy
                .clone()
                .material(Material::new(2.0).with_core(1.5, 3.0)),
            "radius of a core",
        ),
        (
            pair.clone(),
            lossy.clone().uniform_field([c(0.0, f64::INFINITY); 3]),
            "uniform field",
        ),
    ];
    for (builder, frequency, words) in cases {
        let error = builder.build().unwrap().solve_ac(&frequency).unwrap_err();
        assert!(
            matches!(error, Error::Conflict { .. } | Error::OutOfRange { .. })
                && error.to_string().contains(words),
            "{error}"
        );
    }
    let stop = SolveOptions::new().progress(|progress| {
        if progress.iterations() == 0 {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(())
        }
    });
    assert!(matches!(
        pair.build()
            .unwrap()
            .solve_ac_with(&lossy.uniform_field(FIELD), stop),
        Err(Error::Cancelled { .. })
    ));
    let empty = DielectricProblem::new().build().unwrap();
    assert!(
        empty
            .solve_ac(&Alternating::new())
            .unwrap()
            .forces()
            .is_empty()
    );
}

#[test]
fn a_probe_just_under_a_layered_surface_has_the_field_of_one_side() {
    let problem = DielectricProblem::new()
        .sphere(Sphere::dielectric([0.0; 3], 1.0, 2.0))
        .degree(2)
        .tolerance(1e-10)
        .build()
        .unwrap();
    let frequency = Alternating::new()
        .material(Material::new(2.0).with_core(0.8, c(50.0, 20.0)))
        .uniform_field([0.0, 0.0, 1.0]);
    let found = problem.solve_ac(&frequency).unwrap();
    let field = |z: f64| found.field_at(arr2(&[[0.0, 0.0, z]]).view()).unwrap()[[0, 2]];
    let sides = [field(1.0), field(1.0 - 1e-9)];
    // These are all the heights around the depth at which a probe stops counting as on the surface.
    for k in -20..=20 {
        let own = field(1.0 - 1e-13 + 0.5 * f64::EPSILON * f64::from(k));
        assert!(
            sides.iter().any(|side| (own - side).norm() < 1e-6),
            "{k}: {own} is neither of {sides:?}"
        );
    }
}

#[test]
fn touching_cells_meet_a_loose_accuracy_at_low_degrees() {
    // Membranes of a thousandth of the radius, at a frequency at which they still insulate.
    let cell = Material::new(Complex64::new(6.0, 0.02)).with_core(0.999, Complex64::new(60.0, 9e4));
    let centers = [[0.0; 3], [2.0, 0.0, 0.0], [2.0, 0.0, 2.0]];
    let cells = DielectricProblem::new().spheres(centers.map(|x| Sphere::dielectric(x, 1.0, 1.0)));
    let frequency = Alternating::new()
        .medium(Complex64::new(78.0, 1.8e3))
        .material(cell.clone())
        .uniform_field([0.3, 0.0, 1.0]);
    let found = at(&cells.clone().accuracy(3e-2), &frequency);
    let error = error_of(&found, &at(&cells.clone().degree(60), &frequency));
    let degree = found.degrees()[0];
    assert!(error < 3e-2 && degree < 40, "{error}, {degree}");
}
