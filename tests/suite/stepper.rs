//! Steps against solves by themselves, on paths of every kind.

use crate::clusters::{cluster, true_error};
use crate::geometries::{alternating_lattice, heap, held_lattice};
use crate::paths::{Swing, Walk, placed};
use crate::support::{Random, on_threads, relative_error, solved};
use dielectric_spheres::harmonics::Rotation;
use dielectric_spheres::{
    DielectricProblem, Error, Item, PointCharge, Solution, SolveOptions, Sphere, Stage, Stepper,
    Wall,
};
use ndarray::{Array1, Array2, arr1, arr2};
use std::ops::ControlFlow;

fn step(stepper: &mut Stepper, centers: &Array2<f64>) -> Solution {
    stepper.set_centers(centers.view()).unwrap();
    stepper.solve().unwrap()
}

fn products(solution: &Solution) -> u64 {
    solution.report().stages().iter().map(Stage::products).sum()
}

/// Checks the tolerance against a solve of the same problem by itself.
fn check(found: &Solution, tolerance: f64, name: &str) {
    let exact = solved(found.problem().to_builder().tolerance(0.01 * tolerance));
    let errors = [
        found.relative_error(&exact).unwrap(),
        true_error(found, &exact),
    ];
    assert!(
        errors.iter().all(|&error| error <= tolerance),
        "{name}: {errors:?}"
    );
}

fn check_accuracy(found: &Solution, accuracy: f64, name: &str) {
    let error = true_error(
        found,
        &solved(found.problem().to_builder().accuracy(accuracy / 30.0)),
    );
    let estimate = found.error_estimate().unwrap();
    assert!(
        estimate <= accuracy && error <= accuracy.min(2.0 * estimate),
        "{name}: {error:e}, estimate {estimate:e}"
    );
}

/// A heap whose gaps are at least `gap`.
fn loose_heap(count: usize, gap: f64) -> Vec<Sphere> {
    let spread = |sphere: Sphere| {
        sphere
            .clone()
            .moved_to(sphere.center().map(|x| x * (1.0 + 0.5 * gap)))
    };
    heap(count).into_iter().map(spread).collect()
}

#[test]
fn a_smooth_path_takes_about_one_product_a_step_and_keeps_the_tolerance() {
    let spheres = loose_heap(500, 0.3);
    let swing = Swing::new(&spheres, 0.14, 1e-3);
    for tolerance in [1e-4, 1e-7] {
        let builder = DielectricProblem::new()
            .spheres(spheres.clone())
            .degree(4)
            .tolerance(tolerance);
        let (mut stepper, mut work) = (builder.build().unwrap().stepper(), 0);
        for k in 0..80 {
            let found = step(&mut stepper, &swing.centers(f64::from(k)));
            work += products(&found);
            if k % 16 == 15 {
                check(&found, tolerance, &format!("step {k}"));
            }
        }
        assert!(
            work < if tolerance > 1e-5 { 130 } else { 400 },
            "{work} products at {tolerance:e}"
        );
    }
}

#[test]
fn rough_paths_and_jumps_keep_the_tolerance_and_cost_no_more_than_a_cold_solve() {
    let spheres = loose_heap(400, 0.3);
    let (swing, random) = (Swing::new(&spheres, 0.14, 1e-3), &mut Random(2));
    let builder = DielectricProblem::new()
        .spheres(spheres)
        .degree(4)
        .tolerance(1e-5);
    let mut stepper = builder.clone().build().unwrap().stepper();
    for (k, (time, jitter)) in [
        (0.0, 0.0),
        (1.0, 0.0),
        (2.0, 0.0),
        (300.0, 0.0),
        (300.0, 0.0),
        (301.0, 1e-3),
        (302.0, 1e-3),
        (303.0, 5e-3),
        (2.0, 0.0),
        (3.0, 0.0),
    ]
    .into_iter()
    .enumerate()
    {
        let centers = swing
            .centers(time)
            .mapv(|x| x + jitter * random.uniform(-1.0, 1.0));
        let (found, cold) = (
            step(&mut stepper, &centers),
            solved(placed(&builder, &centers)),
        );
        check(&found, 1e-5, &format!("step {k}"));
        // A cold solve has a further product for its forces.
        assert!(
            products(&found) <= products(&cold) + 1,
            "step {k}: {:#} against {:#}",
            found.report(),
            cold.report()
        );
    }
}

