//! Solves one step of a stepper to an accuracy. Every step measures its error, as a single solve
//! does, but starts from the *resolution* (degrees, windows and contacts) of the last step.

use super::obstacle::Outcome;
use super::resolution::Resolution;
use super::rounds;
use super::short_circuit;
use crate::problem::{Failure, Problem};
use crate::solve::Monitor;
use crate::solve::report::StageKind;
use crate::solve::start::SolverState;
use crate::solve::state::Guess;
use std::time::Instant;

/// If the last estimate of the error was below this share of the accuracy, the resolution was finer
/// than needed. It is a little above the `AIMED_SHARE` of a refinement, so one that has just met its
/// aim may be partly undone.
const IDLE_SHARE: f64 = 0.4;
/// The share of the earlier refinements that a new resolution keeps, if the last resolution was
/// finer than needed. Half is gone after three renewals. Forgetting too much costs a round, since
/// every step measures its error, and forgetting nothing would keep the degrees of the hardest step
/// for good.
const FORGETTING: f64 = 0.8;

/// The resolution that steps share.
pub(crate) struct KeptResolution {
    resolution: Resolution,
    /// The estimate of the error in the last step.
    estimate: f64,
}

/// The outcome of a step and, if it met the accuracy, what it leaves to the next step.
type StepOutcome = (Outcome, Option<(SolverState, KeptResolution)>);

/// Solves one step. `last` is the resolution of the last step, with whether it is still fresh
/// enough to be reused as it is.
pub(in crate::solve) fn step(
    problem: &Problem,
    accuracy: f64,
    (guess, last): (Guess<'_>, Option<(KeptResolution, bool)>),
    monitor: &mut Monitor<'_>,
) -> Result<StepOutcome, Failure> {
    let clock = Instant::now();
    problem.check_round(0, 0.0)?;
    let mut last = last.filter(|_| matches!(guess, Guess::Step(Some(_), _)));
    let moved = last.take_if(|(last, is_fresh)| *is_fresh && last.resolution.follow(problem));
    let is_kept = moved.is_some();
    let mut resolution = moved.map_or_else(
        || {
            let earlier = last.as_ref().map(|(last, _)| {
                let is_idle = last.estimate < IDLE_SHARE * accuracy;
                (&last.resolution, if is_idle { FORGETTING } else { 1.0 })
            });
            Resolution::new(problem, accuracy, earlier)
        },
        |(last, _)| last.resolution,
    );
    drop(last);
    resolution.keep_contacts();
    monitor.record(StageKind::Discretisation, clock);
    if !is_kept && let Some(refusal) = short_circuit::by_trial(&resolution, monitor)? {
        return Ok((refusal, None));
    }
    let (outcome, learnt) = rounds::refine(&mut resolution, accuracy, guess, monitor)?;
    let kept = KeptResolution {
        resolution,
        estimate: outcome.estimate,
    };
    Ok((outcome, learnt.map(|learnt| (learnt, kept))))
}
