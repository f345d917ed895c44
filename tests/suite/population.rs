//! A stepper whose spheres come, go, grow and change their material.

use crate::clusters::true_error;
use crate::features::{Case, FEATURES, Feature};
use crate::geometries::{Random, alternating_lattice};
use crate::support::{on_fast_evaluators, relative_error, solved};
use dielectric_spheres::{DielectricProblem, Error, Item, PointCharge, Sphere, Stepper};
use ndarray::{Array1, Array2, array};

/// Moves each sphere a little, at a velocity that depends on its place alone.
fn advance(stepper: &mut Stepper) {
    let moved = |sphere: &Sphere| {
        let center = sphere.center();
        [0, 1, 2].map(|k| center[k] + 2e-3 * center[(k + 1) % 3].sin())
    };
    stepper
        .set_centers(Array2::from(Vec::from_iter(stepper.spheres().iter().map(moved))).view())
        .unwrap();
}

fn each(stepper: &Stepper, value: impl FnMut(&Sphere) -> f64) -> Array1<f64> {
    stepper.spheres().iter().map(value).collect()
}

#[test]
#[ignore = "slow"]
fn every_step_is_right_while_spheres_come_go_and_change() {
    let lattice = DielectricProblem::new()
        .spheres(alternating_lattice(6, 2.3))
        .point_charges([PointCharge::new([-2.0; 3], 1.0)]);
    for (settings, finer, allowed) in [
        (
            lattice.clone().degree(4).tolerance(1e-5),
            DielectricProblem::new().degree(4).tolerance(1e-8),
            1e-5,
        ),
        (
            lattice.accuracy(1e-3),
            DielectricProblem::new().accuracy(3e-5),
            1e-3,
        ),
    ] {
        for (name, builder) in on_fast_evaluators(&settings) {
            let (mut stepper, random) = (builder.build().unwrap().stepper(), &mut Random(3));
            for step in 0..13 {
                advance(&mut stepper);
                let newcomer =
                    Sphere::conductor([2.3 * f64::from(step - 3), 2.3, -2.2], 0.9).with_charge(2.0);
                match step {
                    3 => stepper.insert_spheres([newcomer]),
                    4 => stepper.remove_spheres(&[100, 0, 7]),
                    // Their number stays the same.
                    6 => stepper
                        .remove_spheres(&[50])
                        .and_then(|()| stepper.insert_spheres([newcomer])),
                    8 => stepper.set_radii(
                        each(&stepper, |own| own.radius() * random.uniform(0.9, 1.05)).view(),
                    ),
                    9 => stepper
                        .set_permittivities(each(&stepper, |own| own.permittivity() * 1.01).view()),
                    // GMRES takes over.
                    10 => stepper.set_permittivities(
                        each(&stepper, |_| {
                            [0.0, 1.0, f64::INFINITY][random.uniform(0.0, 3.0) as usize]
                        })
                        .view(),
                    ),
                    11 => stepper
                        .set_permittivities(each(&stepper, |own| own.permittivity() + 2.0).view()),
                    _ => Ok(()),
                }
                .unwrap();
                let found = stepper.solve().unwrap();
                let bodies = finer.clone().spheres(stepper.spheres().to_vec());
                let error = true_error(
                    &found,
                    &solved(bodies.point_charges(found.problem().point_charges().to_vec())),
                );
                assert!(error < allowed, "{name}, step {step}: {error:e}");
            }
        }
    }
}

#[test]
fn the_other_spheres_keep_their_history() {
    let builder = DielectricProblem::new()
        .spheres(alternating_lattice(5, 2.3))
        .degree(4)
        .tolerance(1e-6);
    let far = Sphere::dielectric([900.0; 3], 1.0, 4.0);
    let mut stepper = DielectricProblem::new()
        .sphere(far.clone())
        .spheres(alternating_lattice(5, 2.3))
        .degree(4)
        .build()
        .unwrap()
        .stepper();
    let mut step = |change: &dyn Fn(&mut Stepper)| {
        advance(&mut stepper);
        change(&mut stepper);
        stepper.solve().unwrap().report().iterations()
    };
    for _ in 0..8 {
        step(&|_| ());
    }
    // Every index changes, and no force does.
    let removal = step(&|stepper| stepper.remove_spheres(&[0]).unwrap());
    let insertion = step(&|stepper| stepper.insert_spheres([far.clone()]).unwrap());
    let cold = solved(builder.clone()).report().iterations();
    assert!(
        2 * removal.max(insertion) <= cold,
        "{removal} and {insertion} of {cold}"
    );
    // A sphere that did matter leaves a kink in the path. What the others know still beats a fresh start.
    step(&|stepper| stepper.remove_spheres(&[0]).unwrap());
    let mut fresh = builder.build().unwrap().stepper();
    fresh.remove_spheres(&[0]).unwrap();
    let [kept, new] = [&mut stepper, &mut fresh].map(|own| {
        own.solve().unwrap();
        [(); 6].map(|()| {
            advance(own);
            own.solve().unwrap().report().iterations()
        })
    });
    assert!(
        kept.iter().sum::<usize>() <= new.iter().sum(),
        "{kept:?}, {new:?}"
    );
}

