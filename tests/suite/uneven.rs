//! An applied potential that is given as a function.

use crate::clusters::true_error;
use crate::geometries::{Random, heap};
use crate::support::{on_fast_evaluators, relative_error, solved};
use dielectric_spheres::harmonics::Rotation;
use dielectric_spheres::{
    AppliedPotential, DielectricProblem, Error, Item, PointCharge, Sphere, Wall,
};
use ndarray::{Array1, Array2, arr2, s};

/// That of a unit charge at `source`.
fn tip(source: [f64; 3]) -> AppliedPotential {
    AppliedPotential::new(move |point| {
        1.0 / (0..3)
            .map(|k| (point[k] - source[k]).powi(2))
            .sum::<f64>()
            .sqrt()
    })
}

fn beads() -> [Sphere; 3] {
    [
        Sphere::dielectric([0.0, 0.0, 0.0], 1.0, 8.0).with_patch([1.0, 1.0, 0.0], 0.7, 0.4),
        Sphere::dielectric([1.62, 0.0, 0.0], 0.6, 0.0).with_charge(-0.2),
        Sphere::conductor([0.0, 1.85, 0.0], 0.8),
    ]
}

#[test]
fn a_lone_sphere_feels_the_force_of_dielectrophoresis() {
    // In φ = x² − y² the field is linear, so the dipole's force 2π κ₀ r³ K ∇E² / 4π is exact.
    let (medium, radius, center) = (80.0, 0.7_f64, [3.0, -2.0, 5.0]);
    let bead = DielectricProblem::new()
        .medium(medium)
        .sphere(Sphere::dielectric(center, radius, 2.5));
    let solution = solved(bead.applied_potential(AppliedPotential::new(|[x, y, _]| x * x - y * y)));
    let strength = 0.5 * medium * radius.powi(3) * (2.5 - medium) / (2.5 + 2.0 * medium);
    assert!(
        relative_error(
            solution.forces(),
            &[8.0 * strength * center[0], 8.0 * strength * center[1], 0.0]
        ) < 1e-10
    );
}

#[test]
fn a_tip_acts_as_the_point_charge_that_it_is() {
    let (source, ion) = ([-0.3, 0.1, 1.25], PointCharge::new([2.0, 2.0, 1.0], 0.3));
    let probes = arr2(&[
        [0.1, 0.2, 0.3],
        [0.0, 1.9, 0.1],
        [-0.3, 0.1, 1.3],
        [9.0, 4.0, 1.0],
    ]);
    let bodies = DielectricProblem::new()
        .spheres(beads())
        .point_charges([ion]);
    let with_charge = bodies
        .clone()
        .point_charges([PointCharge::new(source, 1.0)]);
    let exact = solved(with_charge.clone().accuracy(1e-8));
    let pairs = [1e-2, 1e-4, 1e-6]
        .map(|accuracy| (bodies.clone().accuracy(accuracy), exact.clone(), accuracy));
    let fixed = (
        bodies.degree(9).tolerance(1e-10),
        solved(with_charge.degree(9).tolerance(1e-10)),
        1e-9,
    );
    for (builder, exact, allowed) in pairs.into_iter().chain([fixed]) {
        let found = solved(builder.applied_potential(tip(source)));
        let errors = [
            (found.energy() / exact.energy() - 1.0).abs(),
            relative_error(found.forces(), exact.forces()),
            relative_error(found.torques(), exact.torques()),
            relative_error(
                found.point_charge_forces(),
                exact.point_charge_forces().slice(s![..1, ..]),
            ),
            relative_error(
                &found.potential_at(probes.view()).unwrap(),
                &exact.potential_at(probes.view()).unwrap(),
            ),
            relative_error(
                &found.field_at(probes.view()).unwrap(),
                &exact.field_at(probes.view()).unwrap(),
            ),
        ];
        assert!(
            errors.iter().all(|&error| error < allowed),
            "{errors:?} at {allowed:e}"
        );
    }
}

#[test]
fn forces_and_torques_are_the_gradient_of_the_energy() {
    let at = |shift: f64, angle: f64| {
        let turn = Rotation::from_quaternion([(0.5 * angle).cos(), (0.5 * angle).sin(), 0.0, 0.0])
            .unwrap();
        let [first, others @ ..] = beads();
        let spheres = DielectricProblem::new()
            .sphere(first.moved_to([0.0, 0.0, shift]).rotated(&turn))
            .spheres(others);
        solved(
            spheres
                .uniform_field([0.1, 0.0, 0.2])
                .applied_potential(tip([0.5, -0.5, 2.0]))
                .degree(8)
                .tolerance(1e-12),
        )
    };
    let (solution, step) = (at(0.0, 0.0), 1e-4);
    let force = (at(-step, 0.0).energy() - at(step, 0.0).energy()) / (2.0 * step);
    let torque = (at(0.0, -step).energy() - at(0.0, step).energy()) / (2.0 * step);
    assert!(
        relative_error(
            &[solution.forces()[[0, 2]], solution.torques()[[0, 0]]],
            &[force, torque]
        ) < 1e-6
    );
    let virial = arr2(&beads().map(|bead| bead.center()))
        .t()
        .dot(&solution.forces());
    assert!(relative_error(&solution.virial().unwrap(), &virial) < 1e-12);
}

