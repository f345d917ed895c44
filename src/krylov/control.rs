//! What a caller sets and sees: the options, each step, and the record of a solve.

use super::spectrum::Projection;

/// When to stop and restart.
#[derive(Clone, Copy, Debug)]
pub struct Options<T = f64> {
    pub(super) tolerance: T,
    pub(super) max_iterations: usize,
    pub(super) restart: usize,
}

impl<T> Options<T> {
    /// Stop at `‖b − A x‖ ≤ tolerance · ‖b‖`.
    pub fn new(tolerance: T) -> Self {
        Self {
            tolerance,
            max_iterations: 1000,
            restart: 50,
        }
    }

    /// Give up after this many iterations; 1000 by default.
    #[must_use]
    pub fn max_iterations(mut self, iterations: usize) -> Self {
        self.max_iterations = iterations;
        self
    }

    /// Restart GMRES after this many iterations, each of which keeps a vector; 50 by default.
    #[must_use]
    pub fn restart(mut self, iterations: usize) -> Self {
        self.restart = iterations;
        self
    }
}

/// What a callback sees after an iteration.
pub struct Step<'a, T = f64> {
    pub(super) iteration: usize,
    pub(super) residual: T,
    pub(super) iterate: &'a dyn Fn() -> Vec<T>,
}

impl<T: Copy> Step<'_, T> {
    /// The number of iterations done, from 1.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The relative residual `‖b − A x‖ / ‖b‖` from the method's recurrence. Rounding can make it
    /// differ from the true one.
    pub fn residual(&self) -> T {
        self.residual
    }

    /// A copy of the current `x`. GMRES has to form it, at the cost of one pass over its basis and
    /// one application of any preconditioner. If the preconditioner fails there, every entry is
    /// NaN.
    pub fn iterate(&self) -> Vec<T> {
        (self.iterate)()
    }
}

impl<T: std::fmt::Debug> std::fmt::Debug for Step<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Step")
            .field("iteration", &self.iteration)
            .field("residual", &self.residual)
            .finish_non_exhaustive()
    }
}

/// The record of a successful solve.
#[derive(Clone, Debug)]
pub struct Convergence<T = f64> {
    pub(super) history: Vec<T>,
    pub(super) projection: Projection,
}

impl<T: Copy> Convergence<T> {
    /// The number of iterations, summed over restarts.
    pub fn iterations(&self) -> usize {
        self.history.len() - 1
    }

    /// The final `‖b − A x‖ / ‖b‖`.
    pub fn residual(&self) -> T {
        self.history[self.iterations()]
    }

    /// The relative residual of the initial guess and after each iteration.
    pub fn history(&self) -> &[T] {
        &self.history
    }

    /// Estimates of the least and the greatest real part of the operator's eigenvalues, or `None`
    /// if no iteration was needed.
    ///
    /// These are Ritz values. For a symmetric operator they lie inside the spectrum and approach
    /// those ends of it that the right-hand side excites.
    pub fn extreme_eigenvalues(&self) -> Option<[f64; 2]> {
        self.projection.extremes()
    }
}
