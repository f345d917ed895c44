//! The outer loop of a solve to an accuracy. Each *round* solves at one *resolution* (a choice of
//! degrees, windows and contacts), and measures the change from a coarser *companion* solution. The
//! resolution is refined where that change is large, until it is within the accuracy or a limit is
//! reached. `choice.rs` defines windows and contacts.

use super::change::Change;
use super::level::Level;
use super::limit::LEAST_TOLERANCE;
use super::obstacle::{Obstacle, Outcome, Patience};
use super::resolution::{RESERVE, Resolution};
use super::{companion, short_circuit};
use crate::model::Item;
use crate::problem::{Failure, Problem};
use crate::solve::report::StageKind;
use crate::solve::start::SolverState;
use crate::solve::state::Guess;
use crate::solve::{Monitor, State};
use std::time::Instant;

/// The share of the accuracy that a refinement aims at, so that one is usually enough. With
/// `RESERVE` taken off, the models may then be wrong by a factor of 2.5.
pub(super) const AIMED_SHARE: f64 = 0.3;

/// Solves a single problem, as opposed to a step of a stepper, to this `accuracy`.
pub(crate) fn solve(
    problem: &Problem,
    accuracy: f64,
    guess: Option<&State>,
    monitor: &mut Monitor<'_>,
) -> Result<Outcome, Failure> {
    // Check that the close pairs will fit in memory before searching for them.
    problem.check_round(0, 0.0)?;
    let clock = Instant::now();
    let mut resolution = Resolution::new(problem, accuracy, None);
    monitor.record(StageKind::Discretisation, clock);
    if let Some(refusal) = short_circuit::by_trial(&resolution, monitor)? {
        return Ok(refusal);
    }
    Ok(refine(&mut resolution, accuracy, guess.into(), monitor)?.0)
}

/// Refines `resolution` until its solution meets the accuracy or reaches a limit. If the accuracy
/// is met, it also returns the solver's state, which the next step can reuse.
pub(super) fn refine(
    resolution: &mut Resolution,
    accuracy: f64,
    guess: Guess<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<(Outcome, Option<SolverState>), Failure> {
    let (mut state, mut learnt, mut change) = round(resolution, guess, monitor)?;
    let mut patience = Patience::default();
    loop {
        // An accuracy promises nothing below the share `VANISHING` of the contacts' forces. So they
        // tighten the tolerance as far as it goes, but are no reason for a refusal.
        let opposition = change.opposition.min(RESERVE * accuracy / LEAST_TOLERANCE);
        let algebraic = resolution.tolerance * change.cancellation.max(opposition);
        let estimate = change.total() + algebraic.max(RESERVE * accuracy);
        Item::Problem.require_finite("estimate of the error", &[estimate])?;
        log::debug!(
            "degrees up to {}, tolerance {:.1e}: the results change by {:.1e}",
            state.layout().max_degree(),
            resolution.tolerance,
            change.total()
        );
        let end = |state, estimate, obstacle| Outcome {
            state,
            estimate,
            obstacle,
        };
        if let Some(pair) = short_circuit::in_round(resolution, &change) {
            return Ok((
                end(state, f64::INFINITY, Some(Obstacle::short_circuit(pair))),
                None,
            ));
        }
        if estimate <= accuracy {
            return Ok((end(state, estimate, None), Some(learnt)));
        }
        drop(learnt);

        // A sphere that is too coarse also spoils the forces on its neighbours.
        let excess = resolution
            .links
            .spread(&change.excess(AIMED_SHARE * accuracy));
        if let Some(obstacle) = patience.obstacle(resolution, &excess, estimate) {
            return Ok((end(state, estimate, Some(obstacle)), None));
        }

        let clock = Instant::now();
        resolution.refine(&excess);
        // A change far above the accuracy may be the error of the iteration, which the companion
        // continues. So the tolerance is tightened too, though by no more than a factor of 3, since
        // the degrees are the likelier cause. It always falls a little, so it reaches its limit.
        let tightening =
            (algebraic / (RESERVE * accuracy)).max((change.total() / accuracy).clamp(1.0, 3.0));
        resolution.tolerance = (0.9 * resolution.tolerance / tightening).max(LEAST_TOLERANCE);
        monitor.record(StageKind::Discretisation, clock);
        (state, learnt, change) = match round(resolution, Guess::Solution(&state), monitor) {
            Err(Failure::TooLarge { .. }) => {
                let obstacle = Obstacle::memory(resolution, &excess);
                return Ok((end(state, estimate, Some(obstacle)), None));
            }
            outcome => outcome?,
        };
    }
}

/// One round: the solution at a resolution, the solver's state after it, and the change from the
/// companion.
fn round(
    resolution: &mut Resolution,
    guess: Guess<'_>,
    monitor: &mut Monitor<'_>,
) -> Result<(State, SolverState, Change), Failure> {
    let (problem, clock) = (resolution.problem(), Instant::now());
    let (layout, contacts) = resolution.discretise(Level::Solution);
    problem.check_round(layout.dimension(), contacts.bytes())?;
    monitor.record(StageKind::Discretisation, clock);
    let (state, mut learnt) = State::solve(
        problem,
        (layout, contacts),
        resolution.tolerance,
        guess,
        monitor,
    )?;
    monitor.report.rounds += 1;

    let clock = Instant::now();
    state.forces()?;
    monitor.record(StageKind::Results, clock);

    let (clock, residual) = (Instant::now(), monitor.report.residual);
    let (degrees, contacts) = resolution.discretise(Level::Companion);
    let known = (&mut learnt, &mut resolution.relaxation);
    let coarse = companion::solve(&state, known, (&degrees, contacts), monitor)?;
    let change = Change::new(&state, &coarse, &degrees)?;
    monitor.report.residual = residual;
    monitor.record(StageKind::Estimate, clock);
    Ok((state, learnt, change))
}
