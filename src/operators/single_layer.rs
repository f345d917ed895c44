//! The single-layer operator: the potential on the spheres of a charge on the spheres.
//!
//! On a sphere of radius `r`, degree `ℓ` of its own charge is multiplied by `r / (2ℓ + 1)`. The
//! block between two spheres is exactly one multipole-to-local translation, so a matrix–vector
//! product is one evaluation of the *far field*: the potential that all other spheres make on each
//! sphere.

use super::Space;
use crate::contact::Contacts;
use crate::fmm::{Budget, Cache, FarFieldError, FarFieldEvaluator, FarFieldPlan, Meter, Request};
use crate::geometry::Geometry;
use crate::harmonics::Layout;
use crate::krylov::{LinearOperator, OperatorError};
use crate::parallel;
use std::sync::{Arc, Weak};

/// The operator `V` that takes the coefficients of a surface charge density `ν` to those of its
/// potential `∫ ν(y) / (4π ‖x − y‖) ds` on the spheres.
#[derive(Clone)]
pub struct SingleLayer {
    space: Space,
    plan: Arc<dyn FarFieldPlan>,
    tolerance: f64,
    /// The close pairs (*contacts*). Their high degrees are solved as two-body problems, whose
    /// charges add to the potential between spheres.
    pub(crate) contacts: Option<Arc<Contacts>>,
    /// Counts the work of the products.
    pub(crate) meter: Arc<Meter>,
    /// The evaluator's scratch memory, which lives only while the solve runs.
    pub(crate) workspace: Weak<Cache>,
    /// The memory that the solve can spare for a faster evaluator.
    pub(crate) spare_bytes: f64,
}

/// How accurate an evaluation of the far field has to be.
#[derive(Clone, Copy)]
pub(crate) enum Precision<'a> {
    /// The operator's own relative tolerance.
    Full,
    /// An absolute error budget, and roughly the relative error that it amounts to.
    Within(Budget<'a>, f64),
    /// The accuracy of a plan from [`SingleLayer::freeze`]. If the flag is set, the contacts that
    /// are marked as weak are left out.
    Frozen(&'a dyn FarFieldPlan, bool),
}

impl SingleLayer {
    /// Plans the operator. `tolerance` is the relative error of the far field in each product.
    ///
    /// # Errors
    /// If `tolerance` is not between 1e-14 and 1, or the evaluator fails.
    pub fn new(
        space: Space,
        evaluator: &dyn FarFieldEvaluator,
        tolerance: f64,
    ) -> Result<Self, FarFieldError> {
        Request::check_tolerance(tolerance)?;
        let plan = evaluator.plan(&Geometry::new(space.sites().clone(), space.sites().clone()))?;
        Ok(Self::on(space, plan.into(), tolerance))
    }

    pub(crate) fn on(space: Space, plan: Arc<dyn FarFieldPlan>, tolerance: f64) -> Self {
        Self {
            space,
            plan,
            tolerance,
            contacts: None,
            meter: Arc::default(),
            workspace: Weak::new(),
            spare_bytes: f64::INFINITY,
        }
    }

    /// The space on which it acts.
    pub fn space(&self) -> &Space {
        &self.space
    }

    /// Whether a looser tolerance makes a product cheaper.
    pub(crate) fn is_adaptive(&self) -> bool {
        self.plan.is_adaptive(self.space.layout())
    }

    /// The precision for the error `allowed`, in the field of a charge whose size relative to the
    /// solution is about `size`. `weights` are the weights of the error at each sphere and degree.
    /// It is `Full` if the evaluator is no faster at fewer digits.
    pub(crate) fn within<'a>(&self, weights: &'a [f64], allowed: f64, size: f64) -> Precision<'a> {
        if self.is_adaptive() {
            Precision::Within(Budget { weights, allowed }, (allowed / size).min(1.0))
        } else {
            Precision::Full
        }
    }

    /// Calls `body` with the request for the far field of `multipoles` on the spheres themselves.
    fn with_request<R>(
        &self,
        multipoles: &[f64],
        precision: Precision<'_>,
        body: impl FnOnce(Request<'_>) -> R,
    ) -> R {
        let (layout, workspace) = (self.space.layout(), self.workspace.upgrade());
        let (budget, tolerance) = match precision {
            Precision::Within(budget, tolerance) => (Some(budget), tolerance),
            _ => (None, self.tolerance),
        };
        body(Request {
            budget,
            meter: &self.meter,
            spare_bytes: self.spare_bytes,
            workspace: workspace.as_deref(),
            ..Request::of(layout, multipoles, layout, tolerance)
        })
    }

    /// As [`FarFieldPlan::freeze`].
    pub(crate) fn freeze(
        &self,
        multipoles: &[f64],
        precision: Precision<'_>,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        self.with_request(multipoles, precision, |request| self.plan.freeze(&request))
    }

    /// The potential that each sphere receives from the multipoles of all others, and from
    /// contacts.
    pub(crate) fn mutual(
        &self,
        multipoles: &[f64],
        precision: Precision<'_>,
        locals: &mut [f64],
    ) -> Result<(), FarFieldError> {
        self.far_field(multipoles, precision, locals)?;
        if let Some(contacts) = &self.contacts {
            contacts.add_potential(
                multipoles,
                matches!(precision, Precision::Frozen(_, true)),
                locals,
            );
        }
        Ok(())
    }

    /// Like `mutual`, but without the contacts.
    pub(crate) fn far_field(
        &self,
        multipoles: &[f64],
        precision: Precision<'_>,
        locals: &mut [f64],
    ) -> Result<(), FarFieldError> {
        self.far_field_on((self.space.layout(), None), multipoles, precision, locals)
    }

    /// The far field on `targets`, which may have other degrees than the sources.
    pub(crate) fn far_field_on(
        &self,
        (targets, cache): (&Layout, Option<&Cache>),
        multipoles: &[f64],
        precision: Precision<'_>,
        locals: &mut [f64],
    ) -> Result<(), FarFieldError> {
        let plan = match precision {
            Precision::Frozen(plan, _) => plan,
            _ => &*self.plan,
        };
        self.meter.count_product();
        self.with_request(multipoles, precision, |request| {
            let request = Request {
                target_layout: targets,
                cache,
                ..request
            };
            plan.evaluate(&request, locals)
        })
    }

    /// The multipoles of an induced charge.
    fn multipoles(&self, charge: &[f64]) -> Result<Vec<f64>, FarFieldError> {
        self.space.check(&[charge])?;
        let layout = self.space.layout();
        let mut multipoles = charge.to_vec();
        let factors = layout.tabulate(|i, l| self.space.own_block(i, l));
        layout.scale(&mut multipoles, |band| factors[band]);
        Ok(multipoles)
    }

    /// Overwrites `y` with the potential of `charge` on every sphere, its own included.
    pub(super) fn potential(&self, charge: &[f64], y: &mut [f64]) -> Result<(), FarFieldError> {
        let own = self.multipoles(charge)?;
        self.mutual(&own, Precision::Full, y)?;
        parallel::zip(y, &own, |mutual, own| mutual + own);
        Ok(())
    }
}

impl LinearOperator for SingleLayer {
    fn dimension(&self) -> usize {
        self.space.dimension()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
        Ok(self.potential(x, y)?)
    }
}

impl std::fmt::Debug for SingleLayer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("SingleLayer")
            .field("dimension", &self.dimension())
            .field("tolerance", &self.tolerance)
            .finish_non_exhaustive()
    }
}
