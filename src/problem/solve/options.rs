//! What a caller can add to one solve, and the running record of that solve.

use crate::problem::{Problem, Report, Solution};
use crate::team::Team;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

type Callback<'a> = Box<dyn FnMut(&Progress) -> ControlFlow<()> + 'a>;

/// A guess and a progress callback for [`Problem::solve_with`].
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Error, SolveOptions, Sphere};
/// use std::ops::ControlFlow;
///
/// let pair = [0.0, 2.1].map(|z| Sphere::conductor([0.0, 0.0, z], 1.0).with_charge(z));
/// let problem = DielectricProblem::new().spheres(pair).degree(10).build()?;
/// let impatient = SolveOptions::new().progress(|progress| match progress.iterations() {
///     ..2 => ControlFlow::Continue(()),
///     _ => ControlFlow::Break(()),
/// });
/// assert!(matches!(problem.solve_with(impatient), Err(Error::Cancelled { .. })));
/// # Ok::<(), Error>(())
/// ```
#[derive(Default)]
#[must_use]
pub struct SolveOptions<'a> {
    pub(in crate::problem) guess: Option<&'a Solution>,
    progress: Option<Callback<'a>>,
}

impl<'a> SolveOptions<'a> {
    /// No guess and no callback.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts from the polarisation of `previous`, sphere by sphere in order.
    ///
    /// It changes the time, never the answer beyond the tolerance. A guess that does not help is
    /// dropped.
    pub fn guess(mut self, previous: &'a Solution) -> Self {
        self.guess = Some(previous);
        self
    }

    /// Calls `callback` on this thread as the solve starts and after each iteration.
    /// [`ControlFlow::Break`] cancels the solve.
    pub fn progress(mut self, callback: impl FnMut(&Progress) -> ControlFlow<()> + 'a) -> Self {
        self.progress = Some(Box::new(callback));
        self
    }
}

impl std::fmt::Debug for SolveOptions<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SolveOptions")
            .field("guess", &self.guess)
            .finish_non_exhaustive()
    }
}

/// How far a solve has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    iterations: usize,
    residual: f64,
    tolerance: f64,
}

impl Progress {
    /// The iterations done so far.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The relative residual, which starts near 1.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The tolerance that the residual has to pass.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}

/// The report of a solve while it is being written, and the caller's callback.
pub(in crate::problem) struct Session<'a> {
    pub(in crate::problem) report: Report,
    callback: Option<Callback<'a>>,
    start: Instant,
    team: Option<Arc<dyn Team>>,
}

impl<'a> Session<'a> {
    pub(in crate::problem) fn new(problem: &Problem, options: SolveOptions<'a>) -> Self {
        let report = Report::new(problem.planned.solver, problem.planned.setup_time);
        Self {
            report,
            callback: options.progress,
            start: Instant::now(),
            team: problem.planned.team.clone(),
        }
    }

    /// Records the residual and tells the caller.
    pub(in crate::problem) fn announce(
        &mut self,
        residual: f64,
        tolerance: f64,
    ) -> ControlFlow<()> {
        self.report.residual = residual;
        let progress = Progress {
            iterations: self.report.iterations,
            residual,
            tolerance,
        };
        let mut stop = [f64::from(
            self.callback
                .as_mut()
                .is_some_and(|callback| callback(&progress).is_break()),
        )];
        self.team
            .iter()
            .for_each(|team| team.reduce(&mut stop, f64::max));
        if stop[0] > 0.0 {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    pub(in crate::problem) fn finish(&mut self) -> Report {
        self.report.solve_time = self.start.elapsed();
        self.report.clone()
    }
}
