//! An accuracy along a path. Every step measures its error, as a solve by itself does, and starts from the resolution of the last.

use super::obstacle::Outcome;
use super::resolution::Resolution;
use super::rounds;
use super::short_circuit;
use crate::harmonics::Layout;
use crate::problem::Failure;
use crate::solve::Monitor;
use crate::solve::pose::Pose;
use crate::solve::report::StageKind;
use crate::solve::start::SolverState;
use crate::solve::state::Guess;
use std::sync::Arc;
use std::time::Instant;

/// The [drift](Pose::drift) after which degrees and contacts are chosen again.
const CHOICE_SKIN: f64 = 0.5;

/// If the estimate was below this share of the accuracy, a new choice keeps only that share of the earlier refinements.
const IDLE_SHARE: f64 = 0.4;
const FORGETTING: f64 = 0.8;

/// The resolution that steps share.
pub(crate) struct KeptResolution {
    resolution: Resolution,
    degrees: Arc<Layout>,
    chosen_at: Arc<Pose>,
    /// That of the last step.
    estimate: f64,
}

/// The outcome, and unless that is a refusal, what it leaves to the next step.
type StepOutcome = (Outcome, Option<(SolverState, KeptResolution)>);

pub(in crate::solve) fn step(
    pose: &Arc<Pose>,
    accuracy: f64,
    (guess, last): (Guess<'_>, Option<KeptResolution>),
    monitor: &mut Monitor<'_>,
) -> Result<StepOutcome, Failure> {
    let (problem, clock) = (pose.problem(), Instant::now());
    problem.check_round(0, 0.0)?;
    let last = last.filter(|_| matches!(guess, Guess::Step(Some(_), _)));
    let moved = last
        .as_ref()
        .filter(|last| pose.drift(&last.chosen_at, &last.degrees) <= CHOICE_SKIN)
        .and_then(|last| Some((last.resolution.moved(problem)?, last.chosen_at.clone())));
    let is_kept = moved.is_some();
    let (mut resolution, chosen_at) = moved.unwrap_or_else(|| {
        let kept = |last: &KeptResolution| {
            if last.estimate < IDLE_SHARE * accuracy {
                FORGETTING
            } else {
                1.0
            }
        };
        let earlier = last.as_ref().map(|last| (&last.resolution, kept(last)));
        (Resolution::new(problem, accuracy, earlier), pose.clone())
    });
    drop(last);
    monitor.record(StageKind::Discretisation, clock);
    if !is_kept && let Some(refusal) = short_circuit::by_trial(&resolution, monitor)? {
        return Ok((refusal, None));
    }
    let (outcome, learnt) = rounds::refine(&mut resolution, accuracy, guess, monitor)?;
    let kept = KeptResolution {
        resolution,
        degrees: outcome.state.discretisation.system.space().shared_layout(),
        chosen_at,
        estimate: outcome.estimate,
    };
    Ok((outcome, learnt.map(|learnt| (learnt, kept))))
}
