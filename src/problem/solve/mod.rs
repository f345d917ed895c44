//! The solve: from a planned problem to its solution.

mod discrete;
mod inner;
mod options;
mod refine;
mod scales;
mod sources;

pub(super) use discrete::{Discrete, State};
pub use options::{Progress, SolveOptions};
pub(super) use scales::{CANCELLATION, force_terms, force_weight};
pub(super) use sources::CONSTANT;

use super::{Error, Problem, Solution};
use crate::harmonics::Layout;
use options::Session;

pub(super) fn solve(problem: &Problem, options: SolveOptions<'_>) -> Result<Solution, Error> {
    let (scene, settings) = (&problem.0.scene, &problem.0.settings);
    let guess = options.guess;
    let mut session = Session::new(problem, options);
    let degree = settings.degree.unwrap_or(5);
    // A point charge is a site of degree 1, so that it receives the field on it.
    let layout = Layout::of((0..scene.sites()).map(|site| {
        if site < scene.spheres.len() {
            degree
        } else {
            1
        }
    }));
    let discrete = Discrete::new(problem, layout, settings.tolerance())?;
    let guess = guess.map(|solution| discrete.adopt(solution.discrete(), solution.state()));
    let state = refine::solve(&discrete, guess, &mut session)?;
    Solution::new(discrete, state, session.finish())
}
