//! The cost of an accuracy at close contact.

use crate::clock::{on_threads, peak_memory, race, timed};
use crate::results::relative_error;
use crate::speed::{centre, packing};
use crate::support::clusters::true_error;
use crate::support::geometries::{carrier, held_lattice};
use crate::support::work::{run, solve, with_forces};
use dielectric_spheres::{DielectricProblem, Solution, Sphere};

pub fn pairs() {
    for gap in [1e-3, 1e-4, 1e-5, 1e-6] {
        let spheres = [(0.0, 1.0), (2.0 + gap, -1.0)]
            .map(|(z, charge)| Sphere::conductor([0.0, 0.0, z], 1.0).with_charge(charge));
        let pair = |accuracy| to_accuracy(&spheres, accuracy);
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

/// The scan of the gap in the tutorial, at the default accuracy.
pub fn tutorial() {
    let grain = |z, radius| Sphere::dielectric([0.0, 0.0, z], radius, 40.0).with_charge(1.0);
    for gap in [0.01, 0.1, 1.0, 10.0] {
        let grains = [grain(0.0, 3.0), grain(4.0 + gap, 1.0)];
        let [seconds] = race(10, |_| to_accuracy(&grains, 1e-4));
        println!(
            "two grains, gap {gap}: {:.2} ms, {:.1e} from accuracy 1e-7",
            seconds * 1e3,
            true_error(&to_accuracy(&grains, 1e-4), &to_accuracy(&grains, 1e-7))
        );
    }
}

fn to_accuracy(spheres: &[Sphere], accuracy: f64) -> Solution {
    let builder = DielectricProblem::new().spheres(spheres.to_vec());
    with_forces(run(builder.accuracy(accuracy)))
}

/// The whole packing at the default accuracy, and ten times as many spheres at 1e-3.
///
/// The memory is the peak of the process, so it counts only if no other measurement has run before.
pub fn dense() {
    let Some(spheres) = packing(10_000) else {
        return;
    };
    let (found, seconds) = timed(|| to_accuracy(&spheres, 1e-4));
    let bytes = peak_memory() / 1e4;
    println!(
        "packing at 1e-4: {seconds:.1} s, {:.0} kB a sphere, estimate {:.1e}, {:.1e} from accuracy 3e-6",
        bytes / 1e3,
        found.error_estimate().unwrap_or(f64::NAN),
        true_error(&found, &to_accuracy(&spheres, 3e-6))
    );
    let rivals = [spheres, packing(100_000).expect("its file is named")];
    let [few, many] = race(2, |rival| to_accuracy(&rivals[rival], 1e-3));
    // Only the times need one thread.
    let errors = on_threads(2, || {
        rivals.map(|own| true_error(&to_accuracy(&own, 1e-3), &to_accuracy(&own, 3e-5)))
    });
    println!(
        "at 1e-3 a sphere of 100 000 takes {:.2} of the time of one of 10 000: {many:.1} s and {few:.1} s, {:.1e} and {:.1e} from accuracy 3e-5",
        many / few / 10.0,
        errors[1],
        errors[0]
    );
}

/// An accuracy against the cheapest fixed degree that reaches it, which only hindsight can choose.
pub fn degrees() {
    for scale in [0.3, 0.6, 0.9, 0.97, 1.0] {
        let Some(spheres) = centre(1000, scale) else {
            return;
        };
        let exact = to_accuracy(&spheres, 1e-6);
        for accuracy in [1e-2, 1e-3, 1e-4] {
            let fixed = |degree| with_forces(solve(&spheres, degree, 0.5 * accuracy));
            let degree = (0..60)
                .find(|&degree| true_error(&fixed(degree), &exact) <= accuracy)
                .unwrap_or(60);
            let [own, plain] = race(5, |rival| {
                if rival == 0 {
                    to_accuracy(&spheres, accuracy)
                } else {
                    fixed(degree)
                }
            });
            let error = true_error(&to_accuracy(&spheres, accuracy), &exact);
            println!(
                "radii times {scale}, {accuracy:e}: {:.2} of the time of degree {degree}; errors {error:.1e} and {:.1e}",
                own / plain,
                true_error(&fixed(degree), &exact)
            );
        }
    }
}

pub fn held() {
    for side in [6, 14, 40] {
        let (solution, seconds) = timed(|| with_forces(solve(&held_lattice(side), 4, 1e-6)));
        println!(
            "{side}³ held conductors: {seconds:.2} s; {}",
            solution.report()
        );
    }
}

/// Two unit grains on a far larger sphere: in contact, where they need a bridge, and at opposite poles, where they need none.
pub fn bridges() {
    for radius in [30.0_f64, 100.0, 300.0] {
        let reach = radius + 1.0;
        let rivals = [reach.recip().asin(), std::f64::consts::FRAC_PI_2].map(|angle| {
            let guest = |side: f64| {
                let center = [side * reach * angle.sin(), 0.0, reach * angle.cos()];
                Sphere::dielectric(center, 1.0, 3.0).with_charge(1.0)
            };
            let host = Sphere::dielectric([0.0; 3], radius, 6.0).with_charge(-2.0);
            [host, guest(-1.0), guest(1.0)]
        });
        let [close, apart] = race(3, |rival| to_accuracy(&rivals[rival], 1e-4));
        let errors =
            rivals.map(|own| true_error(&to_accuracy(&own, 1e-4), &to_accuracy(&own, 3e-6)));
        println!(
            "two grains on a sphere of {radius}: {close:.3} s in contact and {apart:.3} s apart, {:.1e} and {:.1e} from accuracy 3e-6",
            errors[0], errors[1]
        );
    }
}

pub fn large_carrier() {
    let (solution, seconds) = timed(|| to_accuracy(&carrier(1000.0, 1000), 1e-4));
    println!(
        "1000 guests on a carrier of 1000: {seconds:.1} s, estimate {:.1e}",
        solution.error_estimate().unwrap_or(f64::NAN)
    );
}
