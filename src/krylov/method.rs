//! What CG and GMRES share: the loop of restarts, and the checks before it.
//!
//! A *cycle* is the iterations between two restarts. A *correction* is a single cycle inside
//! iterative refinement. It may end with an *extrapolated* iteration, whose step is guessed from
//! the last one, and which so needs no matrix–vector product.

use super::monitor::{Callback, Monitor, wide};
use super::vector::{dot, is_zero};
use super::{Convergence, KrylovError, Options, Step, System};
use crate::parallel::zip;
use num_traits::Float;

/// A correction ends with an extrapolated iteration only if its last computed iteration multiplied
/// the residual by less than this. Where convergence is slower, the step lengths vary too much to
/// be guessed.
const STEADY_RATE: f64 = 0.6;

/// If the last computed iteration multiplied the residual by `ρ`, the extrapolated one is expected
/// to multiply it by `ρ` to this power. For values from 0.7 to 1 the time of a solve is the same.
const EXTRAPOLATED_SHARE: f64 = 0.8;

/// The smallest factor on the residual that is expected of an extrapolated iteration. In a crystal
/// the first iteration can gain two digits, but no later one does.
const BEST_EXTRAPOLATION: f64 = 0.25;

/// The factor on the residual that is expected of an extrapolated iteration, if the last computed
/// one had the factor `rate`; `None` if the convergence is too slow to extrapolate.
pub(crate) fn extrapolated_rate(rate: f64) -> Option<f64> {
    (rate < STEADY_RATE).then(|| rate.powf(EXTRAPOLATED_SHARE).max(BEST_EXTRAPOLATION))
}

/// A Krylov method. It supplies a cycle of iterations, on which `correct` and `converge` are built.
pub(crate) trait Method<T: Float + Send + Sync> {
    /// The work vector from which a cycle takes its initial residual.
    fn residual(&mut self, dimension: usize) -> &mut [T];

    /// Iterates from the residual, whose length is `norm`, and adds the correction to `x`.
    fn cycle(
        &mut self,
        system: System<'_, T>,
        norm: T,
        x: &mut [T],
        monitor: &mut Monitor<'_, T>,
    ) -> Result<(), KrylovError>;

    /// One cycle for the right-hand side in [`Self::residual`], with no product to confirm it.
    ///
    /// This is the inner solve of iterative refinement, whose outer loop measures the residual.
    /// So it is no error here to end at the iteration limit.
    fn correct(
        &mut self,
        system: System<'_, T>,
        x: &mut [T],
        options: Options<T>,
        callback: Callback<'_, T>,
    ) -> Result<Convergence<T>, KrylovError> {
        let residual = self.residual(x.len());
        let norm = dot(system.operator, residual, residual).sqrt();
        let mut monitor = Monitor::new(options, norm, callback);
        if norm != T::zero() {
            monitor.measure(norm);
            if !monitor.finished()? {
                self.cycle(system, norm, x, &mut monitor)?;
                monitor.check()?;
            }
        }
        Ok(monitor.record)
    }

    /// After [`Self::correct`], adds to `x` a guess at the next iteration, which takes no product.
    /// Returns false, and leaves `x` alone, if the method has no guess.
    fn extrapolate(&mut self, system: System<'_, T>, x: &mut [T]) -> Result<bool, KrylovError>;

    /// Cycles until the true residual meets the tolerance.
    fn converge(
        &mut self,
        system: System<'_, T>,
        b: &[T],
        x: &mut [T],
        options: Options<T>,
        callback: Callback<'_, T>,
    ) -> Result<Convergence<T>, KrylovError> {
        let operator = system.operator;
        let scale = check(system, b, x, &options)?;
        // A residual may fall to `ε ‖b‖`, and the squares that matter in its norm to `ε` of their sum.
        if scale > T::zero() && !(scale.powi(2) * T::epsilon().powi(3)).is_normal() {
            return self.converge_magnified(system, b, x, options, callback);
        }
        let mut monitor = Monitor::new(options, scale, callback);
        if scale == T::zero() {
            x.fill(T::zero());
            return Ok(monitor.record);
        }
        loop {
            let residual = self.residual(b.len());
            if is_zero(operator, x) {
                residual.copy_from_slice(b);
            } else {
                operator.apply(x, residual).map_err(KrylovError::Operator)?;
                zip(residual, b, |product, b| b - product);
            }
            let norm = dot(operator, residual, residual).sqrt();
            monitor.measure(norm);
            if monitor.finished()? {
                return Ok(monitor.record);
            }
            self.cycle(system, norm, x, &mut monitor)?;
            monitor.check()?;
        }
    }

    /// [`Self::converge`] for a `b` so small that the square of a residual could underflow and pass
    /// for zero. It divides `b` and `x` by the machine epsilon `ε`, which is a power of two, so no
    /// digit changes.
    fn converge_magnified(
        &mut self,
        system: System<'_, T>,
        b: &[T],
        x: &mut [T],
        options: Options<T>,
        callback: Callback<'_, T>,
    ) -> Result<Convergence<T>, KrylovError> {
        let times = |vector: &[T], factor: T| Vec::from_iter(vector.iter().map(|&v| v * factor));
        let [b, mut large] = [b, x].map(|vector| times(vector, T::epsilon().recip()));
        let outcome = self.converge(system, &b, &mut large, options, &mut |step| {
            callback(&Step {
                iterate: &|| times(&(step.iterate)(), T::epsilon()),
                ..*step
            })
        });
        x.copy_from_slice(&times(&large, T::epsilon()));
        outcome
    }
}

/// Validates the arguments of a solve and returns `‖b‖`.
fn check<T: Float + Send + Sync>(
    System {
        operator,
        preconditioner,
    }: System<'_, T>,
    b: &[T],
    x: &[T],
    options: &Options<T>,
) -> Result<T, KrylovError> {
    let expected = operator.dimension();
    let vectors = [("right-hand side", b.len()), ("initial guess", x.len())];
    let columns = preconditioner.map(|m| ("preconditioner's column", m.dimension()));
    for (vector, found) in vectors.into_iter().chain(columns) {
        if found != expected {
            return Err(KrylovError::Length {
                vector,
                expected,
                found,
            });
        }
    }
    let refuse = |quantity, value, requirement| {
        Err(KrylovError::OutOfRange {
            quantity,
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
    if !is_zero(operator, b) && !square.is_normal() {
        let name = "squared norm of the right-hand side";
        return refuse(name, wide(square), "finite and clear of underflow");
    }
    Ok(square.sqrt())
}
