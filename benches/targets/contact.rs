//! The cost of an accuracy at close contact.

use crate::clock::{race, timed};
use crate::results::relative_error;
use crate::speed::packing;
use crate::support::work::{run, solve};
use dielectric_spheres::{DielectricProblem, Sphere};

pub fn pairs() {
    for gap in [1e-3, 1e-4, 1e-5, 1e-6] {
        let spheres = [(0.0, 1.0), (2.0 + gap, -1.0)]
            .map(|(z, charge)| Sphere::conductor([0.0, 0.0, z], 1.0).with_charge(charge));
        let pair = |accuracy| {
            run(DielectricProblem::new()
                .spheres(spheres.clone())
                .accuracy(accuracy))
        };
        let [seconds] = race(10, |_| pair(1e-6));
        let solution = pair(1e-6);
        let error = relative_error(solution.forces(), pair(1e-9).forces());
        let iterations = solution.report().iterations();
        println!(
            "two conductors, gap {gap:e}: {:.1} ms, {iterations} iterations, error {error:.0e}",
            seconds * 1e3
        );
    }
}

/// The whole packing at accuracy 1e-4 against degree 5; the error is measured on a corner of it.
pub fn dense() {
    let (Some(spheres), Some(corner)) = (packing(10_000), packing(400)) else {
        return;
    };
    let accurate = |spheres: &[Sphere], accuracy| {
        run(DielectricProblem::new()
            .spheres(spheres.to_vec())
            .accuracy(accuracy))
    };
    let [fixed] = race(2, |_| solve(&spheres, 5, 1e-6));
    let (solution, seconds) = timed(|| accurate(&spheres, 1e-4));
    let degree = (0..spheres.len())
        .map(|i| solution.induced_charge(i).len().isqrt() - 1)
        .max()
        .unwrap_or(0);
    println!(
        "packing: degree 5 {fixed:.1} s, accuracy 1e-4 {seconds:.1} s: {:.1} times",
        seconds / fixed
    );
    println!(
        "  degrees up to {degree}, estimate {:.1e}; {}",
        solution.error_estimate().unwrap_or(f64::NAN),
        solution.report()
    );
    let exact = accurate(&corner, 1e-6);
    let [ours, five] = [accurate(&corner, 1e-4), solve(&corner, 5, 1e-6)]
        .map(|found| relative_error(found.forces(), exact.forces()));
    println!(
        "  on 400 of its spheres the forces are off by {ours:.1e}, and by {five:.1e} at degree 5"
    );
}

/// The same packing made of conductors, a thousandth of a radius apart.
pub fn conductors() {
    let Some(spheres) = packing(2000) else { return };
    let metal = spheres.iter().map(|sphere| {
        Sphere::conductor(sphere.center(), 0.9995 * sphere.radius()).with_charge(sphere.charge())
    });
    let (solution, seconds) = timed(|| run(DielectricProblem::new().spheres(metal).accuracy(1e-3)));
    println!(
        "2000 conductors: {seconds:.1} s, estimate {:.1e}; {}",
        solution.error_estimate().unwrap_or(f64::NAN),
        solution.report()
    );
}
