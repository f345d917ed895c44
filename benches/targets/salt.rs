//! The cost of salt, and of joined conductors.

use crate::clock::race;
use crate::results::relative_error;
use crate::speed::centre;
use crate::support::clusters::true_error;
use crate::support::work::{run, with_forces};
use dielectric_spheres::{DielectricProblem, Sphere};

/// The packing with its radii times 0.9, against the same without salt.
pub fn screened() {
    let Some(spheres) = centre(10_000, 0.9) else {
        return;
    };
    let plain = DielectricProblem::new().spheres(spheres).degree(5);
    for length in [0.009, 0.3, 3.0, 300.0] {
        let salty = plain.clone().debye_length(length);
        let [without, with] = race(3, |rival| with_forces(run([&plain, &salty][rival].clone())));
        let error = relative_error(
            run(salty.clone()).forces(),
            run(salty.tolerance(1e-8)).forces(),
        );
        println!(
            "Debye length {length}: {:.2} of the time without salt, forces {error:.1e} from tolerance 1e-8",
            with / without
        );
    }
}

pub fn chain() {
    let link = |i: u32| {
        Sphere::conductor([0.0, 0.0, 2.0 * f64::from(i)], 1.0).with_charge(f64::from(i == 0))
    };
    let builder = DielectricProblem::new()
        .spheres((0..1000).map(link))
        .join_touching_conductors(true);
    let [seconds] = race(3, |_| with_forces(run(builder.clone())));
    let solution = run(builder.clone());
    println!(
        "a joined chain of 1000: {seconds:.2} s, {:.1e} from accuracy 1e-7",
        true_error(&solution, &run(builder.accuracy(1e-7)))
    );
}
