//! One correction of the solution by a Krylov method whose products grow coarser as it converges.
//!
//! An error `η` in product `k` moves the true residual by about `η ‖r_k‖`, so each product needs
//! only the digits that are still to be gained.

use super::options::Session;
use super::{Discrete, State};
use crate::fmm::{Budget, FarFieldError};
use crate::krylov::{Cg, Gmres, KrylovError, LinearOperator, Method, OperatorError, Options, Step};
use crate::operators::{Formulation, Precision, ReducedSystem};
use crate::problem::{Error, Solver};
use std::cell::{Cell, RefCell};

/// The share of the final residual that the error of one product may take.
const PRODUCT_SHARE: f64 = 0.3;

/// The coarsest product, relative to the least eigenvalue.
const COARSEST: f64 = 0.05;

/// The system with a relative error that can be set between products.
struct Relaxed<'a> {
    system: &'a ReducedSystem,
    scratch: RefCell<&'a mut [f64]>,
    /// `None` for products at full precision.
    error: Cell<Option<f64>>,
}

impl LinearOperator for Relaxed<'_> {
    fn dimension(&self) -> usize {
        self.system.dimension()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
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
        Ok(self
            .system
            .product(x, y, &mut self.scratch.borrow_mut(), precision)?)
    }
}

/// A Krylov method and its work vectors.
pub(super) struct Corrector {
    method: Box<dyn Method<f64>>,
    /// The last correction of the multipoles. Between corrections it is free for other use.
    pub(super) step: Vec<f64>,
    pub(super) scratch: Vec<f64>,
    /// An estimate of the error over the residual.
    pub(super) amplification: f64,
}

impl Corrector {
    pub(super) fn new(discrete: &Discrete) -> Self {
        let (planned, layout) = (&discrete.problem.0, discrete.layout());
        let method: Box<dyn Method<f64>> = match planned.solver {
            Solver::Cg => Box::new(Cg::new()),
            _ => Box::new(Gmres::new()),
        };
        // The Ritz values of the paper's matrices say nothing about the scaled one, whose least
        // eigenvalue is about 1/ℓ_max for spheres that touch.
        let scaled = planned.settings.formulation == Formulation::Scaled;
        let amplification = if scaled {
            1.5
        } else {
            1.0 + layout.max_degree() as f64
        };
        Self {
            method,
            step: vec![0.0; layout.dimension()],
            scratch: vec![0.0; layout.dimension()],
            amplification,
        }
    }

    /// Improves `state.induced` until its relative residual has gone from `start` to `goal`.
    pub(super) fn correct(
        &mut self,
        discrete: &Discrete,
        state: &mut State,
        [start, goal]: [f64; 2],
        session: &mut Session<'_>,
    ) -> Result<(), Error> {
        let (system, layout, settings) = (
            &discrete.system,
            discrete.layout(),
            &discrete.problem.0.settings,
        );
        layout.update(self.method.residual(layout.dimension()), |_, k, band| {
            let g = system.response[band];
            -system.left[band]
                * (state.incident[k] + if g == 0.0 { 0.0 } else { state.induced[k] / g })
        });
        layout.update(&mut self.step, |_, _, _| 0.0);

        let scaled = settings.formulation == Formulation::Scaled;
        let (reduction, least) = ((goal / start).clamp(1e-15, 0.5), 1.0 / self.amplification);
        let allowed = |iteration: usize, residual: f64| {
            // Slow convergence betrays a small eigenvalue before its Ritz value is looked at.
            let least = least.min(36.0 / (iteration * iteration) as f64);
            (scaled && system.single_layer().is_adaptive())
                .then(|| least * COARSEST.min(PRODUCT_SHARE * reduction / residual))
        };
        let operator = Relaxed {
            system,
            scratch: RefCell::new(&mut self.scratch),
            error: Cell::new(allowed(0, 1.0)),
        };
        let options = Options::new(reduction).max_iterations(
            settings
                .max_iterations
                .saturating_sub(session.report.iterations),
        );
        let outcome =
            self.method
                .correct(&operator, &mut self.step, options, &mut |step: &Step<
                    '_,
                >| {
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
        layout.update(&mut self.step, |x, _, band| system.right[band] * x);
        layout.update(&mut state.induced, |induced, k, _| induced + self.step[k]);
        Ok(())
    }
}