#[test]
fn orientations_stay_with_their_spheres() {
    let janus =
        |x: f64| Sphere::dielectric([x, 0.0, 0.0], 1.0, 3.0).with_patch([0.0, 0.0, 1.0], 1.0, 1.0);
    let mut stepper = DielectricProblem::new()
        .spheres([janus(0.0), janus(50.0)])
        .degree(3)
        .build()
        .unwrap()
        .stepper();
    stepper
        .set_orientations(array![[1.0, 0.0, 0.0, 0.0], [0.0, 1.0, 0.0, 0.0]].view())
        .unwrap();
    stepper.remove_spheres(&[0]).unwrap();
    stepper.insert_spheres([janus(99.0)]).unwrap();
    let solution = stepper.solve().unwrap();
    assert!(solution.dipoles()[[0, 2]] < 0.0 && solution.dipoles()[[1, 2]] > 0.0);
    stepper.remove_spheres(&[0, 1]).unwrap();
    assert_eq!(stepper.solve().unwrap().energy(), 0.0);
    stepper.insert_spheres([janus(0.0)]).unwrap();
    assert!(stepper.solve().unwrap().energy() > 0.0);
}

#[test]
fn a_bad_change_changes_nothing() {
    let held = Sphere::conductor([0.0; 3], 1.0).with_potential(1.0);
    let patchy =
        Sphere::dielectric([3.0, 0.0, 0.0], 1.0, 3.0).with_patch([1.0, 0.0, 0.0], 1.0, 1.0);
    let mut stepper = DielectricProblem::new()
        .spheres([held, patchy.clone()])
        .degree(4)
        .build()
        .unwrap()
        .stepper();
    let energy = stepper.solve().unwrap().energy();
    let outcomes = [
        (stepper.remove_spheres(&[0, 2]), Item::Sphere(2)),
        (stepper.remove_spheres(&[1, 1]), Item::Sphere(1)),
        (
            stepper.insert_spheres([
                patchy.clone().moved_to([9.0; 3]),
                Sphere::conductor([20.0; 3], -1.0),
            ]),
            Item::Sphere(3),
        ),
        (stepper.set_radii(array![0.5].view()), Item::Problem),
        (
            stepper.set_radii(array![0.5, f64::NAN].view()),
            Item::Sphere(1),
        ),
        (
            stepper.set_permittivities(array![f64::INFINITY, -1.0].view()),
            Item::Sphere(1),
        ),
        (
            stepper.set_permittivities(array![2.0, 2.0].view()),
            Item::Sphere(0),
        ),
        (
            stepper.set_permittivities(array![f64::INFINITY, f64::INFINITY].view()),
            Item::Sphere(1),
        ),
    ];
    for (outcome, expected) in outcomes {
        assert!(
            matches!(outcome, Err(Error::OutOfRange { item, .. } | Error::Conflict { item, .. }) if item == expected),
            "{outcome:?}"
        );
    }
    stepper
        .insert_spheres([patchy.moved_to([3.5, 0.0, 0.0])])
        .unwrap();
    assert!(matches!(stepper.solve(), Err(Error::Overlap { .. })));
    assert_eq!(stepper.spheres().len(), 2);
    assert!((stepper.solve().unwrap().energy() / energy - 1.0).abs() < 1e-9);
}

#[test]
fn soft_contacts_are_conservative_with_the_shrinkage_forces() {
    for feature in FEATURES
        .into_iter()
        .filter(|&feature| feature != Feature::Stepper)
    {
        // At this least gap most spheres are pressed by a neighbour or a wall.
        let case = Case::new([feature; 2]);
        let at = |time: f64| {
            let (spheres, points) = case.at(time);
            solved(
                case.settings
                    .clone()
                    .spheres(spheres)
                    .point_charges(points)
                    .min_gap(0.45),
            )
        };
        let (solution, step) = (at(0.0), 2e-4);
        let [extra, virial] = solution.shrinkage_forces().unwrap();
        let [power, size] = case.power(
            [
                (&solution.forces() + &extra).view(),
                solution.point_charge_forces(),
            ],
            0..,
        );
        let slope = (at(step).interaction_energy() - at(-step).interaction_energy()) / (2.0 * step);
        assert!(
            (slope + power).abs() < 1e-4 * size && extra.abs().sum() > 1e-3 * size,
            "{feature:?}: {power}, {slope}"
        );
        if solution.problem().periodic_vectors().is_empty() {
            let centers = Array2::from(Vec::from_iter(
                solution.problem().spheres().iter().map(Sphere::center),
            ));
            assert!(relative_error(&virial, &centers.t().dot(&extra)) < 1e-12);
        }
    }
    // Spheres that keep their proportions have an energy that falls as their distance, to all degrees of their contact.
    for permittivity in [4.0, f64::INFINITY] {
        let sphere = |(z, charge)| {
            Sphere::dielectric([0.0, 0.0, z], 1.0, 1.0)
                .with_permittivity(permittivity)
                .with_charge(charge)
        };
        let solution = solved(
            DielectricProblem::new()
                .spheres([(0.0, 1.0), (1.9, -0.4)].map(sphere))
                .min_gap(1e-3)
                .accuracy(1e-6),
        );
        let force = solution.forces()[[1, 2]] + solution.shrinkage_forces().unwrap()[0][[1, 2]];
        assert!(
            (force * 1.9 / solution.interaction_energy() - 1.0).abs() < 1e-4,
            "{permittivity}"
        );
    }
}
