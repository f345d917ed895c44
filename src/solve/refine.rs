//! Iterative refinement: the loop that measures the true residual, and has it corrected until it
//! meets the tolerance.
//!
//! ```text
//! b = T c                          one precise product
//! while r = −g b − δ is too large:
//!     solve (1 + g T̃) Δ = r        a Krylov method on the cheap operator T̃, for one or two digits
//!     δ += Δ,  b += T Δ            Δ is small, so its product needs few digits
//! ```
//!
//! `T` takes the multipoles to the potential that they make on the other spheres, and a *product*
//! is one application of it. [`Discretisation`] defines the other symbols. A solve from zero, one
//! from a guess and a step of a trajectory differ only in where [`approach`] starts.

use super::approach::approach;
use super::approximation::{Approximation, Refined};
use super::corrector::Corrector;
use super::magnitudes::Magnitudes;
use super::start::{SolverState, Start, WarmStart};
use super::{Discretisation, Monitor};
use crate::problem::Failure;

/// The share of the tolerance by which the product of the first correction may err. With
/// `UPDATE_DECAY`, the errors of all corrections add in squares to 0.27; see `ACCEPTED_RESIDUAL`.
const UPDATE_SHARE: f64 = 0.25;
/// The product of correction `k` gets `UPDATE_SHARE / k^UPDATE_DECAY` of the tolerance. The share
/// falls because late products are cheap, and because their errors are smooth and so add up in the
/// forces between like charges.
pub(super) const UPDATE_DECAY: f64 = 1.5;

/// The greatest number of precise products. One is repeated only if the results turn out much
/// smaller than they seemed. Each repetition starts from results that were right to about the
/// tolerance, so two or three settle them. The limit ends the loop for an evaluator that is faulty.
pub(super) const MAX_MEASUREMENTS: usize = 6;

/// Solves the equations of a `discretisation`. If the solve is a step of a trajectory, `step` has
/// what it inherits from the steps before.
pub(super) fn solve(
    discretisation: &Discretisation,
    start: Start,
    step: Option<WarmStart<'_>>,
    monitor: &mut Monitor<'_>,
) -> Result<(Refined, SolverState), Failure> {
    let tolerance = discretisation.tolerance;
    monitor.begin(tolerance)?;
    let (is_step, warm) = (step.is_some(), step.unwrap_or_default());
    let corrector = warm
        .corrector
        .filter(|corrector| corrector.fits(discretisation.layout()));
    let mut corrector = corrector
        .unwrap_or_else(|| Corrector::new(discretisation, monitor.report.extreme_eigenvalues()));
    monitor.has_begun_cold |= matches!(start, Start::Cold);
    if !monitor.has_begun_cold {
        corrector.distrust_guess(discretisation);
    }
    let earlier = warm.magnitudes.filter(|&(_, unit)| {
        unit == discretisation.forcing.potential && matches!(start, Start::Near(..))
    });

    let mut current = Approximation::new(discretisation, corrector, (is_step, warm.cache));
    let mut residual = approach(&mut current, start, monitor)?;
    // An exact evaluator has given the true residual already, and its products do not depend on the
    // magnitudes of the results.
    let mut precise = None;
    if current.is_adaptive() {
        current.prepare_precise_products();
        let first = earlier.map_or_else(|| current.assess(residual.size).0, |known| known.0);
        precise = Some(Precise::new(first, first, &current));
        residual = current.measure(&first, tolerance, monitor)?;
    }
    let (mut corrections, mut measurements) = (0.0_f64, 1);
    loop {
        let (weighed, magnitudes) = current.judge(residual);
        if let Some(aim) = current.correct(weighed, tolerance, monitor)? {
            corrections += 1.0;
            let allowed = UPDATE_SHARE * tolerance / corrections.powf(UPDATE_DECAY);
            residual = current.update(allowed, (residual, aim), monitor)?;
            log::trace!(
                "a correction aimed at a residual of {aim:.1e}, and left {:.1e}",
                residual.norm
            );
            current.corrector.trust.review(residual.norm / aim);
            continue;
        }
        let Some(last) = &mut precise else {
            return Ok(current.finish(None));
        };
        let now = magnitudes.unwrap_or_else(|| current.assess(residual.size).0);
        let now = now.above(&last.first);
        if last.serves(now, &current) {
            return Ok(current.finish(Some(now)));
        }
        if measurements == MAX_MEASUREMENTS {
            return Err(Failure::Unsettled {
                measurements,
                tolerance,
            });
        }
        *last = Precise::new(last.first, now, &current);
        residual = current.measure(&now, tolerance, monitor)?;
        (corrections, measurements) = (0.0, measurements + 1);
    }
}

/// The magnitudes and the error factor for which the last precise product's error was chosen.
struct Precise {
    /// The magnitudes of the results before the first precise product.
    first: Magnitudes,
    /// The magnitudes of the results before the last precise product.
    magnitudes: Magnitudes,
    /// The assumed bound on the ratio of the error to the residual, at that time.
    error_factor: f64,
}

impl Precise {
    fn new(first: Magnitudes, magnitudes: Magnitudes, current: &Approximation<'_>) -> Self {
        Self {
            first,
            magnitudes,
            error_factor: current.corrector.error_factor(),
        }
    }

    /// Whether the error of that product is still small enough, for results of the magnitudes `now`
    /// and for the eigenvalues that have been seen since.
    fn serves(&self, now: Magnitudes, current: &Approximation<'_>) -> bool {
        let charge = now.charge * self.error_factor / current.corrector.error_factor();
        !self.magnitudes.overstates(&Magnitudes { charge, ..now })
    }
}
