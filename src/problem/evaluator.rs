//! The choice of the evaluator that sums the far field, which is the potential that all other
//! bodies make on each sphere. An evaluator that the user gives is *watched*: its results are
//! checked to be finite.

use crate::fmm::{Auto, FarFieldError, FarFieldEvaluator, FarFieldPlan, Geometry, Request};
use crate::harmonics::Layout;
use crate::simd::InstructionSet;
use std::sync::Arc;

/// A chosen evaluator, with the name of its type if it is watched. The outer `None` stands for the
/// default, `Auto`.
#[derive(Clone, Default)]
pub(crate) struct Evaluator(pub(crate) Option<(Arc<dyn FarFieldEvaluator>, Option<&'static str>)>);

impl Evaluator {
    /// Wraps an evaluator so that its results are checked, since it may come from another crate.
    pub(crate) fn watched<E: FarFieldEvaluator + 'static>(evaluator: E) -> Self {
        Self(Some((
            Arc::new(evaluator),
            Some(std::any::type_name::<E>()),
        )))
    }

    pub(crate) fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        let Some((evaluator, name)) = &self.0 else {
            return Auto::new().plan(geometry);
        };
        if let Some(feature) = geometry
            .beyond_a_cell()
            .filter(|_| !evaluator.serves_any_geometry())
        {
            return Err(FarFieldError::Custom(format!("this evaluator does not serve {feature}; use Mesh, Fmm or DirectSum, or hand the geometry on to one of them and say so in FarFieldEvaluator::serves_any_geometry").into()));
        }
        let plan = evaluator.plan(geometry)?;
        Ok(match *name {
            Some(evaluator) => Box::new(Watched { plan, evaluator }),
            None => plan,
        })
    }
}

impl std::fmt::Debug for Evaluator {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.0.is_some() {
            "FarFieldEvaluator"
        } else {
            "Auto"
        })
    }
}

/// A plan whose results must be finite if its multipoles are.
struct Watched {
    plan: Box<dyn FarFieldPlan>,
    evaluator: &'static str,
}

impl FarFieldPlan for Watched {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        self.plan.evaluate(request, locals)?;
        match locals.iter().position(|value| !value.is_finite()) {
            Some(k) if request.multipoles.iter().all(|value| value.is_finite()) => {
                Err(FarFieldError::NotFinite {
                    evaluator: self.evaluator,
                    target: request
                        .target_layout
                        .offsets()
                        .partition_point(|&start| start <= k)
                        - 1,
                    value: locals[k],
                })
            }
            _ => Ok(()),
        }
    }

    fn is_adaptive(&self, sources: &Layout) -> bool {
        self.plan.is_adaptive(sources)
    }

    fn freeze(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        let frozen = self.plan.freeze(request)?;
        Ok(frozen.map(|plan| Box::new(Self { plan, ..*self }) as _))
    }

    fn instructions(&self) -> InstructionSet {
        self.plan.instructions()
    }
}
