//! The bookkeeping of one solve: its history, its callback, and when it ends.

use super::spectrum::Projection;
use super::{Convergence, KrylovError, Options, Step};
use num_traits::Float;
use std::ops::ControlFlow;

pub(crate) type Callback<'a, T> = &'a mut dyn FnMut(&Step<'_, T>) -> ControlFlow<()>;

pub(crate) struct Monitor<'a, T> {
    options: Options<T>,
    /// `‖b‖`.
    scale: T,
    pub(super) record: Convergence<T>,
    callback: Callback<'a, T>,
    /// Whether the callback has asked to stop.
    stopped: bool,
}

impl<'a, T: Float> Monitor<'a, T> {
    pub(super) fn new(options: Options<T>, scale: T, callback: Callback<'a, T>) -> Self {
        // With room for the default limit of iterations, an iteration allocates nothing.
        let mut history = Vec::with_capacity(options.max_iterations.min(1000) + 1);
        history.push(T::zero());
        Self {
            options,
            scale,
            record: Convergence {
                history,
                projection: Projection::default(),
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

    /// Keeps `projection`, the operator on the Krylov space of one cycle between restarts, if it is
    /// the largest so far. The largest gives the best estimates of the eigenvalues (Ritz values).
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

    /// Replaces the last residual in the history by a measured one, whose absolute length is
    /// `norm`.
    pub(super) fn measure(&mut self, norm: T) {
        let last = self.record.iterations();
        self.record.history[last] = norm / self.scale;
    }

    /// An error if the callback has stopped the solve, or the residual is not finite.
    pub(super) fn check(&self) -> Result<(), KrylovError> {
        let (iterations, residual) = self.state();
        if self.stopped {
            Err(KrylovError::Stopped {
                iterations,
                residual,
            })
        } else if !residual.is_finite() {
            Err(self.breakdown("the residual is not finite"))
        } else {
            Ok(())
        }
    }

    /// Whether the solve has succeeded, or the error that ends it.
    pub(super) fn finished(&self) -> Result<bool, KrylovError> {
        self.check()?;
        let (iterations, residual) = self.state();
        if !self.converged() && iterations >= self.options.max_iterations {
            return Err(KrylovError::NotConverged {
                iterations,
                residual,
            });
        }
        Ok(self.converged())
    }
}

/// Converts to `f64`.
pub(super) fn wide<T: Float>(value: T) -> f64 {
    value.to_f64().unwrap_or(f64::NAN)
}
