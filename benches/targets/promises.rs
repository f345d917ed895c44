//! The census: what an accuracy costs on its cases, and how well a tolerance holds on them.

use crate::cases::builder;
use crate::census::{ACCURACIES, Truth, read, solve};
use crate::clock::timed;
use crate::results::relative_error;
use crate::support::work::{run, with_forces};
use crate::worst::worst;
use dielectric_spheres::fmm::DirectSum;
use serde_json::Value;

fn cases() -> Option<Vec<Value>> {
    let path = std::env::var_os("DIELECTRIC_CENSUS")?;
    Some(read(path.as_ref()).expect("the census can be read")).filter(|cases| !cases.is_empty())
}

/// The median and the slowest of the solves, each of which is timed once.
pub fn accuracies() {
    let Some(cases) = cases() else {
        return;
    };
    let (mut solves, mut misses) = (Vec::new(), 0);
    for case in &cases {
        let truth = Truth::of(case).expect("the case solves");
        for accuracy in ACCURACIES {
            let (found, seconds) =
                timed(|| with_forces(solve(case, accuracy).expect("the case solves")));
            misses += usize::from(!truth.confirms(&found, accuracy));
            solves.push((seconds, &case["name"], accuracy, truth.error(&found)));
        }
    }
    solves.sort_by(|a, b| a.0.total_cmp(&b.0));
    let count = solves.len();
    println!(
        "{misses} of {count} solves miss; the worst error is {:.2} of the accuracy",
        worst(
            solves
                .iter()
                .map(|&(_, _, accuracy, error)| error / accuracy)
        )
    );
    for (rank, place) in [("median", count / 2), ("slowest", count - 1)] {
        let (seconds, name, accuracy, error) = solves[place];
        println!(
            "the {rank} takes {:.1} ms: {name} at {accuracy:e}, error {error:.1e}",
            seconds * 1e3
        );
    }
}

/// The worst error of the forces at degree 12, against direct summation at a tolerance of 1e-12.
///
/// Cases whose forces cancel by symmetry state none, and are left out.
pub fn tolerances() {
    const TOLERANCES: [f64; 3] = [1e-3, 1e-6, 1e-9];
    let Some(mut cases) = cases() else {
        return;
    };
    cases.retain(|case| case["expected"].get("forces").is_some());
    let errors = Vec::from_iter(cases.iter().map(|case| {
        let fixed = builder(case).degree(12);
        let exact = run(fixed.clone().evaluator(DirectSum::new()).tolerance(1e-12));
        TOLERANCES.map(|tolerance| {
            relative_error(
                run(fixed.clone().tolerance(tolerance)).forces(),
                exact.forces(),
            )
        })
    }));
    for (k, tolerance) in TOLERANCES.into_iter().enumerate() {
        let ratios = errors.iter().map(|row| row[k] / tolerance);
        println!(
            "tolerance {tolerance:e}: the worst error of the forces is {:.2} times that, and {} of {} cases are above it",
            worst(ratios.clone()),
            ratios.filter(|&ratio| ratio > 1.0).count(),
            cases.len()
        );
    }
}
