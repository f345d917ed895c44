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

pub(super) fn solve_discrete(
    discrete: Discrete,
    guess: Option<&Solution>,
    session: &mut Session<'_>,
) -> Result<Solution, Error> {
    let guess = guess.map(|solution| discrete.adopt(solution.discrete(), solution.state()));
    let state = refine::solve(&discrete, guess, session)?;
    Solution::new(discrete, state, session.report.clone())
}
