//! Conjugate gradients, for symmetric positive definite operators.
//!
//! An iteration costs one product and keeps three vectors. With condition number `c`, the error
//! falls at least as fast as `2 ((√c − 1) / (√c + 1))^k`.

use super::method::Method;
use super::monitor::{Monitor, wide};
use super::operator::{Lent, Product};
use super::spectrum::Projection;
use super::vector::{dot, fit, update};
use super::{Convergence, KrylovError, LinearOperator, Options, Step};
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
    lanczos: Projection,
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
        }
    }

    /// Solves `A x = b` starting from `x`, and calls `callback` after each iteration.
    ///
    /// # Errors
    /// [`KrylovError::Breakdown`] if the operator shows itself not to be positive definite, and
    /// the other [`KrylovError`]s as they describe.
    pub fn solve_with(
        &mut self,
        operator: &(impl LinearOperator<T> + ?Sized),
        b: &[T],
        x: &mut [T],
        options: Options<T>,
        mut callback: impl FnMut(&Step<'_, T>) -> ControlFlow<()>,
    ) -> Result<Convergence<T>, KrylovError> {
        self.converge(
            (&Lent(operator), operator.dimension()),
            b,
            x,
            options,
            &mut callback,
        )
    }
}

impl<T: Float + Send + Sync> Method<T> for Cg<T> {
    fn residual(&mut self, dimension: usize) -> &mut [T] {
        fit(&mut self.residual, dimension);
        &mut self.residual
    }

    fn cycle(
        &mut self,
        operator: &dyn Product<T>,
        norm: T,
        x: &mut [T],
        monitor: &mut Monitor<'_, T>,
    ) -> Result<(), KrylovError> {
        fit(&mut self.direction, x.len());
        fit(&mut self.product, x.len());
        let r = &mut self.residual;
        let p = &mut self.direction;
        let ap = &mut self.product;
        update(p, r, |_, r| r);
        self.lanczos.clear();
        let mut rr = norm * norm;
        let (mut last_alpha, mut last_beta) = (1.0, 0.0);
        loop {
            operator.multiply(p, ap).map_err(KrylovError::Operator)?;
            let curvature = dot(operator, p, ap);
            if !curvature.is_finite() {
                return Err(monitor.breakdown("a product is not finite"));
            }
            if curvature <= T::zero() {
                return Err(monitor.breakdown("the operator is not positive definite"));
            }
            let alpha = rr / curvature; // α = r·r / p·Ap
            update(x, p, |x, p| x + alpha * p); // x ← x + α p
            update(r, ap, |r, ap| r - alpha * ap); // r ← r − α Ap
            let next = dot(operator, r, r);
            let beta = next / rr; // β = r·r / previous r·r
            rr = next;

            // The Lanczos matrix has 1/α_k + β_(k−1)/α_(k−1) on its diagonal, √β/α beside it.
            let diagonal = 1.0 / wide(alpha) + last_beta / last_alpha;
            self.lanczos
                .push([f64::sqrt(last_beta) / last_alpha, diagonal]);
            (last_alpha, last_beta) = (wide(alpha), wide(beta));

            if !monitor.advance(rr.sqrt(), &|| x.to_vec()) {
                monitor.offer(&self.lanczos);
                return Ok(());
            }
            update(p, r, |p, r| r + beta * p); // p ← r + β p
        }
    }
}
