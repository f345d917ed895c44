//! Further passes of the far field over a solution, for results that the solve did not need.

use super::Solved;
use crate::fmm::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Fmm, Request};
use crate::harmonics::Layout;

impl Solved {
    /// Asks for the potential of all sites on targets with these degrees.
    pub(super) fn request<'a>(&'a self, target_layout: &'a Layout) -> Request<'a> {
        let source_layout = self.layout();
        let multipoles = self.multipoles.as_slice();
        Request {
            source_layout,
            multipoles,
            target_layout,
            tolerance: self.discrete.tolerance,
            budget: None,
        }
    }

    /// The locals that `pass` finds on the sites, by the problem's plan.
    ///
    /// The results that need them cannot fail, so the library's own FMM steps in for an evaluator
    /// from elsewhere that does.
    pub(super) fn pass_over_sites(
        &self,
        layout: &Layout,
        pass: impl Fn(&dyn FarFieldPlan, &mut [f64]) -> Result<(), FarFieldError>,
    ) -> Vec<f64> {
        let placement = &self.planned().placement;
        let mut locals = vec![0.0; layout.dimension()];
        let outcome = pass(&*placement.plan, &mut locals).or_else(|error| {
            log::warn!(
                "the evaluator failed after the solve, so the default one takes over: {error}"
            );
            pass(
                &*Fmm::new().plan(&placement.arrangement.geometry)?,
                &mut locals,
            )
        });
        if outcome.is_err() {
            locals.fill(f64::NAN);
        }
        locals
    }
}