#[test]
fn a_linear_function_is_a_uniform_field_on_the_fast_evaluators() {
    let powder = DielectricProblem::new().spheres(heap(400)).accuracy(1e-3);
    let exact = solved(
        powder
            .clone()
            .uniform_field([0.3, -0.2, 1.0])
            .accuracy(1e-5),
    );
    let half = AppliedPotential::new(|[x, y, _]| 0.2 * y - 0.3 * x);
    for (name, builder) in on_fast_evaluators(
        &powder
            .uniform_field([0.0, 0.0, 1.0])
            .applied_potential(half),
    ) {
        assert!(true_error(&solved(builder), &exact) < 1e-3, "{name}");
    }
}

#[test]
fn steps_follow_a_tip_that_comes_close() {
    let bodies = DielectricProblem::new().spheres(beads());
    let mut stepper = bodies.clone().accuracy(1e-4).build().unwrap().stepper();
    for step in 0..25 {
        // At last it is switched off.
        let potential = (step < 24).then(|| tip([0.0, -0.2, 1.15 + 3.0 * 0.8_f64.powi(step)]));
        stepper.set_applied_potential(potential.clone());
        let error = true_error(
            &stepper.solve().unwrap(),
            &solved(bodies.clone().applied_potential(potential).accuracy(1e-6)),
        );
        assert!(error < 1e-4, "step {step}: {error:e}");
    }
}

#[test]
fn a_fixed_degree_warns_of_a_field_that_it_cannot_follow() {
    let bead = DielectricProblem::new()
        .sphere(Sphere::conductor([0.0; 3], 1.0))
        .applied_potential(tip([0.0, 0.0, 1.3]));
    assert!(solved(bead.clone().degree(4)).report().is_underresolved());
    assert!(!solved(bead.degree(25)).report().is_underresolved());
}

#[test]
fn a_degree_that_the_samples_mistake_for_another_is_found() {
    // Fourteen steps around a ring see cos 14φ as a constant.
    let ripple = AppliedPotential::new(|[x, y, _]| x.hypot(y).powi(14) * (14.0 * y.atan2(x)).cos());
    let solution = solved(
        DielectricProblem::new()
            .sphere(Sphere::conductor([0.0; 3], 1.0))
            .applied_potential(ripple),
    );
    let inside = Array2::from(Vec::from_iter((0..9).map(|seed| Random(seed).vector(0.57))));
    assert!(
        solution
            .potential_at(inside.view())
            .unwrap()
            .iter()
            .all(|potential| potential.abs() < 1e-12)
    );
}

#[test]
fn a_bad_function_is_a_typed_error() {
    let pair = DielectricProblem::new()
        .spheres([2.0, 6.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 3.0)));
    let with = |function: fn([f64; 3]) -> f64| {
        pair.clone()
            .applied_potential(AppliedPotential::new(function))
    };
    let cases = [
        (
            with(|[x, _, z]| if z > 4.0 { x * x } else { x }),
            Item::Sphere(1),
            "not harmonic",
        ),
        (
            pair.clone().applied_potential(tip([0.2, 0.1, 6.3])),
            Item::Sphere(1),
            "not harmonic",
        ),
        (
            with(|[x, _, z]| if z > 6.5 { f64::NAN } else { x }),
            Item::Sphere(1),
            "NaN",
        ),
        (with(|[x, _, _]| x.abs()), Item::Sphere(0), "degree 250"),
        (
            with(|[x, _, _]| x).floor(Wall::electrode(0.0, 0.0)),
            Item::Floor,
            "one potential",
        ),
        (
            with(|[x, _, _]| x).periodic_vectors(&[[5.0, 0.0, 0.0]]),
            Item::Problem,
            "uniform field",
        ),
        (
            pair.clone()
                .applied_potential(AppliedPotential::batched(|_| Ok(Array1::zeros(2)))),
            Item::Problem,
            "number of values",
        ),
    ];
    for (builder, expected, words) in cases {
        let error = builder.build().unwrap_err();
        assert!(
            matches!(error, Error::OutOfRange { item, .. } if item == expected)
                && error.to_string().contains(words),
            "{error}"
        );
    }
    assert!(matches!(
        with(|[x, _, _]| x).debye_length(1.0).build(),
        Err(Error::Conflict { .. })
    ));

    let failing = AppliedPotential::batched(|_| Err(std::fmt::Error.into()));
    let outcome = pair.clone().applied_potential(failing).build();
    assert!(
        matches!(outcome, Err(Error::AppliedPotential { source, .. }) if source.is::<std::fmt::Error>())
    );

    let solution = solved(
        pair.applied_potential(tip([0.0, 0.0, 4.0]))
            .floor(Wall::dielectric(0.0, 2.0)),
    );
    assert!(matches!(
        solution.floor_force(),
        Err(Error::Conflict {
            item: Item::Floor,
            ..
        })
    ));
    let outcome = solution.field_at(arr2(&[[1.0, 1.0, 1.0], [0.0, 0.0, 4.0]]).view());
    assert!(matches!(
        outcome,
        Err(Error::OutOfRange {
            item: Item::Probe(1),
            ..
        })
    ));
}
