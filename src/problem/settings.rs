//! How a problem is to be solved, as opposed to what it is.

use crate::fmm::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Fmm, Geometry};
use crate::operators::Formulation;
use std::sync::Arc;

/// The Krylov method.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// CG where it applies, else GMRES.
    #[default]
    Auto,
    /// Conjugate gradients: the least memory. No sphere may have a permittivity above the medium's
    /// while another has one below; conductors count as above.
    Cg,
    /// Restarted GMRES, for any problem.
    Gmres,
}

#[derive(Clone)]
pub(super) struct Evaluator(pub(super) Arc<dyn FarFieldEvaluator>);

impl std::fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("FarFieldEvaluator")
    }
}

#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub(super) degree: Option<usize>,
    pub(super) accuracy: Option<f64>,
    pub(super) tolerance: Option<f64>,
    pub(super) solver: Solver,
    pub(super) formulation: Formulation,
    pub(super) max_iterations: usize,
    pub(super) memory_limit: Option<u64>,
    /// `None` for the default.
    pub(super) evaluator: Option<Evaluator>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            degree: None,
            accuracy: None,
            tolerance: None,
            solver: Solver::Auto,
            formulation: Formulation::Scaled,
            max_iterations: 2000,
            memory_limit: None,
            evaluator: None,
        }
    }
}

impl Settings {
    pub(super) fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        self.evaluator.as_ref().map_or_else(
            || Fmm::new().plan(geometry),
            |chosen| chosen.0.plan(geometry),
        )
    }

    pub(super) fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(1e-6)
    }
}
