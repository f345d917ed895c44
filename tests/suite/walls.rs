//! Walls and electrodes: independent values, explicit mirror images, and contact with a wall.

use crate::clusters::true_error;
use crate::geometries::heap;
use crate::support::{relative_error, solved, worst};
use dielectric_spheres::fmm::{DirectSum, Fmm, UniformFmm};
use dielectric_spheres::{DielectricProblem, Error, Item, PointCharge, Solution, Sphere, Wall};
use ndarray::{arr2, s};

fn grain(height: f64) -> Sphere {
    Sphere::conductor([0.0, 0.0, height], 1.0).with_charge(1.0)
}

#[test]
fn a_conductor_above_an_electrode_feels_the_known_forces() {
    for (gap, force) in [
        (0.1, 0.470_268_935_7),
        (0.01, 2.335_509_068_7),
        (0.001, 12.999_369_399),
    ] {
        let above = solved(
            DielectricProblem::new()
                .sphere(grain(1.0 + gap))
                .floor(Wall::electrode(0.0, 0.0))
                .accuracy(1e-8),
        );
        let below = solved(
            DielectricProblem::new()
                .sphere(grain(2.0 - gap))
                .ceiling(Wall::electrode(3.0, 0.0))
                .accuracy(1e-8),
        );
        let found = [
            -above.forces()[[0, 2]],
            above.floor_force().unwrap(),
            below.forces()[[0, 2]],
            -below.ceiling_force().unwrap(),
        ];
        assert!(relative_error(&found, &[force; 4]) < 1e-8, "{found:?}");
        assert!(
            (above.floor_charge().unwrap() + 1.0).abs() < 1e-12
                && above.ceiling_charge().is_none()
                && above.ceiling_force().is_err()
        );
    }
}

#[test]
fn a_conductor_on_an_electrode_draws_maxwell_s_charge_or_is_refused() {
    let plate = DielectricProblem::new()
        .floor(Wall::electrode(0.0, 2.0))
        .uniform_field([0.0, 0.0, 1.0])
        .accuracy(1e-5);
    let held = solved(
        plate
            .clone()
            .sphere(Sphere::conductor([0.0, 0.0, 1.0], 1.0).with_potential(2.0)),
    );
    // π²/6 and ζ(3) + 1/6, as Lebedev and Skal'skaya found.
    let expected = [
        std::f64::consts::PI.powi(2) / 6.0,
        1.202_056_903_159_594 + 1.0 / 6.0,
    ];
    assert!(relative_error(&[held.net_charges()[0], held.forces()[[0, 2]]], &expected) < 1e-5);
    for sphere in [
        grain(1.0),
        Sphere::conductor([0.0, 0.0, 1.0], 1.0).with_potential(1.0),
    ] {
        let outcome = plate.clone().sphere(sphere).build().unwrap().solve();
        assert!(
            matches!(
                outcome,
                Err(Error::AccuracyNotReached {
                    first: Item::Sphere(0),
                    second: Item::Floor,
                    ..
                })
            ),
            "{outcome:?}"
        );
    }
}

/// A heap, lifted until its lowest sphere is `gap` above `z = 0`.
pub fn resting_heap(count: usize, gap: f64) -> Vec<Sphere> {
    let spheres = heap(count);
    let lowest = spheres
        .iter()
        .map(|sphere| sphere.center()[2])
        .fold(0.0, f64::min);
    let lift = |sphere: Sphere| {
        let [x, y, z] = sphere.center();
        sphere.moved_to([x, y, z - lowest + 1.0 + gap])
    };
    spheres.into_iter().map(lift).collect()
}

/// The spheres, and then their images in a grounded plane at `z`.
fn with_images(spheres: &[Sphere], z: f64) -> DielectricProblem {
    let image = |sphere: &Sphere| {
        let [x, y, height] = sphere.center();
        sphere
            .clone()
            .moved_to([x, y, 2.0 * z - height])
            .with_charge(-sphere.charge())
    };
    DielectricProblem::new()
        .spheres(spheres.to_vec())
        .spheres(spheres.iter().map(image))
}

fn assert_half_of(found: &Solution, doubled: &Solution, tolerance: f64) {
    let count = found.problem().spheres().len();
    let errors = [
        relative_error(found.forces(), doubled.forces().slice(s![..count, ..])),
        (2.0 * found.energy() / doubled.energy() - 1.0).abs(),
    ];
    assert!(errors.iter().all(|&error| error < tolerance), "{errors:?}");
}

