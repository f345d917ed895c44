//! Between the expansions of a request in salt, and those that the [kernel](super::kernel::screened) shifts.
//!
//! A request's multipole is `Σ c_ℓm k_ℓ(μρ) / k_ℓ(μr) Y_ℓm` and its local expansion `Σ b_ℓm i_ℓ(μρ) / i_ℓ(μr) Y_ℓm`,
//! so both are the potential on their own sphere. The kernel's differ by one factor for each sphere and degree.

use super::relative::{self, Vanishing};
use super::{Budget, FarFieldError, FarFieldPlan, Request};
use crate::geometry::Geometry;
use crate::harmonics::{Layout, bessel};
use crate::parallel;
use crate::simd::InstructionSet;
use std::sync::{Arc, Mutex, PoisonError};

/// The tables that are kept: those of the sources, of the targets, and of the targets of the forces.
const KEPT: usize = 3;

/// The factors for a layout, by its fingerprint and whether it is that of the targets.
type Tables = Vec<((u64, bool), Arc<Vec<f64>>)>;

/// The conversion for one geometry. Without salt it changes nothing.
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

    /// `plan` as it serves requests, which is `plan` itself without salt.
    pub(super) fn around(
        plan: Box<dyn FarFieldPlan>,
        geometry: &Geometry,
    ) -> Box<dyn FarFieldPlan> {
        match geometry.salt.is_some() {
            true => Self::new(geometry).wrap(plan),
            false => plan,
        }
    }

    /// The same, with the factors that this conversion has made.
    pub(super) fn wrap(&self, plan: Box<dyn FarFieldPlan>) -> Box<dyn FarFieldPlan> {
        Box::new(ScreenedPlan {
            plan,
            screened: self.clone(),
        })
    }

    /// `ζ^ℓ / k̃_ℓ` on the sources or `ζ^ℓ ĩ_ℓ` on the targets, where `ζ` is a radius over its scale.
    fn factors(&self, layout: &Layout, of_targets: bool) -> Arc<Vec<f64>> {
        let (key, tables) = ((layout.fingerprint(), of_targets), || {
            self.tables.lock().unwrap_or_else(PoisonError::into_inner)
        });
        if let Some((_, known)) = tables().iter().find(|table| table.0 == key) {
            return known.clone();
        }
        let (salt, sites) = (
            self.geometry.salt,
            if of_targets {
                self.geometry.targets()
            } else {
                self.geometry.sources()
            },
        );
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

    /// Hands `body` the request as the kernel takes it.
    pub(super) fn converted<R>(
        &self,
        request: &Request<'_>,
        body: impl FnOnce(&Request<'_>) -> R,
    ) -> R {
        if !self.geometry.salt.is_some() {
            return body(request);
        }
        let (mut multipoles, factors) = (
            request.multipoles.to_vec(),
            self.factors(request.source_layout, false),
        );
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
            let weights = request.target_layout.tabulate(|_, _| 1.0);
            return relative::evaluate(self, request, &weights, Vanishing::Resolve, locals);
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
