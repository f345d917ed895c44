//! What both methods share: options, the record of a solve, and the loop of restarts.

use super::spectrum::Projection;
use super::vector::{dot, update};
use super::{KrylovError, Product};
use num_traits::Float;
use std::ops::ControlFlow;

/// When to stop and restart.
#[derive(Clone, Copy, Debug)]
pub struct Options<T = f64> {
    tolerance: T,
    max_iterations: usize,
    restart: usize,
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
    iteration: usize,
    residual: T,
    iterate: &'a dyn Fn() -> Vec<T>,
}

impl<T: Copy> Step<'_, T> {
    /// The number of iterations done, from 1.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// `‖b − A x‖ / ‖b‖`, as the method's recurrence has it.
    pub fn residual(&self) -> T {
        self.residual
    }

    /// A copy of the current `x`. GMRES has to form it, at the cost of one pass over its basis.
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
    history: Vec<T>,
    projection: Projection,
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

pub(crate) type Callback<'a, T> = &'a mut dyn FnMut(&Step<'_, T>) -> ControlFlow<()>;

/// The bookkeeping of one solve.
pub(crate) struct Monitor<'a, T> {
    options: Options<T>,
    /// `‖b‖`.
    scale: T,
    record: Convergence<T>,
    callback: Callback<'a, T>,
    stopped: bool,
}

impl<'a, T: Float> Monitor<'a, T> {
    fn new(options: Options<T>, scale: T, callback: Callback<'a, T>) -> Self {
        let mut history = Vec::with_capacity(options.max_iterations.min(1000) + 1);
        history.push(T::zero());
        let projection = Projection::default();
        Self {
            options,
            scale,
            record: Convergence {
                history,
                projection,
            },
            callback,
            stopped: false,
        }
    }

    /// Records an iteration that ended at the residual `norm`; returns whether to go on.
    pub(super) fn advance(&mut self, norm: T, iterate: &dyn Fn() -> Vec<T>) -> bool {
        let residual = norm / self.scale;
        self.record.history.push(residual);
        let iteration = self.record.iterations();
        let step = Step {
            iteration,
            residual,
            iterate,
        };
        self.stopped = (self.callback)(&step).is_break();
        !self.stopped && !self.converged() && iteration < self.options.max_iterations
    }

    pub(super) fn restart(&self) -> usize {
        self.options.restart
    }

    /// Keeps the largest projected matrix, whose Ritz values are the best.
    pub(super) fn offer(&mut self, projection: &Projection) {
        if projection.size() > self.record.projection.size() {
            self.record.projection = projection.clone();
        }
    }

    pub(super) fn breakdown(&self, cause: &'static str) -> KrylovError {
        let (iterations, residual) = self.state();
        KrylovError::Breakdown {
            iterations,
            residual,
            cause,
        }
    }

    fn state(&self) -> (usize, f64) {
        (self.record.iterations(), wide(self.record.residual()))
    }

    fn converged(&self) -> bool {
        self.record.residual() <= self.options.tolerance
    }

    /// Replaces the last residual by one that was measured.
    fn measure(&mut self, norm: T) {
        let last = self.record.iterations();
        self.record.history[last] = norm / self.scale;
    }

    /// Whether the solve has succeeded, or the error that ends it.
    fn finished(&self) -> Result<bool, KrylovError> {
        let (iterations, residual) = self.state();
        if self.stopped {
            Err(KrylovError::Stopped {
                iterations,
                residual,
            })
        } else if !residual.is_finite() {
            Err(self.breakdown("the residual is not finite"))
        } else if !self.converged() && iterations >= self.options.max_iterations {
            Err(KrylovError::NotConverged {
                iterations,
                residual,
            })
        } else {
            Ok(self.converged())
        }
    }
}

pub(super) fn wide<T: Float>(value: T) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}

/// A Krylov method: a cycle of iterations, and the two loops that are built on it.
pub(crate) trait Method<T: Float + Send + Sync> {
    /// The work vector from which a cycle takes its initial residual.
    fn residual(&mut self, dimension: usize) -> &mut [T];

    /// Iterates from the residual, whose length is `norm`, and adds the correction to `x`.
    fn cycle(
        &mut self,
        operator: &dyn Product<T>,
        norm: T,
        x: &mut [T],
        monitor: &mut Monitor<'_, T>,
    ) -> Result<(), KrylovError>;

    /// One cycle for the right-hand side in [`Self::residual`], with no product to confirm it.
    ///
    /// This is the inner solve of iterative refinement, whose outer loop measures the residual.
    fn correct(
        &mut self,
        operator: &dyn Product<T>,
        x: &mut [T],
        options: Options<T>,
        callback: Callback<'_, T>,
    ) -> Result<Convergence<T>, KrylovError> {
        let residual = self.residual(x.len());
        let norm = dot(operator, residual, residual).sqrt();
        let mut monitor = Monitor::new(options, norm, callback);
        if norm != T::zero() {
            monitor.measure(norm);
            if !monitor.finished()? {
                self.cycle(operator, norm, x, &mut monitor)?;
                monitor.finished()?;
            }
        }
        Ok(monitor.record)
    }

    /// Cycles until the true residual meets the tolerance.
    fn converge(
        &mut self,
        (operator, dimension): (&dyn Product<T>, usize),
        b: &[T],
        x: &mut [T],
        options: Options<T>,
        callback: Callback<'_, T>,
    ) -> Result<Convergence<T>, KrylovError> {
        let scale = check(operator, dimension, b, x, &options)?;
        let mut monitor = Monitor::new(options, scale, callback);
        if scale == T::zero() {
            x.fill(T::zero());
            return Ok(monitor.record);
        }
        loop {
            let residual = self.residual(b.len());
            if dot(operator, x, x) == T::zero() {
                residual.copy_from_slice(b);
            } else {
                operator
                    .multiply(x, residual)
                    .map_err(KrylovError::Operator)?;
                update(residual, b, |product, b| b - product);
            }
            let norm = dot(operator, residual, residual).sqrt();
            monitor.measure(norm);
            if monitor.finished()? {
                return Ok(monitor.record);
            }
            self.cycle(operator, norm, x, &mut monitor)?;
            if monitor.stopped {
                monitor.finished()?;
            }
        }
    }
}

/// Validates the arguments of a solve and returns `‖b‖`.
fn check<T: Float + Send + Sync>(
    operator: &dyn Product<T>,
    expected: usize,
    b: &[T],
    x: &[T],
    options: &Options<T>,
) -> Result<T, KrylovError> {
    for (vector, found) in [("right-hand side", b.len()), ("initial guess", x.len())] {
        if found != expected {
            return Err(KrylovError::Dimension {
                vector,
                expected,
                found,
            });
        }
    }
    let refuse = |name, value, requirement| {
        Err(KrylovError::OutOfRange {
            name,
            value,
            requirement,
        })
    };
    if !(options.tolerance.is_finite() && options.tolerance > T::zero()) {
        return refuse("tolerance", wide(options.tolerance), "positive and finite");
    }
    if options.restart == 0 {
        return refuse("restart length", 0.0, "at least 1");
    }
    let square = dot(operator, b, b);
    let nonzero = b.iter().any(|&entry| entry != T::zero());
    let nonzero = operator.complete(if nonzero { T::one() } else { T::zero() });
    if nonzero > T::zero() && !square.is_normal() {
        let name = "squared norm of the right-hand side";
        return refuse(name, wide(square), "finite and clear of underflow");
    }
    Ok(square.sqrt())
}
