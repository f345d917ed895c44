//! Meets a relative tolerance with a far-field evaluator that works to a *budget*, which is an
//! absolute limit on the weighted error.
//!
//! The budget is the tolerance times the size of the result, which is not known beforehand. So a
//! cheap pilot evaluation at the lowest orders estimates that size. Where sources cancel, the
//! estimate is too large, and the evaluation is repeated with the size that it has found.

use super::Budget;
use super::{FarFieldError, FarFieldPlan, Request};
use crate::harmonics::{Layout, band_square};

/// The share of the tolerance that is spent. The result may then be 40% smaller than its estimate
/// before the evaluation must be repeated. A share near 1 would repeat often, and a small one would
/// pay for digits that were not asked for.
const MARGIN: f64 = 0.6;

/// The smallest factor on the tolerance from one evaluation to the next. A result that is below its
/// own error says only that it is small, and may be zero, so it cannot set the next tolerance
/// alone. With this factor, four repeats lead from any tolerance to [`ROUNDING`].
const GREATEST_STEP: f64 = 1e-4;

/// The relative rounding error of double precision. A tighter tolerance gains nothing.
const ROUNDING: f64 = 1e-16;

/// `√Σ (weight · coefficient)²`, with one weight for each sphere and degree.
fn weighted_norm(layout: &Layout, weights: &[f64], vector: &[f64]) -> f64 {
    let [square] = layout.sum(|sphere| {
        let own = &vector[layout.range(sphere)];
        let weights = &weights[layout.bands(sphere)];
        [weights
            .iter()
            .enumerate()
            .map(|(l, weight)| weight * weight * band_square(own, l))
            .sum()]
    });
    square.sqrt()
}

/// What to make of a result that is smaller than its own error.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Vanishing {
    /// Evaluate again, more precisely, until the result exceeds its error or rounding is reached.
    Resolve,
    /// Take it as zero to within the tolerance, as where symmetry cancels it.
    Accept,
}

/// Evaluates until the weighted error is within `request.tolerance` of the result's weighted norm.
/// The result is the targets' local expansions, `locals`. There is one of the `weights` for each
/// target and degree.
pub(crate) fn evaluate(
    plan: &dyn FarFieldPlan,
    request: &Request<'_>,
    weights: &[f64],
    vanishing: Vanishing,
    locals: &mut [f64],
) -> Result<(), FarFieldError> {
    let norm = |locals: &[f64]| weighted_norm(request.target_layout, weights, locals);
    let mut supposed = 0.0;
    if plan.is_adaptive(request.source_layout) {
        let budget = Some(Budget {
            weights,
            allowed: f64::INFINITY,
        });
        plan.evaluate(
            &Request {
                tolerance: 1.0,
                budget,
                ..*request
            },
            locals,
        )?;
        supposed = norm(locals);
    }
    if supposed == 0.0 {
        // The pilot takes only degrees 0 and 1 from cells, so it can miss the whole result.
        // Estimate the size from the largest weight and coefficient instead.
        let largest = |values: &[f64]| {
            request
                .source_layout
                .peers()
                .max(values.iter().fold(0.0, |most, value| value.abs().max(most)))
        };
        supposed = largest(weights)
            * largest(request.multipoles)
            * request.target_layout.all_spheres().sqrt();
    }
    evaluate_from(plan, request, weights, (supposed, vanishing), norm, locals)
}

/// Serves a request that has no budget: the error is within `request.tolerance` of the plain 2-norm
/// of the result. This calls `plan` again, with a budget, so `plan` must be adaptive.
pub(super) fn evaluate_unweighted(
    plan: &dyn FarFieldPlan,
    request: &Request<'_>,
    locals: &mut [f64],
) -> Result<(), FarFieldError> {
    let weights = request.target_layout.tabulate(|_, _| 1.0);
    evaluate(plan, request, &weights, Vanishing::Resolve, locals)
}

/// Evaluates until the weighted error is within `request.tolerance` of `size(locals)`. `supposed`
/// is the first estimate of that size, and should not be too small. A plan that is not *adaptive*
/// (no cheaper at a looser tolerance) is evaluated once, with the request as it is.
pub(crate) fn evaluate_from(
    plan: &dyn FarFieldPlan,
    request: &Request<'_>,
    weights: &[f64],
    (supposed, vanishing): (f64, Vanishing),
    size: impl Fn(&[f64]) -> f64,
    locals: &mut [f64],
) -> Result<(), FarFieldError> {
    if !plan.is_adaptive(request.source_layout) {
        return plan.evaluate(request, locals);
    }
    let mut tolerance = MARGIN * request.tolerance;
    loop {
        let allowed = tolerance * supposed;
        plan.evaluate(
            &Request {
                tolerance,
                budget: Some(Budget { weights, allowed }),
                ..*request
            },
            locals,
        )?;
        let size = size(locals);
        let affordable = request.tolerance * size;
        let vanishes = vanishing == Vanishing::Accept && size <= allowed;
        if allowed <= affordable || vanishes || tolerance < ROUNDING || !affordable.is_finite() {
            return Ok(());
        }
        tolerance = (MARGIN * affordable / supposed).max(GREATEST_STEP * tolerance);
    }
}
