//! Restarted GMRES, for any nonsingular operator.
//!
//! Arnoldi's process builds an orthonormal basis with `A V_k = V_(k+1) H`. The iterate
//! `x + V_k z` minimises `‖ ‖r‖ e₁ − H z ‖`, which Givens rotations keep triangular.
//! Iteration `k` of a cycle costs one product and `2k` passes over a vector, and keeps one more.

use super::method::Method;
use super::monitor::{Monitor, wide};
use super::operator::{Lent, Product};
use super::spectrum::Projection;
use super::vector::{dot, fit, update};
use super::{Convergence, KrylovError, LinearOperator, Options, Step};
use num_traits::Float;
use std::ops::ControlFlow;

/// Solves `A x = b` by restarted GMRES, starting from `x`.
///
/// # Errors
/// See [`Gmres::solve_with`].
pub fn gmres<T: Float + Send + Sync>(
    operator: &(impl LinearOperator<T> + ?Sized),
    b: &[T],
    x: &mut [T],
    options: Options<T>,
) -> Result<Convergence<T>, KrylovError> {
    Gmres::new().solve_with(operator, b, x, options, |_| ControlFlow::Continue(()))
}

/// The work vectors of GMRES, reusable between solves.
///
/// ```
/// use dielectric_spheres::krylov::{Gmres, Options};
/// use dielectric_spheres::ndarray::array;
/// use std::ops::ControlFlow;
///
/// let a = array![[4.0_f64, 1.0], [2.0, 3.0]];
/// let (mut workspace, mut x) = (Gmres::new(), [0.0; 2]);
/// for b in [[6.0, 8.0], [5.0, 5.0]] {
///     workspace.solve_with(&a, &b, &mut x, Options::new(1e-12), |step| {
///         println!("{}: {:e}", step.iteration(), step.residual());
///         ControlFlow::Continue(())
///     })?;
/// }
/// assert!((x[0] - 1.0).abs() < 1e-10 && (x[1] - 1.0).abs() < 1e-10);
/// # Ok::<(), dielectric_spheres::krylov::KrylovError>(())
/// ```
#[derive(Clone, Debug)]
pub struct Gmres<T = f64> {
    basis: Vec<Vec<T>>,
    /// The rotated `H`, column `k` with its `k + 1` entries after column `k − 1`.
    triangle: Vec<T>,
    /// Cosine and sine of each Givens rotation.
    rotations: Vec<(T, T)>,
    /// The rotated `‖r‖ e₁`; its last entry is the residual.
    target: Vec<T>,
    /// Room for `z`.
    weights: Vec<T>,
    hessenberg: Projection,
}

impl<T: Float + Send + Sync> Default for Gmres<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Float + Send + Sync> Gmres<T> {
    /// An empty workspace, which grows by a vector for each iteration of its longest cycle.
    pub fn new() -> Self {
        Self {
            basis: vec![Vec::new()],
            triangle: Vec::new(),
            rotations: Vec::new(),
            target: Vec::new(),
            weights: Vec::new(),
            hessenberg: Projection::default(),
        }
    }

    /// Solves `A x = b` starting from `x`, and calls `callback` after each iteration.
    ///
    /// # Errors
    /// [`KrylovError::Breakdown`] if the operator shows itself to be singular, and the other
    /// [`KrylovError`]s as they describe.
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

    /// Adds basis vector `k + 1` and column `k` of `H`, and returns the entry below the diagonal.
    fn arnoldi(&mut self, operator: &dyn Product<T>, k: usize) -> Result<T, KrylovError> {
        if self.basis.len() == k + 1 {
            self.basis.push(Vec::new());
        }
        let (known, rest) = self.basis.split_at_mut(k + 1);
        let w = &mut rest[0];
        fit(w, known[0].len());
        operator
            .multiply(&mut known[k], w)
            .map_err(KrylovError::Operator)?;
        for v in known {
            let h = dot(operator, v, w); // modified Gram–Schmidt
            update(w, v, |w, v| w - h * v);
            self.triangle.push(h);
        }
        let below = dot(operator, w, w).sqrt();
        if below > T::zero() {
            normalise(w, below);
        }
        let column = &self.triangle[self.triangle.len() - (k + 1)..];
        self.hessenberg
            .push(column.iter().chain([&below]).map(|&h| wide(h)));
        Ok(below)
    }

    /// Rotates column `k` to triangular form; false if `H` is singular or not finite.
    fn eliminate(&mut self, k: usize, below: T) -> bool {
        let start = self.triangle.len() - (k + 1);
        let column = &mut self.triangle[start..];
        let size = column.iter().fold(below, |size, &h| size.max(h.abs()));
        for (i, &(c, s)) in self.rotations.iter().enumerate() {
            let (upper, lower) = (column[i], column[i + 1]);
            (column[i], column[i + 1]) = (c * upper + s * lower, c * lower - s * upper);
        }
        let pivot = column[k].hypot(below);
        if !pivot.is_finite() || pivot <= size * T::epsilon() {
            return false;
        }
        let (c, s) = (column[k] / pivot, below / pivot);
        column[k] = pivot;
        self.rotations.push((c, s));
        let last = self.target[k];
        self.target[k] = c * last;
        self.target.push(-s * last);
        true
    }

    /// `x ← x + V z`, with `z` by back substitution.
    fn add_correction(&self, z: &mut Vec<T>, x: &mut [T]) {
        z.clear();
        z.extend_from_slice(&self.target[..self.rotations.len()]);
        for k in (0..z.len()).rev() {
            let column = &self.triangle[k * (k + 1) / 2..][..=k];
            let weight = z[k] / column[k];
            for (z, &h) in z.iter_mut().zip(&column[..k]) {
                *z = *z - h * weight;
            }
            update(x, &self.basis[k], |x, v| x + weight * v);
        }
    }
}

fn normalise<T: Float + Send + Sync>(vector: &mut [T], norm: T) {
    let factor = norm.recip();
    crate::parallel::for_each_chunk(vector, crate::parallel::GRAIN, 1, |_, chunk| {
        chunk.iter_mut().for_each(|entry| *entry = *entry * factor);
    });
}

impl<T: Float + Send + Sync> Method<T> for Gmres<T> {
    fn residual(&mut self, dimension: usize) -> &mut [T] {
        fit(&mut self.basis[0], dimension);
        &mut self.basis[0]
    }

    fn cycle(
        &mut self,
        operator: &dyn Product<T>,
        norm: T,
        x: &mut [T],
        monitor: &mut Monitor<'_, T>,
    ) -> Result<(), KrylovError> {
        normalise(&mut self.basis[0], norm);
        self.triangle.clear();
        self.rotations.clear();
        self.hessenberg.clear();
        self.target.clear();
        self.target.push(norm);
        for k in 0..monitor.restart() {
            let below = self.arnoldi(operator, k)?;
            if !self.eliminate(k, below) {
                return Err(
                    monitor.breakdown("the operator is singular or a product is not finite")
                );
            }
            let iterate = || {
                let mut iterate = x.to_vec();
                self.add_correction(&mut Vec::new(), &mut iterate);
                iterate
            };
            if !monitor.advance(self.target[k + 1].abs(), &iterate) {
                break;
            }
        }
        let mut weights = std::mem::take(&mut self.weights);
        self.add_correction(&mut weights, x);
        self.weights = weights;
        monitor.offer(&self.hessenberg);
        Ok(())
    }
}
