//! Ordinary questions at the edges of the method: good guesses, wrapped groups, extreme contrasts, narrow densities and forces that vanish.

use crate::clusters::true_error;
use crate::support::{Random, relative_error, solved};
use dielectric_spheres::{DielectricProblem, Error, Item, Limit, Sphere, Units, Wall};
use std::f64::consts::{FRAC_PI_4, PI};

fn unlike_pair(permittivity: f64, gap: f64) -> DielectricProblem {
    let sphere = |(z, charge): (f64, f64)| match permittivity.is_finite() {
        true => Sphere::dielectric([0.0, 0.0, z], 1.0, permittivity).with_charge(charge),
        false => Sphere::conductor([0.0, 0.0, z], 1.0).with_charge(charge),
    };
    DielectricProblem::new().spheres([(0.0, 1.0), (2.0 + gap, -1.0)].map(sphere))
}

#[test]
fn a_guess_or_a_history_keeps_the_tolerance() {
    for permittivity in [f64::INFINITY, 100.0] {
        let pair = |gap: f64, tolerance| {
            unlike_pair(permittivity, gap)
                .degree(40)
                .tolerance(tolerance)
                .build()
                .unwrap()
        };
        let exact = pair(2e-3, 1e-12).solve().unwrap();
        for shift in (0..20).map(|k| 1e-9 * 1.7_f64.powi(k)) {
            let guess = pair(2e-3 + shift, 1e-12).solve().unwrap();
            let found = pair(2e-3, 1e-6).solve_from(&guess).unwrap();
            assert!(
                found.relative_error(&exact).unwrap() <= 1e-6,
                "{permittivity}, {shift:e}"
            );
        }
        // The history begins far apart, where no mode is slow.
        let mut stepper = pair(4.0, 1e-6).stepper();
        for gap in (0..120).map(|k| 2e-3 + 4.0 * 0.85_f64.powi(k)) {
            stepper
                .set_centers(ndarray::arr2(&[[0.0; 3], [0.0, 0.0, 2.0 + gap]]).view())
                .unwrap();
            let (found, exact) = (stepper.solve().unwrap(), pair(gap, 1e-10).solve().unwrap());
            assert!(
                found.relative_error(&exact).unwrap() <= 1e-6,
                "{permittivity}, {gap:e}"
            );
        }
    }
}

#[test]
fn wrapping_the_members_of_a_group_changes_no_result() {
    let vectors = [[10.0, 0.0, 0.0], [2.0, 10.0, 0.0], [1.0, -3.0, 10.0]];
    let solve = |centers: [[f64; 3]; 4]| {
        let rod = centers.map(|center| Sphere::conductor(center, 1.0).in_group(0));
        let cell = DielectricProblem::new()
            .spheres(rod)
            .periodic_vectors(&vectors);
        solved(
            cell.uniform_field([0.3, 0.0, 1.0])
                .degree(4)
                .tolerance(1e-10),
        )
    };
    // The rod is longer than half of the cell, and its members are out of order.
    let centers = [8.0, 14.6, 10.2, 12.4].map(|z| [5.0, 0.1 * z, z]);
    let (whole, random) = (solve(centers), &mut Random(3));
    assert!(whole.net_charges()[1] > 1.0 && whole.net_charges()[0] < -1.0);
    for _ in 0..5 {
        let wrap = |center: [f64; 3]| {
            let steps = random.vector(2.0).map(f64::round);
            [0, 1, 2].map(|k| center[k] + (0..3).map(|j| steps[j] * vectors[j][k]).sum::<f64>())
        };
        let wrapped = solve(centers.map(wrap));
        assert!(
            true_error(&wrapped, &whole) < 1e-9
                && relative_error(wrapped.net_charges(), whole.net_charges()) < 1e-9
        );
    }
}

#[test]
fn a_huge_permittivity_in_contact_is_right_or_refused() {
    // In contact, κ / √|F| is linear in ln κ.
    let measure = |kappa: f64| {
        Ok::<_, Error>(kappa / (-unlike_pair(kappa, 0.0).build()?.solve()?.forces()[[1, 2]]).sqrt())
    };
    let [low, middle, high] = [1e4, 1e5, 1e6].map(|kappa| measure(kappa).unwrap());
    assert!((high / (2.0 * middle - low) - 1.0).abs() < 2e-3);
    assert!(matches!(
        measure(1e9),
        Err(Error::AccuracyNotReached {
            limit: Limit::ContactDegree,
            ..
        })
    ));
}

#[test]
fn the_limits_of_contrast_are_reached_smoothly() {
    for (permittivities, gap) in [
        ([1e-8, 1e-12, 1e-30, 1e-300], 0.0),
        ([f64::INFINITY, 1e12, 1e30, 1e300], 1e-3),
    ] {
        let solutions = permittivities.map(|kappa| solved(unlike_pair(kappa, gap)));
        assert!(
            solutions
                .iter()
                .all(|found| true_error(found, &solutions[0]) < 2e-4),
            "{permittivities:?}"
        );
    }
}

#[test]
fn a_narrow_density_is_right_or_refused() {
    let solve = |width: f64, background: f64| {
        let density = move |[x, _, z]: [f64; 3]| {
            background + ((0.6 * x + 0.8 * z - 1.0) / (width * width)).exp()
        };
        let sphere = Sphere::dielectric([0.0; 3], 1.0, 1.0).with_free_charge_fn(density);
        DielectricProblem::new().sphere(sphere).build()?.solve()
    };
    for (width, background) in [(0.05, 0.0), (0.02, 0.0), (0.03, 0.01)] {
        // The charge of each degree is 4π e^(−a) i_ℓ(a), whose ratios follow from the top down.
        let (a, mut ratios) = (1.0 / (width * width), vec![0.0; 3000]);
        (1..2999)
            .rev()
            .for_each(|l| ratios[l] = 1.0 / ((2 * l + 1) as f64 / a + ratios[l + 1]));
        let (mut charge, mut energy) = (
            2.0 * PI / a,
            0.5 * (2.0 * PI / a + 4.0 * PI * background).powi(2),
        );
        for ratio in &ratios[1..] {
            charge *= ratio;
            energy += 0.5 * charge * charge;
        }
        assert!(
            (solve(width, background).unwrap().energy() / energy - 1.0).abs() < 1e-4,
            "{width}"
        );
    }
    for (width, background) in [(0.006, 0.0), (0.001, 0.0), (0.006, 1e-4)] {
        assert!(
            matches!(
                solve(width, background),
                Err(Error::OutOfRange {
                    item: Item::Sphere(0),
                    ..
                })
            ),
            "{width}"
        );
    }
}

#[test]
fn a_force_may_pass_through_zero() {
    let lift = |field: f64| {
        let toner = Sphere::dielectric([0.0, 0.0, 5e-6], 5e-6, 3.0).with_patch(
            [0.0, 0.0, -1.0],
            FRAC_PI_4,
            -1e-14,
        );
        let builder = DielectricProblem::new()
            .units(Units::Si)
            .sphere(toner)
            .floor(Wall::electrode(0.0, 0.0));
        solved(builder.uniform_field([0.0, 0.0, -field])).forces()[[0, 2]]
    };
    let mut bounds = [2e6, 6e6];
    for _ in 0..30 {
        let middle = 0.5 * (bounds[0] + bounds[1]);
        bounds[usize::from(lift(middle) > 0.0)] = middle;
    }
    assert!((4.0e6..4.2e6).contains(&bounds[0]) && lift(bounds[0]).abs() < 1e-6 * lift(0.0).abs());
}
