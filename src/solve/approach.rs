//! The first stage of a solve: it finds about half the digits from cheap, rough products.
//!
//! A *product* is one evaluation of the potential that the spheres make on each other. A precise
//! one is only worth its cost once the iterate is close. Until then, each *round* takes the
//! residual from a rough product and lowers it by a *correction*, one short Krylov solve. The
//! round's *level* is the relative error allowed in its product, and also the relative error that
//! its correction aims for. The levels fall geometrically. `refine` then finds the other digits.
//!
//! A start that is good enough skips the rounds. They need an *adaptive* evaluator of the products,
//! one whose rough products are cheaper than its precise ones, so an exact evaluator skips them
//! too.

use super::approximation::{AIMED_RESIDUAL, Approximation, equal_gains};
use super::corrector::SHORTFALL;
use super::magnitudes::Residual;
use super::start::Start;
use super::{Iterate, Monitor};
use crate::problem::Failure;

/// A guess is dropped if the norm of its residual exceeds `USELESS_GUESS` times the norm of its
/// induced multipoles. It would then save less than one iteration, and one that is far too large
/// would cost more than a start from zero.
const USELESS_GUESS: f64 = 0.7;

/// The first product is as rough as possible, so a guess that fails with it is tested again at this
/// level. A perfect guess passes that test even with the whole error of the product.
const SECOND_LOOK: f64 = 1.0 - USELESS_GUESS;

/// The greatest level of a round. A product this rough still shows the sizes of the results.
const ROUGHEST: f64 = 0.1;

/// The most rounds at one level. Conductors at fixed potentials need several, since their first
/// residual is far above their polarisation. Each round gains about a digit or more, and whatever
/// these leave undone is left to `refine`.
const MAX_ROUNDS: usize = 7;

/// Sets the iterate of `current` from `start`, and improves it by the rounds. Returns the residual:
/// the true one with an exact evaluator, and otherwise an estimate.
pub(super) fn approach(
    current: &mut Approximation<'_>,
    start: Start,
    monitor: &mut Monitor<'_>,
) -> Result<Residual, Failure> {
    let mut residual = begin(current, start, monitor)?;
    if !current.is_adaptive() {
        return Ok(residual);
    }
    // The whole solve takes `corrections` corrections, each of which multiplies the residual by
    // `gain`. This stage has a level for each of the first half.
    let factor = current.corrector.error_factor() / AIMED_RESIDUAL;
    let (gain, corrections) = equal_gains(current.discretisation.tolerance / factor);
    let first = (factor * gain).min(ROUGHEST);
    let levels = (0..(corrections / 2).max(1)).map(|round| first * gain.powi(round as i32));
    for level in levels.flat_map(|level| [level; MAX_ROUNDS]) {
        // A level counts as reached once the residual is what one correction usually leaves.
        if current.relative(residual) > SHORTFALL * level {
            residual = current.measure(&current.magnitudes(residual.size), level, monitor)?;
            if let Some(aim) = current.correct(residual, level, monitor)? {
                residual = current.imply_incident();
                residual.norm = aim.max(level * residual.size);
            }
        }
    }
    current.reveal_forces(residual, monitor)?;
    Ok(residual)
}

/// Sets the first iterate, and returns its residual, which may be only an estimate.
///
/// Without a useful `start`, the iterate is zero, or the preconditioner's guess for conductors at
/// fixed potentials.
fn begin(
    current: &mut Approximation<'_>,
    start: Start,
    monitor: &mut Monitor<'_>,
) -> Result<Residual, Failure> {
    match start {
        Start::Near(iterate, error) if current.is_adaptive() => {
            return Ok(current.trust(iterate, error));
        }
        Start::Near(iterate, _) | Start::Guess(iterate) => {
            current.restart(iterate);
            let helps = |residual: &Residual| residual.norm <= USELESS_GUESS * residual.induced;
            let mut residual = current.survey(monitor)?;
            if !helps(&residual) && current.is_adaptive() {
                let magnitudes = current.magnitudes(residual.size.min(residual.induced));
                residual = current.measure(&magnitudes, SECOND_LOOK, monitor)?;
            }
            if helps(&residual) {
                return Ok(residual);
            }
        }
        Start::Cold => {}
    }
    let zeros = || vec![0.0; current.discretisation.layout().dimension()];
    let guess = current.corrector.first_guess(current.discretisation)?;
    let is_guessed = guess.is_some();
    current.restart(Iterate {
        induced: guess.unwrap_or_else(zeros),
        incident: zeros(),
    });
    match (!is_guessed).then(|| current.foresee()).flatten() {
        Some(residual) => Ok(residual),
        None => current.survey(monitor),
    }
}
