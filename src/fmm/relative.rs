//! Meets a relative tolerance with an evaluator that works to an absolute budget.
//!
//! A pilot at the lowest orders finds the size of the result. Where sources cancel, the pilot is
//! mostly its own error and too large, and the evaluation is repeated with what it then shows.

use super::evaluator::Budget;
use super::{FarFieldError, Request};
use crate::harmonics::{Layout, band};

/// `√Σ (weight · coefficient)²`, with one weight for each sphere and degree.
pub(crate) fn weighted_norm(layout: &Layout, weights: &[f64], vector: &[f64]) -> f64 {
    let [square] = layout.sum(|sphere| {
        let (own, weights) = (
            &vector[layout.range(sphere)],
            &weights[layout.bands(sphere)],
        );
        let term = |(l, weight): (usize, &f64)| {
            own[band(l)]
                .iter()
                .map(|c| (weight * c).powi(2))
                .sum::<f64>()
        };
        [weights.iter().enumerate().map(term).sum()]
    });
    square.sqrt()
}

/// Runs `run` until the error is within `request.tolerance` of the result's weighted norm.
pub(crate) fn evaluate(
    request: &Request<'_>,
    weights: &[f64],
    locals: &mut [f64],
    run: impl Fn(&Request<'_>, &mut [f64]) -> Result<(), FarFieldError>,
) -> Result<(), FarFieldError> {
    let mut pass = |tolerance: f64, allowed: f64| {
        run(
            &Request {
                tolerance,
                budget: Some(Budget { weights, allowed }),
                ..*request
            },
            locals,
        )?;
        Ok(weighted_norm(request.target_layout, weights, locals))
    };
    let pilot = pass(1.0, f64::INFINITY)?;
    let mut size = pilot;
    loop {
        let allowed = 0.7 * request.tolerance * size;
        let difficulty = if pilot > 0.0 {
            allowed / pilot
        } else {
            request.tolerance
        };
        size = pass(difficulty, allowed)?;
        if allowed <= request.tolerance * size
            || difficulty < 1e-16
            || allowed == 0.0
            || !size.is_finite()
        {
            return Ok(());
        }
    }
}