#[test]
fn a_crystal_that_starts_to_melt_keeps_the_tolerance() {
    let spheres = alternating_lattice(8, 2.5);
    let swing = Swing::new(&spheres, 0.2, 2e-3);
    let homes = Array2::from_shape_fn((512, 3), |(i, k)| spheres[i].center()[k]);
    let builder = DielectricProblem::new()
        .spheres(spheres)
        .degree(3)
        .tolerance(1e-5);
    let mut stepper = builder.build().unwrap().stepper();
    for k in 0..12 {
        let centers = &homes + &swing.centers(f64::from(k - 2).max(0.0)) - swing.centers(0.0);
        check(&step(&mut stepper, &centers), 1e-5, &format!("step {k}"));
    }
}

#[test]
fn spheres_cross_the_faces_of_a_cell_that_changes() {
    let spheres = alternating_lattice(4, 2.6);
    let swing = Swing::new(&spheres, 0.2, 3e-3);
    let builder = DielectricProblem::new()
        .spheres(spheres)
        .periodic_cell([10.4; 3]);
    for wraps in [false, true] {
        let mut stepper = builder
            .clone()
            .degree(3)
            .tolerance(1e-5)
            .build()
            .unwrap()
            .stepper();
        let mut work = 0;
        for k in 0..50 {
            let edge = 10.4 + 1e-3 * f64::from(k - 40).max(0.0);
            let centers = swing
                .centers(f64::from(k))
                .mapv(|x| x + 4e-3 * f64::from(k));
            stepper.set_periodic_cell([edge; 3]).unwrap();
            let found = step(
                &mut stepper,
                &if wraps {
                    centers.mapv(|x| x.rem_euclid(edge))
                } else {
                    centers
                },
            );
            work += products(&found);
            if k % 7 == 0 {
                check(&found, 1e-5, &format!("step {k}"));
            }
        }
        assert!(work < 200, "{work} products");
    }
}

#[test]
fn held_conductors_fields_and_point_charges_change() {
    let spheres = held_lattice(7);
    let swing = Swing::new(&spheres, 0.2, 2e-3);
    let builder = DielectricProblem::new()
        .spheres(spheres)
        .degree(3)
        .tolerance(1e-5);
    let mut stepper = builder.build().unwrap().stepper();
    for k in 0..16 {
        let time = f64::from(k);
        let ion =
            |i: i32| PointCharge::new([1.3 + 2.6 * f64::from(i), 1.3, 1.3 + 2e-3 * time], 1.0);
        stepper.set_point_charges((0..3 + k / 8).map(ion)).unwrap();
        stepper.set_uniform_field([0.0, 1e-3 * time, 0.1]).unwrap();
        stepper.set_potential(5, 1e-3 * time).unwrap();
        let found = step(&mut stepper, &swing.centers(time));
        assert_eq!(found.problem().spheres()[5].potential(), Some(1e-3 * time));
        check(&found, 1e-5, &format!("step {k}"));
    }
}

#[test]
fn orientations_and_charges_count_from_how_the_spheres_were_built() {
    let janus = |x: f64| {
        Sphere::dielectric([x, 0.0, 0.0], 1.0, 5.0)
            .with_patch([0.0, 0.0, 1.0], 1.0, 1.0)
            .with_free_charge(vec![0.0, 0.1, 0.0, 0.0])
    };
    let builder = DielectricProblem::new()
        .spheres([0.0, 2.3].map(janus))
        .degree(8)
        .tolerance(1e-9);
    let mut stepper = builder.clone().build().unwrap().stepper();
    for k in 0..20 {
        let (sin, cos) = (0.01 * f64::from(k)).sin_cos();
        let rows = [[cos, sin, 0.0, 0.0], [-2.0 * cos, 0.0, 2.0 * sin, 0.0]];
        stepper.set_orientations(arr2(&rows).view()).unwrap();
        stepper.set_charges(arr1(&[sin, cos]).view()).unwrap();
        let found = stepper.solve().unwrap();
        let turn = |i: usize, sphere: Sphere| {
            sphere
                .rotated(&Rotation::from_quaternion(rows[i]).unwrap())
                .with_charge([sin, cos][i])
        };
        let exact = solved(builder.clone().map_spheres(turn));
        assert!(
            true_error(&found, &exact) < 2e-9
                && relative_error(found.torques(), exact.torques()) < 1e-8
        );
    }
}

