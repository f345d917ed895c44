//! Converts between the expansions of a request in an electrolyte ("salt" in the code) and those
//! that the [kernel](super::kernel::screened) translates.
//!
//! A request's multipole is `Σ c_ℓm k_ℓ(μρ) / k_ℓ(μr) Y_ℓm` and its local expansion is
//! `Σ b_ℓm i_ℓ(μρ) / i_ℓ(μr) Y_ℓm`. Here `μ` is the inverse Debye length, `r` the sphere's radius,
//! `ρ` the distance from its centre, and `i_ℓ` and `k_ℓ` are the modified spherical Bessel
//! functions. So both sets of coefficients give the potential on their own sphere. The kernel's
//! coefficients differ from them by one factor for each sphere and degree.

use super::relative;
use super::{Budget, FarFieldError, FarFieldPlan, Request};
use crate::geometry::Geometry;
use crate::harmonics::{Layout, bessel};
use crate::parallel;
use crate::simd::InstructionSet;
use std::sync::{Arc, Mutex, PoisonError};

/// The number of tables of factors that are kept: one each for the sources, the targets, and the
/// targets at the degrees that the forces need.
const KEPT: usize = 3;

/// Tables of factors, keyed by the layout's fingerprint and by whether they are for the targets.
type Tables = Vec<((u64, bool), Arc<Vec<f64>>)>;

/// The conversion for one geometry. Without an electrolyte it changes nothing.
#[derive(Clone)]
pub(super) struct Screened {
    geometry: Geometry,
    tables: Arc<Mutex<Tables>>,
}

impl Screened {
    pub(super) fn new(geometry: &Geometry) -> Self {
        Self {
            geometry: geometry.clone(),
            tables: Arc::default(),
        }
    }

    /// Wraps `plan` in the conversion, or returns it unchanged if there is no electrolyte.
    pub(super) fn around(
        plan: Box<dyn FarFieldPlan>,
        geometry: &Geometry,
    ) -> Box<dyn FarFieldPlan> {
        match geometry.salt.is_some() {
            true => Self::new(geometry).wrap(plan),
            false => plan,
        }
    }

    /// Wraps `plan` in this conversion, and shares the factors that are already computed.
    pub(super) fn wrap(&self, plan: Box<dyn FarFieldPlan>) -> Box<dyn FarFieldPlan> {
        Box::new(ScreenedPlan {
            plan,
            screened: self.clone(),
        })
    }

    /// The factor for each sphere and degree: `ζ^ℓ / k̃_ℓ(μr)` on the sources, or `ζ^ℓ ĩ_ℓ(μr)` on
    /// the targets. `k̃` and `ĩ` are the scaled functions of `harmonics::bessel`, and `ζ` is the
    /// radius `r` divided by its `Salt::scale`.
    fn factors(&self, layout: &Layout, of_targets: bool) -> Arc<Vec<f64>> {
        let key = (layout.fingerprint(), of_targets);
        let tables = || self.tables.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, known)) = tables().iter().find(|table| table.0 == key) {
            return known.clone();
        }
        let salt = self.geometry.salt;
        let sites = match of_targets {
            true => self.geometry.targets(),
            false => self.geometry.sources(),
        };
        let own = |site: usize| {
            let radius = sites.balls()[site].radius;
            let (x, stretch) = (salt.0 * radius, radius / salt.scale(radius));
            let mut factor = if of_targets {
                bessel::first_regular(x)
            } else {
                1.0
            };
            let ratios = bessel::table(layout.degree(site) + 1, x);
            Vec::from_iter(ratios.windows(2).enumerate().map(|(l, pair)| {
                let step = if of_targets {
                    bessel::regular_step(l, pair[1][0])
                } else {
                    (2 * l + 1) as f64 / pair[0][1]
                };
                let next = factor * step * stretch;
                std::mem::replace(&mut factor, next)
            }))
        };
        let factors = Arc::new(parallel::map(layout.spheres(), 256, own).concat());
        let mut tables = tables();
        tables.truncate(KEPT - 1);
        tables.insert(0, (key, factors.clone()));
        factors
    }

    /// Calls `body` with the request's multipoles and error weights converted for the kernel.
    pub(super) fn converted<R>(
        &self,
        request: &Request<'_>,
        body: impl FnOnce(&Request<'_>) -> R,
    ) -> R {
        if !self.geometry.salt.is_some() {
            return body(request);
        }
        let mut multipoles = request.multipoles.to_vec();
        let factors = self.factors(request.source_layout, false);
        request
            .source_layout
            .scale(&mut multipoles, |band| factors[band]);
        let weights = request.budget.map(|budget| {
            Vec::from_iter(
                budget
                    .weights
                    .iter()
                    .zip(&*self.factors(request.target_layout, true))
                    .map(|(weight, factor)| weight * factor),
            )
        });
        let budget = request
            .budget
            .zip(weights.as_deref())
            .map(|(budget, weights)| Budget { weights, ..budget });
        body(&Request {
            multipoles: &multipoles,
            budget,
            ..*request
        })
    }

    /// Turns the kernel's local expansions into those of a request.
    pub(super) fn restore(&self, layout: &Layout, locals: &mut [f64]) {
        if self.geometry.salt.is_some() {
            let factors = self.factors(layout, true);
            layout.scale(locals, |band| factors[band]);
        }
    }
}

struct ScreenedPlan {
    plan: Box<dyn FarFieldPlan>,
    screened: Screened,
}

impl FarFieldPlan for ScreenedPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        request.check(&self.screened.geometry, locals.len())?;
        if request.budget.is_none() && self.is_adaptive(request.source_layout) {
            return relative::evaluate_unweighted(self, request, locals);
        }
        self.screened
            .converted(request, |request| self.plan.evaluate(request, locals))?;
        self.screened.restore(request.target_layout, locals);
        Ok(())
    }

    fn is_adaptive(&self, sources: &Layout) -> bool {
        self.plan.is_adaptive(sources)
    }

    fn freeze(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        request.check(&self.screened.geometry, request.target_layout.dimension())?;
        let frozen = self
            .screened
            .converted(request, |request| self.plan.freeze(request))?;
        Ok(frozen.map(|plan| self.screened.wrap(plan)))
    }

    fn instructions(&self) -> InstructionSet {
        self.plan.instructions()
    }
}
