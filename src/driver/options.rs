//! The options of a single solve: an initial guess and a progress callback.

use crate::results::Solution;
use crate::solve::{Callback, Progress};
use std::ops::ControlFlow;

/// A guess and a progress callback for [`Problem::solve_with`](crate::Problem::solve_with).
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
    pub(crate) guess: Option<&'a Solution>,
    pub(crate) progress: Option<Callback<'a>>,
}

impl<'a> SolveOptions<'a> {
    /// No guess and no callback.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts from the polarisation of `previous`, sphere by sphere in order.
    ///
    /// A guess affects the run time, but never changes the answer by more than the tolerance. A
    /// guess that does not help is dropped.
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