#[test]
fn an_accuracy_holds_along_a_path_through_a_heap() {
    let spheres = loose_heap(250, 0.06);
    let swing = Swing::new(&spheres, 0.029, 1e-3);
    let mut stepper = DielectricProblem::new()
        .spheres(spheres)
        .accuracy(1e-3)
        .build()
        .unwrap()
        .stepper();
    let mut work = 0;
    for k in 0..45 {
        let found = step(&mut stepper, &swing.centers(f64::from(k)));
        let stages = found.report().stages().iter();
        let measuring: u64 = stages
            .filter(|stage| stage.name() == "estimate")
            .map(Stage::products)
            .sum();
        assert!(measuring <= 4, "{measuring} products in step {k}");
        work += products(&found) - measuring;
        if k % 15 == 14 {
            check_accuracy(&found, 1e-3, &format!("step {k}"));
        }
    }
    assert!(work < 110, "{work} products");
}

#[test]
fn an_accuracy_holds_as_clusters_of_every_kind_close_up() {
    for seed in 0..std::env::var("SEEDS").map_or(8, |seeds| seeds.parse().unwrap()) {
        let problem = cluster(seed, 0.05)
            .min_gap(0.01)
            .accuracy(1e-3)
            .build()
            .unwrap();
        if !problem.point_charges().is_empty() {
            continue;
        }
        let homes = Array2::from_shape_fn((problem.spheres().len(), 3), |(i, k)| {
            problem.spheres()[i].center()[k]
        });
        let mut stepper = problem.stepper();
        for k in 0..60 {
            let found = step(&mut stepper, &(&homes * (1.0 - 5e-4 * f64::from(k))));
            if k % 6 == 5 {
                check_accuracy(&found, 1e-3, &format!("seed {seed}, step {k}"));
            }
        }
    }
}

#[test]
fn an_accuracy_holds_as_chains_form_in_a_field_and_hit_a_wall() {
    // Sixteen zigzags of six beads straighten, close their gaps and sink onto the floor.
    let centers = |time: f64| {
        let (sway, height) = (0.4 * (1.0 - time), 1.0 + 0.3 * (1.0 - time));
        let spacing = ((2.0 + 0.3 * (1.0 - time)).powi(2) - sway * sway).sqrt();
        Array2::from_shape_fn((96, 3), |(i, k)| match k {
            0 => 2.9 * (i / 24) as f64 + sway * (i % 2) as f64,
            1 => 2.7 * (i / 6 % 4) as f64,
            _ => height + spacing * (i % 6) as f64,
        })
    };
    let start = centers(0.0);
    let bead = |i: usize| Sphere::dielectric([0, 1, 2].map(|k| start[[i, k]]), 1.0, 5.0);
    let builder = DielectricProblem::new()
        .spheres((0..96).map(bead))
        .floor(Wall::electrode(0.0, 0.0))
        .uniform_field([0.0, 0.0, 1.0])
        .min_gap(1e-4)
        .accuracy(1e-2);
    let mut stepper = builder.build().unwrap().stepper();
    for k in 0..=40 {
        let found = step(&mut stepper, &centers(f64::from(k) / 40.0));
        if k % 10 == 7 || k == 40 {
            check_accuracy(&found, 1e-2, &format!("step {k}"));
        }
    }
}

#[test]
fn an_accuracy_holds_on_a_rough_path_for_less_work_than_cold_solves() {
    let spheres = loose_heap(200, 0.2);
    let mut walk = Walk::new(&spheres, 0.099, 1e-2);
    let builder = DielectricProblem::new().spheres(spheres).accuracy(1e-2);
    let mut stepper = builder.clone().build().unwrap().stepper();
    for k in 0..30 {
        let centers = walk.next_centers();
        let found = step(&mut stepper, &centers);
        if k % 10 == 9 {
            check_accuracy(&found, 1e-2, &format!("step {k}"));
            let cold = solved(placed(&builder, &centers));
            assert!(
                products(&found) < products(&cold),
                "{:#} against {:#}",
                found.report(),
                cold.report()
            );
        }
    }
}