#[test]
fn electrodes_through_the_fmm_equal_explicit_mirrored_spheres() {
    let spheres = resting_heap(700, 0.0);
    let top = spheres
        .iter()
        .map(|sphere| sphere.center()[2])
        .fold(0.0, f64::max)
        + 1.2;
    let one = DielectricProblem::new()
        .spheres(spheres.clone())
        .floor(Wall::electrode(0.0, 0.0))
        .evaluator(Fmm::new())
        .degree(4);
    let two = one.clone().ceiling(Wall::electrode(top, 0.0));
    let doubled = with_images(&spheres, 0.0).degree(4).tolerance(1e-8);
    assert_half_of(&solved(one), &solved(doubled.clone()), 1e-6);
    assert_half_of(
        &solved(two.clone()),
        &solved(doubled.clone().periodic_vectors(&[[0.0, 0.0, 2.0 * top]])),
        1e-6,
    );
    let plane = [[30.0, 0.0, 0.0], [4.0, 28.0, 0.0]];
    assert_half_of(
        &solved(two.clone().periodic_vectors(&plane)),
        &solved(
            doubled
                .clone()
                .periodic_vectors(&[plane[0], plane[1], [0.0, 0.0, 2.0 * top]]),
        ),
        1e-6,
    );
    assert_half_of(
        &solved(two.periodic_vectors(&plane[1..])),
        &solved(doubled.periodic_vectors(&[plane[1], [0.0, 0.0, 2.0 * top]])),
        1e-6,
    );
}

#[test]
fn dielectric_walls_through_the_fmm_equal_the_direct_sum() {
    let spheres = resting_heap(300, 0.05);
    let top = spheres
        .iter()
        .map(|sphere| sphere.center()[2])
        .fold(0.0, f64::max)
        + 1.1;
    let film = DielectricProblem::new()
        .medium(10.0)
        .spheres(spheres)
        .floor(Wall::dielectric(0.0, 1.0))
        .evaluator(Fmm::new())
        .degree(3);
    for builder in [
        film.clone(),
        film.clone().ceiling(Wall::dielectric(top, 60.0)),
        film.ceiling(Wall::dielectric(top, 2.0)),
    ] {
        let exact = solved(builder.clone().evaluator(DirectSum::new()).tolerance(1e-10));
        for tolerance in [1e-3, 1e-7] {
            let found = solved(builder.clone().tolerance(tolerance));
            assert!(
                worst([
                    true_error(&found, &exact),
                    found.relative_error(&exact).unwrap()
                ]) < tolerance
            );
        }
    }
}

#[test]
fn an_accuracy_holds_where_grains_touch_walls_and_each_other() {
    let small = |x: f64, radius: f64| {
        Sphere::dielectric([x, 0.0, radius], radius, 3.0).with_charge(-radius)
    };
    let pair = DielectricProblem::new().spheres([
        small(0.0, 1.0).with_charge(1.0),
        small(2.0 * 0.3_f64.sqrt() + 0.01, 0.3),
    ]);
    let patchy = DielectricProblem::new()
        .sphere(small(0.0, 1.0).with_patch([1.0, 0.0, -1.0], 0.4, 1.0))
        .point_charges([PointCharge::new([0.9, 0.0, 0.2], 0.2)]);
    let cases = [
        pair.clone()
            .floor(Wall::electrode(0.0, 0.0))
            .uniform_field([0.0, 0.0, 0.5]),
        pair.clone()
            .medium(20.0)
            .floor(Wall::dielectric(0.0, 2.0))
            .ceiling(Wall::dielectric(2.02, 80.0)),
        pair.floor(Wall::electrode(0.0, 0.0))
            .ceiling(Wall::electrode(2.05, 1.0))
            .periodic_vectors(&[[3.0, 0.0, 0.0], [0.0, 2.03, 0.0]]),
        patchy.floor(Wall::dielectric(0.0, 9.0)),
    ];
    for (k, builder) in cases.into_iter().enumerate() {
        let exact = solved(
            builder
                .clone()
                .degree(if k == 2 { 90 } else { 130 })
                .tolerance(1e-8),
        );
        for accuracy in [1e-2, 1e-4] {
            let found = solved(builder.clone().accuracy(accuracy));
            let error = true_error(&found, &exact);
            assert!(
                error <= accuracy.min(2.0 * found.error_estimate().unwrap()),
                "case {k} at {accuracy:e}: {error:e}"
            );
        }
    }
    let spheres = resting_heap(100, 0.0);
    let found = solved(
        DielectricProblem::new()
            .spheres(spheres.clone())
            .floor(Wall::electrode(0.0, 0.0)),
    );
    assert_half_of(
        &found,
        &solved(with_images(&spheres, 0.0).accuracy(1e-6)),
        1e-4,
    );
}

