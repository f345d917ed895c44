//! What a refinement starts from, and what it leaves.

use super::Iterate;
use super::corrector::Corrector;
use super::magnitudes::Magnitudes;
use super::raised::Raised;
use super::terms::Terms;
use crate::fmm::Cache;

/// What is known as a solve begins.
pub(super) enum Start {
    Cold,
    /// The solution of another problem, which may or may not be like this one.
    Guess(Iterate),
    /// A solution of this very problem, perhaps at other degrees.
    Known(Iterate),
    /// An extrapolation that has about half the digits or more.
    Predicted(Iterate),
}

/// What a step has from those before it. Its forces are always wanted.
#[derive(Default)]
pub(super) struct WarmStart<'a> {
    pub(super) cache: Option<&'a Cache>,
    pub(super) corrector: Option<Corrector>,
    /// Those of the last step, and its unit of potential.
    pub(super) magnitudes: Option<(Magnitudes, f64)>,
}

/// The outcome of a refinement.
pub(super) struct Refined {
    pub(super) iterate: Iterate,
    pub(super) multipoles: Vec<f64>,
    pub(super) terms: Terms,
    pub(super) raised: Option<Raised>,
}

/// What a solve leaves to a later one of nearly the same equations.
pub(crate) struct SolverState {
    pub(super) corrector: Option<Corrector>,
    /// An estimate of the error over the residual.
    pub(super) amplification: f64,
    /// What errors in the incident potential do to the results; none if the evaluator is exact.
    pub(super) weights: Vec<f64>,
    /// Of the results; none if the evaluator is exact.
    pub(super) magnitudes: Option<Magnitudes>,
}
