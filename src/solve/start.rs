//! What the iterative refinement of `refine` starts from, and what it leaves to a later solve.

use super::Iterate;
use super::corrector::Corrector;
use super::magnitudes::Magnitudes;
use crate::fmm::Cache;

/// What is known as a solve begins.
pub(super) enum Start {
    /// Nothing: the solve starts from zero.
    Cold,
    /// The solution of another problem, which may or may not be like this one.
    Guess(Iterate),
    /// An iterate with about this relative error: the solution at other degrees, or an
    /// extrapolation along a path.
    Near(Iterate, f64),
}

/// What a step of a trajectory inherits from the steps before it.
#[derive(Default)]
pub(super) struct WarmStart<'a> {
    /// The FMM's interaction lists, which are kept along a smooth trajectory.
    pub(super) cache: Option<&'a Cache>,
    /// The Krylov method with its cheap operator and its eigenvalues, unless they are stale.
    pub(super) corrector: Option<Corrector>,
    /// The magnitudes of the last step's results, and its unit of potential.
    pub(super) magnitudes: Option<(Magnitudes, f64)>,
}

/// What a solve leaves to a later one of nearly the same equations.
pub(crate) struct SolverState {
    /// The Krylov method with its cheap operator, and what it has learnt of the eigenvalues.
    pub(super) corrector: Corrector,
    /// Error weights: the relative error of the results for a unit error in each degree of the
    /// incident potential; empty if the evaluator is exact.
    pub(super) weights: Vec<f64>,
    /// The magnitudes of the results; `None` if the evaluator is exact.
    pub(super) magnitudes: Option<Magnitudes>,
}