fn pair(distance: f64) -> Array2<f64> {
    arr2(&[[0.0; 3], [0.0, 0.0, distance]])
}

fn charged_pair() -> DielectricProblem {
    DielectricProblem::new().spheres([
        Sphere::dielectric([0.0; 3], 1.0, 6.0).with_charge(1.0),
        Sphere::dielectric([0.0, 0.0, 3.0], 1.0, 6.0).with_free_charge(vec![-0.3, 0.0, 0.1, 0.0]),
    ])
}

#[test]
fn soft_contacts_keep_their_charges_and_have_continuous_forces() {
    let mut stepper = charged_pair()
        .min_gap(0.01)
        .accuracy(1e-5)
        .build()
        .unwrap()
        .stepper();
    let first = stepper.solve().unwrap();
    let mut before: Option<f64> = None;
    for k in -100..=100_i32 {
        let distance = 1.94 + 1e-3 * f64::from(k.abs());
        let found = step(&mut stepper, &pair(distance));
        let (force, radius) = (
            found.forces()[[1, 2]],
            found.problem().spheres()[0].radius(),
        );
        assert!((radius - (distance / 2.01).min(1.0)).abs() < 1e-12);
        assert!(relative_error(found.net_charges(), first.net_charges()) < 1e-12);
        assert!(
            before
                .replace(force)
                .is_none_or(|before| (force / before - 1.0).abs() < 0.01)
        );
    }
    let squeezed = step(&mut stepper, &pair(1.9));
    let parted = placed(&squeezed.problem().to_builder(), &pair(3.0))
        .build()
        .unwrap();
    assert_eq!(parted.spheres()[0].radius(), 1.0);
    assert!(matches!(
        charged_pair().min_gap(-1.0).build(),
        Err(Error::OutOfRange { .. })
    ));
}

#[test]
fn a_least_gap_holds_across_a_corner_as_a_shear_changes_the_shortest_vectors() {
    let spheres = [([0.3, 0.3, 0.0], 1.0), ([14.0, 9.4, 0.0], -1.0)]
        .map(|(center, q)| Sphere::dielectric(center, 1.0, 4.0).with_charge(q));
    let sheared = |shift: f64| [[10.0, 0.0, 0.0], [shift, 10.0, 0.0]];
    let builder = DielectricProblem::new()
        .spheres(spheres)
        .min_gap(0.01)
        .degree(3);
    let mut stepper = builder
        .periodic_vectors(&sheared(4.98))
        .build()
        .unwrap()
        .stepper();
    for shift in [4.98, 4.99, 5.01, 5.02] {
        stepper.set_periodic_vectors(&sheared(shift)).unwrap();
        check(&stepper.solve().unwrap(), 1e-6, &format!("shift {shift}"));
    }
}

#[test]
fn a_bad_step_is_an_error_and_the_stepper_goes_on() {
    let mut stepper = charged_pair().degree(6).build().unwrap().stepper();
    let good = step(&mut stepper, &pair(2.5)).energy();
    let item = |outcome: Result<(), Error>| match outcome {
        Err(Error::OutOfRange { item, .. } | Error::Conflict { item, .. }) => item,
        other => panic!("{other:?}"),
    };
    assert_eq!(
        item(stepper.set_centers(pair(f64::NAN).view())),
        Item::Sphere(1)
    );
    assert_eq!(item(stepper.set_centers(pair(3.0).t())), Item::Problem);
    assert_eq!(
        item(stepper.set_centers(Array2::zeros((2, 2)).view())),
        Item::Problem
    );
    assert_eq!(
        item(stepper.set_charges(Array1::zeros(3).view())),
        Item::Problem
    );
    assert_eq!(
        item(stepper.set_orientations(Array2::zeros((2, 4)).view())),
        Item::Sphere(0)
    );
    assert_eq!(item(stepper.set_potential(7, 1.0)), Item::Sphere(7));
    assert_eq!(
        item(stepper.set_point_charges([PointCharge::new([9.0; 3], f64::NAN)])),
        Item::PointCharge(0)
    );
    assert_eq!(
        item(stepper.set_uniform_field([f64::INFINITY; 3])),
        Item::Problem
    );
    assert_eq!(item(stepper.set_periodic_cell([0.0; 3])), Item::Problem);
    stepper.set_centers(pair(1.9).view()).unwrap();
    assert!(matches!(stepper.solve(), Err(Error::Overlap { .. })));
    assert!((stepper.solve().unwrap().energy() / good - 1.0).abs() < 1e-9);

    stepper.set_centers(pair(2.4).view()).unwrap();
    let cancelled = stepper.solve_with(SolveOptions::new().progress(|_| ControlFlow::Break(())));
    assert!(matches!(cancelled, Err(Error::Cancelled { .. })));
    let again = std::thread::spawn(move || stepper.solve().unwrap())
        .join()
        .unwrap();
    assert_eq!(again.problem().spheres()[1].center()[2], 2.4);
    check(&again, 1e-6, "after a cancellation");
}