#[test]
fn a_fine_wire_midway_between_distant_electrodes_has_the_energy_of_a_line() {
    for gap in [50.0, 1000.0] {
        let wire = DielectricProblem::new()
            .point_charges([PointCharge::new([0.0, 0.0, 0.5 * gap], 1.0)])
            .periodic_vectors(&[[1.0, 0.0, 0.0]]);
        let found = solved(
            wire.floor(Wall::electrode(0.0, 0.0))
                .ceiling(Wall::electrode(gap, 0.0))
                .degree(0)
                .tolerance(1e-11),
        );
        // The row's own potential is that of a line at the distance `2 exp(−γ)`, with Euler's constant.
        let expected = (gap / std::f64::consts::PI).ln() + 0.577_215_664_901_532_9;
        assert!(
            (found.energy() / expected - 1.0).abs() < 1e-10,
            "{} against {expected}",
            found.energy()
        );
    }
}

#[test]
fn a_stepper_refuses_a_short_circuit_that_arises() {
    let held = DielectricProblem::new()
        .sphere(Sphere::conductor([0.0, 0.0, 1.0], 1.0).with_potential(1.0));
    let mut stepper = held
        .floor(Wall::electrode(0.0, 1.0))
        .uniform_field([0.0, 0.0, 1.0])
        .build()
        .unwrap()
        .stepper();
    let inside = stepper
        .solve()
        .unwrap()
        .potential_at(arr2(&[[0.0, 0.0, -1.0]]).view());
    assert_eq!(inside.unwrap()[0], 1.0);
    stepper.set_floor(Wall::electrode(0.0, 1.000_01)).unwrap();
    assert!(matches!(
        stepper.solve(),
        Err(Error::AccuracyNotReached { .. })
    ));
}

#[test]
fn probes_see_the_images_of_contacts_and_the_potential_of_an_electrode() {
    let builder = DielectricProblem::new()
        .sphere(grain(1.01))
        .floor(Wall::electrode(0.0, 3.0))
        .uniform_field([0.0, 0.0, 0.2]);
    let (found, exact) = (
        solved(builder.clone().accuracy(1e-7)),
        solved(builder.degree(150).tolerance(1e-10)),
    );
    let probes = arr2(&[
        [0.0, 0.0, 0.005],
        [0.05, 0.0, 0.0],
        [0.3, 0.1, 0.02],
        [0.0, 0.0, -4.0],
    ]);
    assert!(
        relative_error(
            &found.field_at(probes.view()).unwrap(),
            &exact.field_at(probes.view()).unwrap()
        ) < 1e-6
    );
    let potentials = found.potential_at(probes.view()).unwrap();
    assert!((potentials[1] - 3.0).abs() < 1e-6 && potentials[3] == 3.0);
}

#[test]
fn a_stepper_follows_walls_and_keeps_its_gap_to_them() {
    let spheres = resting_heap(40, 0.02);
    let homes = ndarray::Array2::from_shape_fn((40, 3), |(i, k)| spheres[i].center()[k]);
    let builder = DielectricProblem::new()
        .spheres(spheres)
        .floor(Wall::electrode(0.0, 0.0))
        .ceiling(Wall::electrode(14.0, 0.0))
        .min_gap(0.01);
    let mut stepper = builder
        .periodic_vectors(&[[12.0, 0.0, 0.0], [0.0, 12.0, 0.0]])
        .accuracy(1e-3)
        .build()
        .unwrap()
        .stepper();
    for step in 0..24 {
        let time = f64::from(step);
        stepper
            .set_centers((&homes - &ndarray::arr1(&[0.0, 0.0, 2e-3 * time])).view())
            .unwrap();
        stepper
            .set_ceiling(Wall::electrode(14.0, 1.0 + 0.01 * time))
            .unwrap();
        stepper
            .set_periodic_vectors(&[[12.0, 0.0, 0.0], [1e-3 * time, 12.0, 0.0]])
            .unwrap();
        let found = stepper.solve().unwrap();
        assert!(
            found
                .problem()
                .spheres()
                .iter()
                .all(|sphere| sphere.center()[2] > 1.009 * sphere.radius())
        );
        if step % 8 == 7 {
            assert!(
                true_error(&found, &solved(found.problem().to_builder().accuracy(3e-5))) < 1e-3
            );
        }
    }
}

