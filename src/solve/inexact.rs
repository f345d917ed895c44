//! The linear system as the Krylov method sees it, with matrix–vector products of few digits.
//!
//! A correction gains only a few digits before its true residual is measured, so an approximate
//! operator serves it. Where the evaluator offers one, that is a *frozen plan*: one choice of
//! interactions and orders, reused for every product, which makes the operator linear. Otherwise
//! each product is asked for the digits that are still to be gained (Simoncini and Szyld, 2003).

use crate::fmm::{Budget, FarFieldError, FarFieldPlan};
use crate::harmonics::band;
use crate::krylov::{LinearOperator, OperatorError, dot};
use crate::operators::{Precision, ReducedSystem};
use crate::scramble::scramble;
use std::cell::{Cell, RefCell};

/// A frozen plan serves until an error this many times smaller than its own is asked for. The error
/// follows the least eigenvalue, which falls a little with every correction, while a new plan costs
/// as much as several products. A plan that is too coarse only costs iterations.
const SLACK: f64 = 2.5;

/// A frozen plan, if the evaluator makes them, and the relative error that it was made for.
pub(super) struct Frozen {
    plan: Option<Box<dyn FarFieldPlan>>,
    error: f64,
}

impl Frozen {
    pub(super) const NONE: Self = Self {
        plan: None,
        error: f64::INFINITY,
    };
}

pub(super) struct Inexact<'a> {
    pub(super) system: &'a ReducedSystem,
    /// The relative error for a frozen plan, and that for the next product if there is no such
    /// plan; `None` for products at full precision.
    pub(super) errors: Cell<Option<[f64; 2]>>,
    /// Whether products on a frozen plan leave out the close pairs whose two-body correction is
    /// weak.
    pub(super) skips_weak_contacts: bool,
    pub(super) frozen: RefCell<&'a mut Frozen>,
    /// Room for a vector.
    pub(super) multipoles: RefCell<&'a mut [f64]>,
}

impl Inexact<'_> {
    fn within(&self, error: f64, x: &[f64]) -> Precision<'_> {
        let allowed = error * dot(self, x, x).sqrt();
        Precision::Within(
            Budget {
                weights: &self.system.left,
                allowed,
            },
            error,
        )
    }

    /// Freezes a plan that serves `x` and the Krylov vectors after it. Those are rougher and spread
    /// further, so the plan is made for a vector in which every degree of every sphere has at least
    /// the mean size, with random signs. Net charges and dipoles get as much again with one sign,
    /// to cover smooth vectors.
    fn freeze(&self, x: &[f64], error: f64, rough: &mut [f64]) -> Result<Frozen, FarFieldError> {
        let (layout, right) = (self.system.space().layout(), &self.system.right);
        let [bands] = layout.sum(|site| {
            [right[layout.bands(site)]
                .iter()
                .filter(|&&factor| factor != 0.0)
                .count() as f64]
        });
        let mean = dot(self, x, x) / bands;
        layout.for_each(rough, |site, own| {
            let start = layout.range(site).start;
            for (l, &factor) in right[layout.bands(site)].iter().enumerate() {
                let least = if factor == 0.0 {
                    0.0
                } else {
                    (mean / (2 * l + 1) as f64).sqrt()
                };
                for k in band(l) {
                    let given = x[start + k];
                    own[k] = if given.abs() > least {
                        given
                    } else {
                        least.copysign(given + least * noise(start + k))
                    };
                    if l <= 1 {
                        own[k] += least;
                    }
                }
            }
        });
        let precision = self.within(error, rough);
        layout.scale(rough, |band| right[band]);
        Ok(Frozen {
            plan: self.system.single_layer().freeze(rough, precision)?,
            error,
        })
    }
}

/// A number between −1 and 1 that looks random.
fn noise(index: usize) -> f64 {
    scramble(index) as i64 as f64 / i64::MAX as f64
}

impl LinearOperator for Inexact<'_> {
    fn dimension(&self) -> usize {
        self.system.dimension()
    }

    fn sum_over_processes(&self, local: f64) -> f64 {
        self.system.space().layout().peers().sum([local])[0]
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
        let mut frozen = self.frozen.borrow_mut();
        let multipoles = &mut self.multipoles.borrow_mut();
        let precision = match self.errors.get() {
            None => Precision::Full,
            Some([kept, single]) => {
                if frozen.error > SLACK * kept {
                    **frozen = Frozen::NONE;
                    **frozen = self.freeze(x, kept, multipoles)?;
                }
                frozen.plan.as_deref().map_or_else(
                    || self.within(single, x),
                    |plan| Precision::Frozen(plan, self.skips_weak_contacts),
                )
            }
        };
        Ok(self.system.product(x, y, multipoles, precision)?)
    }
}