#[test]
fn problems_with_nothing_to_solve_step_too() {
    let ions = [0.0, 1.0].map(|z| PointCharge::new([0.0, 0.0, z], 1.0));
    let idle = DielectricProblem::new().spheres(
        alternating_lattice(7, 3.0)
            .into_iter()
            .map(|sphere| sphere.with_charge(0.0)),
    );
    for (builder, energy) in [
        (DielectricProblem::new(), 0.0),
        (DielectricProblem::new().point_charges(ions), 1.0),
        (idle, 0.0),
    ] {
        for builder in [
            builder.clone(),
            builder.clone().degree(0),
            builder.degree(4),
        ] {
            let mut stepper = builder.build().unwrap().stepper();
            for _ in 0..9 {
                let found = stepper.solve().unwrap();
                assert!(
                    (found.energy() - energy).abs() < 1e-12
                        && found.forces().iter().all(|&force| force == 0.0)
                );
            }
        }
    }
}

#[test]
fn steps_have_the_same_bits_on_any_threads() {
    let spheres = alternating_lattice(14, 2.3);
    let swing = Swing::new(&spheres, 0.14, 1e-3);
    let run = || {
        let builder = DielectricProblem::new()
            .spheres(spheres.clone())
            .degree(2)
            .tolerance(1e-3);
        let mut stepper = builder.build().unwrap().stepper();
        Vec::from_iter((0..6).map(|k| {
            step(&mut stepper, &swing.centers(f64::from(k)))
                .forces()
                .to_owned()
        }))
    };
    assert_eq!(on_threads(1, run), on_threads(3, run));
}

#[test]
#[ignore = "takes half a minute"]
fn grains_that_settle_on_an_electrode_keep_the_accuracy() {
    for permittivity in [4.0, f64::INFINITY] {
        let random = &mut Random(5);
        let grain = |i: u32| {
            let center = [i % 5, i / 5 % 5, i / 25]
                .map(|k| 1.1 + 2.25 * f64::from(k) + random.uniform(0.0, 0.1));
            let radius = random.uniform(0.9, 1.05);
            let own = if permittivity.is_finite() {
                Sphere::dielectric(center, radius, permittivity)
            } else {
                Sphere::conductor(center, radius)
            };
            own.with_charge(random.uniform(-0.8, 1.2))
        };
        let grains = Vec::from_iter((0..200).map(grain));
        let mut centers = Array2::from(Vec::from_iter(grains.iter().map(Sphere::center)));
        let builder = DielectricProblem::new()
            .spheres(grains)
            .floor(Wall::electrode(0.0, 0.0))
            .periodic_vectors(&[[11.25, 0.0, 0.0], [0.0, 11.25, 0.0]])
            .min_gap(1e-3)
            .accuracy(1e-2);
        let mut stepper = builder.build().unwrap().stepper();
        for k in 0..60 {
            // The bed sinks ever faster, until many grains overlap.
            centers
                .column_mut(2)
                .mapv_inplace(|z| z * (1.0 - 8e-5 * f64::from(k)));
            let found = step(&mut stepper, &centers);
            if k % 20 == 19 {
                check_accuracy(&found, 1e-2, &format!("step {k} at {permittivity}"));
            }
        }
    }
}
