//! The solve of a problem, at a degree or to an accuracy.

use super::SolveOptions;
use crate::fmm::Cache;
use crate::problem::Problem;
use crate::results::{Error, Solution};
use crate::solve::accuracy::{self, Obstacle, Outcome, Shortfall};
use crate::solve::{Monitor, Path, Pose, State, truncation};
use std::sync::Arc;

impl Problem {
    /// Solves the problem on the current rayon pool, with the same bits for any number of threads.
    ///
    /// # Errors
    /// [`Error::AccuracyNotReached`] with the best solution found,
    /// [`Error::NotConverged`] at the iteration limit, [`Error::OutOfRange`] if the sources or the
    /// energy overflow, and any failure of the evaluator.
    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_with(SolveOptions::new())
    }

    /// Solves, starting from the solution of a similar problem; see [`SolveOptions::guess`].
    ///
    /// # Errors
    /// As [`Self::solve`].
    pub fn solve_from(&self, previous: &Solution) -> Result<Solution, Error> {
        self.solve_with(SolveOptions::new().guess(previous))
    }

    /// Solves with a guess, a progress callback or both.
    ///
    /// # Errors
    /// As [`Self::solve`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn solve_with(&self, options: SolveOptions<'_>) -> Result<Solution, Error> {
        let guess = options.guess.map(|solution| &*solution.state);
        let monitor = &mut Monitor::new(self, options.progress);
        match self.settings().degree {
            Some(degree) => {
                let state = State::at_degree(self, degree, guess, monitor)?;
                let truncation = truncation(&state, monitor);
                Ok(at_degree((state, truncation), monitor, &mut false))
            }
            None => to_accuracy(
                accuracy::solve(self, self.settings().accuracy(), guess, monitor)?,
                monitor,
            ),
        }
    }
}

/// The solves of one simulation.
#[derive(Default)]
pub(crate) struct Trajectory {
    path: Path,
    workspace: Arc<Cache>,
    has_warned: bool,
}

impl Trajectory {
    pub(crate) fn step(
        &mut self,
        pose: Pose,
        options: SolveOptions<'_>,
    ) -> Result<Solution, Error> {
        let problem = pose.problem().clone();
        let monitor = &mut Monitor::new(&problem, options.progress);
        monitor.workspace = self.workspace.clone();
        match problem.settings().degree {
            Some(degree) => Ok(at_degree(
                self.path.at_degree(pose, degree, monitor)?,
                monitor,
                &mut self.has_warned,
            )),
            None => to_accuracy(
                self.path
                    .at_accuracy(pose, problem.settings().accuracy(), monitor)?,
                monitor,
            ),
        }
    }

    /// Ends the history, as for other bodies. A warning is still given only once.
    #[cfg(feature = "mpi")]
    pub(crate) fn forget(&mut self) {
        self.path = Path::default();
    }
}

/// The solution at a fixed degree, from its state and truncation. If the degree is too low
/// it logs a warning, unless it `has_warned`.
fn at_degree(
    (state, (share, sphere)): (State, (f64, usize)),
    monitor: &mut Monitor<'_>,
    has_warned: &mut bool,
) -> Solution {
    monitor.report.truncation = Some(share);
    if monitor.report.is_underresolved() && !std::mem::replace(has_warned, true) {
        log::warn!(
            "degree {} leaves an error of roughly {:.0} % in the energy or the forces, most \
             of all on sphere {sphere}; raise it, or ask for an accuracy",
            state.problem().settings().degree.unwrap_or(0),
            100.0 * share
        );
    }
    Solution::new(state, monitor.finish())
}

/// The solution of an `outcome`, or the error that holds it.
fn to_accuracy(
    Outcome {
        state,
        estimate,
        obstacle,
    }: Outcome,
    monitor: &mut Monitor<'_>,
) -> Result<Solution, Error> {
    let accuracy = state.problem().settings().accuracy();
    match obstacle {
        Some(obstacle) => Err(refusal((state, estimate, obstacle), accuracy, monitor)),
        None => {
            monitor.report.error_estimate = Some(estimate);
            Ok(Solution::new(state, monitor.finish()))
        }
    }
}

/// The error for an `accuracy` that was not reached.
pub(super) fn refusal(
    (state, estimate, obstacle): Shortfall,
    accuracy: f64,
    monitor: &mut Monitor<'_>,
) -> Error {
    monitor.report.error_estimate = Some(estimate);
    let Obstacle {
        limit,
        pair: [first, second],
        spheres,
    } = obstacle;
    Error::AccuracyNotReached {
        accuracy,
        estimate,
        limit,
        spheres,
        first,
        second,
        best: Box::new(Solution::new(state, monitor.finish())),
    }
}
