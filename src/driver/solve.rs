//! The solve of a problem, either at a fixed degree or to an accuracy.
//!
//! The work is done in `crate::solve`. This file chooses between the two modes, and turns the
//! outcome into a `Solution`, a warning or an `Error`.

use super::SolveOptions;
use crate::fmm::Cache;
use crate::problem::Problem;
use crate::results::{Error, Solution};
use crate::solve::accuracy::{self, Obstacle, Outcome, Shortfall};
use crate::solve::{Monitor, Path, Pose, State, truncation};
use std::sync::Arc;

impl Problem {
    /// Solves the problem on the current rayon pool, with bitwise identical results for any number
    /// of threads.
    ///
    /// # Errors
    /// [`Error::AccuracyNotReached`] with the best solution found,
    /// [`Error::NotConverged`] at the iteration limit, [`Error::OutOfRange`] if the sources or the
    /// energy overflow, [`Error::TooLarge`] at the memory limit, [`Error::Unsettled`] if the
    /// tolerance cannot be confirmed, and any failure of the evaluator.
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

/// What the steps of one simulation share.
#[derive(Default)]
pub(crate) struct Trajectory {
    /// The history of solutions.
    path: Path,
    /// Storage that all evaluations of the far field reuse.
    workspace: Arc<Cache>,
    /// Whether the warning about a low degree has been given.
    has_warned: bool,
}

impl Trajectory {
    /// Solves the problem of `pose` as the next step, and adds it to the history.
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

    /// Discards the history, for example because the bodies are no longer the same. The warning
    /// about a low degree is still given only once.
    #[cfg(feature = "mpi")]
    pub(crate) fn forget(&mut self) {
        self.path = Path::default();
    }
}

/// Makes the solution at a fixed degree. `share` is the estimated relative truncation error, and
/// `sphere` is where it is largest. If the degree is too low, this logs a warning, unless
/// `has_warned` is already set.
fn at_degree(
    (state, (share, sphere)): (State, (f64, usize)),
    monitor: &mut Monitor<'_>,
    has_warned: &mut bool,
) -> Solution {
    monitor.report.truncation = Some(share);
    if monitor.report.is_underresolved() && !std::mem::replace(has_warned, true) {
        let results = format!("the energy or the forces, most of all on sphere {sphere}");
        warn_of_degree(state.problem(), share, &results);
    }
    Solution::new(state, monitor.finish())
}

/// Logs that the fixed degree of a `problem` leaves the relative error `share` in some `results`.
pub(super) fn warn_of_degree(problem: &Problem, share: f64, results: &str) {
    log::warn!(
        "degree {} leaves an error of roughly {:.0} % in {results}; raise it, or ask for an accuracy",
        problem.settings().degree.unwrap_or(0),
        100.0 * share
    );
}

/// Makes the solution of a solve to an accuracy. If the accuracy was not reached, it returns the
/// error that carries the best solution.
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
