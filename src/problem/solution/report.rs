//! The account of a solve.

use crate::problem::Solver;
use std::time::Duration;

/// How a solve went: its iterations, residual and time per stage.
#[derive(Clone, Debug)]
pub struct Report {
    solver: Solver,
    pub(in crate::problem) iterations: usize,
    pub(in crate::problem) residual: f64,
    spectrum: Option<[f64; 2]>,
    pub(in crate::problem) truncation: Option<f64>,
    pub(super) error_estimate: Option<f64>,
    setup_time: Duration,
    pub(in crate::problem) residual_time: Duration,
    pub(in crate::problem) iteration_time: Duration,
    pub(in crate::problem) solve_time: Duration,
}

impl Report {
    pub(in crate::problem) fn new(solver: Solver, setup_time: Duration) -> Self {
        let zero = Duration::ZERO;
        Self {
            solver,
            iterations: 0,
            residual: 0.0,
            spectrum: None,
            truncation: None,
            error_estimate: None,
            setup_time,
            residual_time: zero,
            iteration_time: zero,
            solve_time: zero,
        }
    }

    pub(in crate::problem) fn widen_spectrum(&mut self, [low, high]: [f64; 2]) {
        self.spectrum = Some(
            self.spectrum
                .map_or([low, high], |known| [known[0].min(low), known[1].max(high)]),
        );
    }

    /// The method that ran, which is never [`Solver::Auto`].
    pub fn solver(&self) -> Solver {
        self.solver
    }

    /// The Krylov iterations, summed over restarts and refinements.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The final true residual, as a charge in the measure of the tolerance.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// Estimates of the least and greatest eigenvalue of the system, or `None` without iterations.
    ///
    /// They are Ritz values, which approach the ends of the spectrum from within.
    pub fn extreme_eigenvalues(&self) -> Option<[f64; 2]> {
        self.spectrum
    }

    /// At a fixed degree: the share of the mutual polarisation that lies in the highest degree,
    /// weighted as in a force. The error of the forces is often of this size or several times it.
    pub fn truncation(&self) -> Option<f64> {
        self.truncation
    }

    /// Whether the coefficients decay too slowly for a fixed degree to be trusted, which is when
    /// [`Self::truncation`] is above 1 %. The solve also logs a warning then.
    pub fn is_underresolved(&self) -> bool {
        self.truncation.is_some_and(|share| share > 0.01)
    }

    /// The time that `build` took to check and plan.
    pub fn setup_time(&self) -> Duration {
        self.setup_time
    }

    /// The part of the solve that went into the right-hand side and the true residuals.
    pub fn residual_time(&self) -> Duration {
        self.residual_time
    }

    /// The part of the solve that went into Krylov iterations.
    pub fn iteration_time(&self) -> Duration {
        self.iteration_time
    }

    /// The time of the solve, without the setup.
    pub fn solve_time(&self) -> Duration {
        self.solve_time
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let solver = if self.solver == Solver::Cg {
            "CG"
        } else {
            "GMRES"
        };
        write!(
            f,
            "{} {solver} iterations, residual {:.1e}; ",
            self.iterations, self.residual
        )?;
        write!(
            f,
            "setup {:.2?}, solve {:.2?} ",
            self.setup_time, self.solve_time
        )?;
        write!(
            f,
            "(residuals {:.2?}, iterations {:.2?})",
            self.residual_time, self.iteration_time
        )
    }
}
