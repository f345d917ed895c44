//! The solve of a planned problem at definite degrees.

mod discrete;
mod inner;
mod options;
mod refine;
mod scales;
mod sources;

pub(super) use discrete::{Discrete, State};
pub(super) use options::Session;
pub use options::{Progress, SolveOptions};
pub(super) use scales::{CANCELLATION, force_terms, force_weight};
pub(super) use sources::CONSTANT;

use super::{Error, Solution};
use refine::Start;
use std::sync::Arc;

pub(super) fn solve_discrete(
    discrete: Discrete,
    guess: Option<&Solution>,
    session: &mut Session<'_>,
) -> Result<Solution, Error> {
    let start = match guess.map(|solution| (solution.discrete(), solution.state())) {
        None => Start::Cold,
        Some((other, state)) if Arc::ptr_eq(&other.problem.planned, &discrete.problem.planned) => {
            Start::Known(discrete.adopt(other, state))
        }
        Some((other, state)) => Start::Guess(discrete.adopt(other, state)),
    };
    let state = refine::solve(&discrete, start, session)?;
    Solution::new(discrete, state, session.report.clone())
}
