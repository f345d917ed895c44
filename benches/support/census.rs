//! Judges solves of the census: small sets of spheres that touch or nearly do, each with its true results.
//!
//! A census file has one case on each line. `docs/accuracy.md` says where the true results come from.

use super::cases::{builder, numbers};
use dielectric_spheres::{Error, Solution};
use serde_json::Value;
use std::path::Path;

/// Each case is solved at these.
pub const ACCURACIES: [f64; 3] = [1e-2, 1e-3, 1e-4];

/// The error of the true results that a case states.
const STATED_ERROR: f64 = 3e-6;

/// A case that states none is judged by a solve to this accuracy.
const FINEST: f64 = 1e-5;

pub fn read(path: &Path) -> std::io::Result<Vec<Value>> {
    let parse = |line| Ok(serde_json::from_str(line)?);
    std::fs::read_to_string(path)?.lines().map(parse).collect()
}

pub fn solve(case: &Value, accuracy: f64) -> Result<Solution, Error> {
    builder(case).accuracy(accuracy).build()?.solve()
}

/// The results of a case that do not cancel by symmetry.
pub struct Truth {
    /// Each by its name, `energy` or `forces`.
    results: Vec<(String, Vec<f64>)>,
    /// Their own relative error.
    uncertainty: f64,
}

impl Truth {
    pub fn of(case: &Value) -> Result<Self, Error> {
        let stated = case["expected"].as_object().into_iter().flatten();
        if case["reference"] == "none" {
            let finest = solve(case, FINEST)?;
            let results = stated.map(|(name, _)| (name.clone(), result(&finest, name)));
            return Ok(Self {
                results: results.collect(),
                uncertainty: FINEST,
            });
        }
        let results = stated.map(|(name, value)| (name.clone(), numbers(value)));
        Ok(Self {
            results: results.collect(),
            uncertainty: STATED_ERROR,
        })
    }

    /// The greatest relative error of a result, in the 2-norm. It is NaN if a result is.
    pub fn error(&self, solution: &Solution) -> f64 {
        let error = |(name, exact): &(String, Vec<f64>)| {
            let differences = exact.iter().zip(result(solution, name));
            let square: f64 = differences.map(|(a, b)| (a - b) * (a - b)).sum();
            (square / exact.iter().map(|a| a * a).sum::<f64>()).sqrt()
        };
        super::worst::worst(self.results.iter().map(error))
    }

    /// Whether a solution errs by no more than the `accuracy`, nor than twice its own estimate.
    pub fn confirms(&self, solution: &Solution, accuracy: f64) -> bool {
        let allowed = solution
            .error_estimate()
            .map(|estimate| accuracy.min(2.0 * estimate));
        allowed.is_some_and(|allowed| self.error(solution) <= allowed + self.uncertainty)
    }
}

fn result(solution: &Solution, name: &str) -> Vec<f64> {
    match name {
        "energy" => vec![solution.energy()],
        _ => solution.forces().iter().copied().collect(),
    }
}
