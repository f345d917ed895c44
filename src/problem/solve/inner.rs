//! One correction of the solution by a Krylov method whose products grow coarser as it converges.
//!
//! An error `η` in product `k` moves the true residual by about `η ‖r_k‖`, so each product needs
//! only the digits that are still to be gained.

use super::options::Session;
use super::{Discrete, State};
use crate::fmm::{Budget, FarFieldError};
use crate::krylov::{Cg, Gmres, KrylovError, Method, OperatorError, Options, Product, Step};
use crate::operators::{Formulation, Precision, ReducedSystem};
use crate::problem::{Error, Solver};
use std::cell::Cell;

/// The share of the final residual that the error of one product may take.
const PRODUCT_SHARE: f64 = 0.7;

/// The coarsest product, relative to the least eigenvalue.
const COARSEST: f64 = 0.1;

/// The system with a relative error that can be set between products.
struct Relaxed<'a> {
    system: &'a ReducedSystem,
    /// `None` for products at full precision.
    error: Cell<Option<f64>>,
}

impl Product<f64> for Relaxed<'_> {
    fn complete(&self, local: f64) -> f64 {
        self.system.space().layout().complete([local], |a, b| a + b)[0]
    }

    fn multiply(&self, x: &mut [f64], y: &mut [f64]) -> Result<(), OperatorError> {
        let precision = self.error.get().map_or(Precision::Full, |error| {
            let allowed = error * crate::krylov::dot(self, x, x).sqrt();
            Precision::Within(
                Budget {
                    weights: &self.system.left,
                    allowed,
                },
                error,
            )
        });
        Ok(self.system.product(x, y, precision)?)
    }
}

/// Runs the Krylov method, and learns the least eigenvalue from it.
pub(super) struct Corrector {
    /// An estimate of the error over the residual.
    pub(super) amplification: f64,
}

impl Corrector {
    /// `spectrum` is what earlier rounds of the same solve have seen.
    pub(super) fn new(discrete: &Discrete, spectrum: Option<[f64; 2]>) -> Self {
        let planned = &discrete.problem.planned;
        let layout = discrete.layout();
        // The Ritz values of the paper's matrices say nothing about the scaled one, whose least
        // eigenvalue is about 1/ℓ_max for spheres that touch.
        let scaled = planned.settings.formulation == Formulation::Scaled;
        let amplification = if scaled {
            spectrum.map_or(1.5, |[low, _]| 1.0 / low.clamp(1e-4, 1.0 / 1.5))
        } else {
            1.0 + layout.max_degree() as f64
        };
        Self { amplification }
    }

    /// Improves `state.induced` until its relative residual has gone from `start` to `goal`,
    /// and returns the change. The work vectors last for this call only, which leaves their memory
    /// to the full products.
    pub(super) fn correct(
        &mut self,
        discrete: &Discrete,
        state: &mut State,
        [start, goal]: [f64; 2],
        session: &mut Session<'_>,
    ) -> Result<Vec<f64>, Error> {
        let system = &discrete.system;
        let layout = discrete.layout();
        let settings = &discrete.problem.planned.settings;
        let mut method: Box<dyn Method<f64>> = match discrete.problem.planned.solver {
            Solver::Cg => Box::new(Cg::new()),
            _ => Box::new(Gmres::new()),
        };
        layout.update(method.residual(layout.dimension()), |_, k, band| {
            let g = system.response[band];
            -system.left[band]
                * (state.incident[k] + if g == 0.0 { 0.0 } else { state.induced[k] / g })
        });
        let mut step = vec![0.0; layout.dimension()];

        let scaled = settings.formulation == Formulation::Scaled;
        let reduction = (goal / start).clamp(1e-15, 0.5);
        let least = 1.0 / self.amplification;
        let allowed = |iteration: usize, residual: f64| {
            // Slow convergence betrays a small eigenvalue before its Ritz value is looked at.
            let least = least.min(36.0 / (iteration * iteration) as f64);
            (scaled && system.single_layer().is_adaptive())
                .then(|| least * COARSEST.min(PRODUCT_SHARE * reduction / residual))
        };
        let operator = Relaxed {
            system,
            error: Cell::new(allowed(0, 1.0)),
        };
        let options = Options::new(reduction).max_iterations(
            settings
                .max_iterations
                .saturating_sub(session.report.iterations),
        );
        let outcome = method.correct(&operator, &mut step, options, &mut |step: &Step<'_>| {
            operator
                .error
                .set(allowed(step.iteration(), step.residual()));
            session.report.iterations += 1;
            session.announce(start * step.residual(), discrete.tolerance)
        });
        let iterations = session.report.iterations;
        let convergence = outcome.map_err(|error| match error {
            KrylovError::Stopped { .. } => Error::Cancelled { iterations },
            KrylovError::NotConverged { residual, .. } => Error::NotConverged {
                iterations,
                residual: start * residual,
                tolerance: discrete.tolerance,
            },
            KrylovError::Operator(cause) => match cause.downcast::<FarFieldError>() {
                Ok(cause) => Error::FarField(*cause),
                Err(cause) => KrylovError::Operator(cause).into(),
            },
            other => other.into(),
        })?;
        if let Some(found @ [low, _]) = convergence.extreme_eigenvalues() {
            session.report.widen_spectrum(found);
            if scaled {
                self.amplification = self.amplification.max(1.0 / low.max(1e-4));
            }
        }
        layout.scale(&mut step, |band| system.right[band]);
        layout.update(&mut state.induced, |induced, k, _| induced + step[k]);
        Ok(step)
    }
}
