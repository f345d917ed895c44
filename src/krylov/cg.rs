//! Conjugate gradients, for symmetric positive definite operators.
//!
//! An iteration costs one matrix–vector product, and the method keeps three vectors. With condition
//! number `c`, `k` iterations multiply the error, in the energy norm of the operator, by at most `2
//! ((√c − 1) / (√c + 1))^k` (Hestenes and Stiefel, 1952).

use super::method::Method;
use super::monitor::{Monitor, wide};
use super::operator::{Borrowed, System};
use super::spectrum::Projection;
use super::vector::{dot, fit};
use super::{Convergence, KrylovError, LinearOperator, Options, Step};
use crate::parallel::zip;
use num_traits::Float;
use std::ops::ControlFlow;

/// Solves `A x = b` by conjugate gradients, starting from `x`.
///
/// # Errors
/// See [`Cg::solve_with`].
pub fn cg<T: Float + Send + Sync>(
    operator: &(impl LinearOperator<T> + ?Sized),
    b: &[T],
    x: &mut [T],
    options: Options<T>,
) -> Result<Convergence<T>, KrylovError> {
    Cg::new().solve_with(operator, b, x, options, |_| ControlFlow::Continue(()))
}

/// The work vectors of conjugate gradients, reusable between solves.
#[derive(Clone, Debug)]
pub struct Cg<T = f64> {
    residual: Vec<T>,
    direction: Vec<T>,
    product: Vec<T>,
    /// The tridiagonal Lanczos matrix of the iterations, whose eigenvalues estimate those of the
    /// operator.
    lanczos: Projection,
    /// The step length `α` and the product `r·z` of the last iteration, where `r` is the residual
    /// and `z` the preconditioned residual.
    last: Option<(T, T)>,
}

impl<T: Float + Send + Sync> Default for Cg<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Float + Send + Sync> Cg<T> {
    /// An empty workspace, which grows in its first solve.
    pub fn new() -> Self {
        Self {
            residual: Vec::new(),
            direction: Vec::new(),
            product: Vec::new(),
            lanczos: Projection::tridiagonal(),
            last: None,
        }
    }

    /// Solves `A x = b` starting from `x`, and calls `callback` after each iteration.
    ///
    /// # Errors
    /// [`KrylovError::Breakdown`] if the operator shows itself not to be positive definite, or a
    /// product is not finite. Also if a length does not match the operator, an option or `‖b‖` is
    /// out of range, the iteration limit is reached, `callback` asks to stop, or the operator
    /// fails.
    pub fn solve_with(
        &mut self,
        operator: &(impl LinearOperator<T> + ?Sized),
        b: &[T],
        x: &mut [T],
        options: Options<T>,
        mut callback: impl FnMut(&Step<'_, T>) -> ControlFlow<()>,
    ) -> Result<Convergence<T>, KrylovError> {
        let system = System {
            operator: &Borrowed(operator),
            preconditioner: None,
        };
        self.converge(system, b, x, options, &mut callback)
    }

    /// Like `solve_with`, but with a `preconditioner` `M`: an approximate inverse of `A`, which
    /// must be symmetric positive definite too. The residuals are still those of `A x = b`, but the
    /// estimated eigenvalues are those of `M A`.
    ///
    /// # Errors
    /// As [`Self::solve_with`], for the preconditioner as well as the operator.
    pub fn solve_preconditioned(
        &mut self,
        operator: &(impl LinearOperator<T> + ?Sized),
        preconditioner: &(impl LinearOperator<T> + ?Sized),
        b: &[T],
        x: &mut [T],
        options: Options<T>,
        mut callback: impl FnMut(&Step<'_, T>) -> ControlFlow<()>,
    ) -> Result<Convergence<T>, KrylovError> {
        let system = System {
            operator: &Borrowed(operator),
            preconditioner: Some(&Borrowed(preconditioner)),
        };
        self.converge(system, b, x, options, &mut callback)
    }
}

impl<T: Float + Send + Sync> Method<T> for Cg<T> {
    fn residual(&mut self, dimension: usize) -> &mut [T] {
        fit(&mut self.residual, dimension);
        self.last = None;
        &mut self.residual
    }

    /// Guesses one more iteration. The next direction is known, and the step length `α` changes
    /// little from one iteration to the next.
    fn extrapolate(&mut self, system: System<'_, T>, x: &mut [T]) -> Result<bool, KrylovError> {
        let Some((alpha, last_rz)) = self.last else {
            return Ok(false);
        };
        let z = precondition(system, &self.residual, &mut self.product)?;
        let beta = dot(system.operator, &self.residual, z) / last_rz;
        zip(x, z, |x, z| x + alpha * z);
        zip(x, &self.direction, |x, p| x + alpha * beta * p);
        Ok(true)
    }

    fn cycle(
        &mut self,
        system: System<'_, T>,
        norm: T,
        x: &mut [T],
        monitor: &mut Monitor<'_, T>,
    ) -> Result<(), KrylovError> {
        fit(&mut self.direction, x.len());
        fit(&mut self.product, x.len());
        let operator = system.operator;
        let r = &mut self.residual;
        let p = &mut self.direction;
        // `work` holds M r, with M the preconditioner, and later A p.
        let work = &mut self.product;
        self.lanczos.clear();
        let mut rr = norm * norm;
        let last = &mut self.last;
        loop {
            let z = precondition(system, r, work)?; // z = M r
            let rz = system.preconditioner.map_or(rr, |_| dot(operator, r, z));
            if rz <= T::zero() {
                return Err(monitor.breakdown("the preconditioner is not positive definite"));
            }
            let beta = last.map(|(_, last_rz)| rz / last_rz); // β = r·z / previous r·z
            match beta {
                None => zip(p, z, |_, z| z),
                Some(beta) => zip(p, z, |p, z| z + beta * p), // p ← z + β p
            }
            operator.apply(p, work).map_err(KrylovError::Operator)?;
            let curvature = dot(operator, p, work);
            if !curvature.is_finite() {
                return Err(monitor.breakdown("a product is not finite"));
            }
            if curvature <= T::zero() {
                return Err(monitor.breakdown("the operator is not positive definite"));
            }
            let alpha = rz / curvature; // α = r·z / p·Ap
            zip(x, p, |x, p| x + alpha * p); // x ← x + α p
            zip(r, work, |r, ap| r - alpha * ap); // r ← r − α Ap
            rr = dot(operator, r, r);

            // With α' the previous α, the Lanczos matrix has 1/α + β/α' on its diagonal and √β/α'
            // beside it.
            let beta = beta.map_or(0.0, wide);
            let before = last.map_or(1.0, |last| wide(last.0));
            self.lanczos
                .push([beta.sqrt() / before, 1.0 / wide(alpha) + beta / before]);
            *last = Some((alpha, rz));

            if !monitor.advance(rr.sqrt(), &|| x.to_vec()) {
                monitor.offer(&self.lanczos);
                return Ok(());
            }
        }
    }
}

/// Applies the preconditioner `M` to `r`, and returns `M r` in `room`. Without a preconditioner it
/// returns `r` itself.
fn precondition<'a, T>(
    system: System<'_, T>,
    r: &'a [T],
    room: &'a mut [T],
) -> Result<&'a [T], KrylovError> {
    let Some(m) = system.preconditioner else {
        return Ok(r);
    };
    m.apply(r, room).map_err(KrylovError::Operator)?;
    Ok(room)
}
