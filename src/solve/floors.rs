//! The floors under the size that an error is relative to.
//!
//! A relative error has no meaning for a result that vanishes, as by symmetry. So each size has a
//! floor at a share of the result's *terms*, the size that it would have if nothing cancelled.

/// The tolerance of a sum is relative to at least this share of its terms, however far the sum
/// cancels. A result that vanishes by symmetry thereby costs only one and a half digits more than
/// any other. The share is part of the documented meaning of the tolerance.
pub(super) const CANCELLATION: f64 = 0.03;

/// The same floor for an accuracy, as `DielectricProblem::accuracy` promises it. It is lower than
/// `CANCELLATION`, and a solve that measures such a cancellation tightens its tolerance to match.
pub(crate) const VANISHING: f64 = 1e-3;

/// The relative rounding error of a product, which sums some hundreds of terms for each
/// coefficient. Nothing below this share of its terms can be resolved.
pub(super) const ROUNDING: f64 = 1e-14;

/// `value / scale`, or zero for a result that has no scale and so does not count.
pub(super) fn over(value: f64, scale: f64) -> f64 {
    if scale > 0.0 { value / scale } else { 0.0 }
}

/// The size that a vector's error is relative to: its norm, but at least `CANCELLATION` times that
/// of its terms. Both arguments are squared norms.
pub(super) fn magnitude(square: f64, terms: f64) -> f64 {
    square.sqrt().max(CANCELLATION * terms.sqrt())
}