#[test]
fn what_has_no_meaning_is_an_error_that_says_what_to_do() {
    let base = || {
        DielectricProblem::new()
            .sphere(grain(2.0))
            .floor(Wall::dielectric(0.0, 4.0))
    };
    let (x, y) = ([5.0, 0.0, 0.0], [0.0, 5.0, 0.0]);
    let cases = [
        (base().sphere(grain(-7.0)), "gap to the floor of sphere 1"),
        (base().ceiling(Wall::electrode(2.9, 0.0)), "min_gap"),
        (
            base().point_charges([PointCharge::new([9.0, 0.0, 0.0], 1.0)]),
            "point charge 0",
        ),
        (
            base().ceiling(Wall::dielectric(-1.0, 2.0)),
            "above that of the floor",
        ),
        (
            base().ceiling(Wall::dielectric(9.0, f64::INFINITY)),
            "Wall::electrode",
        ),
        (
            base().ceiling(Wall::electrode(9.0, f64::NAN)),
            "the ceiling",
        ),
        (base().periodic_cell([5.0; 3]), "through a wall"),
        (
            base().periodic_vectors(&[x, [0.0, 5.0, 0.1]]),
            "through a wall",
        ),
        (base().periodic_vectors(&[x, [-2.5, 0.0, 0.0]]), "depend"),
        (base().periodic_vectors(&[]), "1, 2 or 3"),
        (base().periodic_vectors(&[x, y]), "electrode"),
        (
            base()
                .periodic_vectors(&[x, y])
                .neutralising_background(true),
            "three vectors",
        ),
        (
            base()
                .ceiling(Wall::electrode(9.0, 0.0))
                .uniform_field([1.0, 0.0, 1.0]),
            "keep only its z",
        ),
        (
            base()
                .floor(Wall::electrode(0.0, 0.0))
                .ceiling(Wall::electrode(9.0, 0.0))
                .uniform_field([0.0, 0.0, 1.0]),
            "potentials",
        ),
        (base().evaluator(UniformFmm::new(5)), "DirectSum"),
    ];
    for (builder, words) in cases {
        let message = builder.build().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
    assert!(matches!(
        solved(base()).potential_at(arr2(&[[0.0, 0.0, -1.0]]).view()),
        Err(Error::Conflict {
            item: Item::Probe(0),
            ..
        })
    ));
}

#[test]
fn the_force_on_the_ceiling_of_a_tall_capacitor_is_the_slope_of_the_energy() {
    let solve = |ceiling: Wall| {
        let places = [
            ([0.0, 0.0, 0.4], 1.0),
            ([0.2, 0.1, 40.0], 0.3),
            ([0.5, 0.5, 399.7], -1.0),
        ];
        let spheres =
            places.map(|(center, charge)| Sphere::dielectric(center, 0.2, 4.0).with_charge(charge));
        let slab = DielectricProblem::new()
            .spheres(spheres)
            .periodic_vectors(&[[1.0, 0.0, 0.0], [0.3, 1.0, 0.0]]);
        solved(
            slab.floor(Wall::electrode(0.0, 0.0))
                .ceiling(ceiling)
                .degree(4)
                .tolerance(1e-11),
        )
    };
    for wall in [|z| Wall::electrode(z, 1.0), |z| Wall::dielectric(z, 5.0)] {
        let slope = (solve(wall(400.0001)).energy() - solve(wall(399.9999)).energy()) / 2e-4;
        let force = solve(wall(400.0)).ceiling_force().unwrap();
        assert!(
            (force / slope + 1.0).abs() < 1e-5,
            "{force} against {slope}"
        );
    }
}
