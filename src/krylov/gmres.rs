//! Restarted GMRES, for any nonsingular operator `A` (Saad and Schultz, 1986).
//!
//! From the residual `r`, Arnoldi's process builds an orthonormal basis `V` and a Hessenberg matrix
//! `H` with `A V_k = V_(k+1) H`. The iterate `x + V_k z` minimises `‖ ‖r‖ e₁ − H z ‖`, a problem
//! that Givens rotations keep triangular. Iteration `k` after a restart costs one matrix–vector
//! product and `2k` passes over a vector, and stores one more vector. With a preconditioner `M`,
//! `A M` takes the place of `A`.

use super::method::Method;
use super::monitor::{Monitor, wide};
use super::operator::{Borrowed, System};
use super::spectrum::Projection;
use super::vector::{dot, fit};
use super::{Convergence, KrylovError, LinearOperator, Options, Step};
use crate::parallel::{self, zip};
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
    /// The columns of `V`. Before a cycle (the iterations between two restarts), the first holds
    /// the residual.
    basis: Vec<Vec<T>>,
    /// The rotated `H`, packed by columns. Column `k` has `k + 1` entries.
    triangle: Vec<T>,
    /// Cosine and sine of each Givens rotation.
    rotations: Vec<(T, T)>,
    /// The rotated `‖r‖ e₁`; its last entry is the residual.
    target: Vec<T>,
    /// Room for `M v`.
    preconditioned: Vec<T>,
    /// `H` without the rotations, whose eigenvalues estimate those of the operator.
    hessenberg: Projection,
    /// The last column of `H` before its rotation, with the entry below the diagonal.
    last: Vec<T>,
}

impl<T: Float + Send + Sync> Default for Gmres<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Float + Send + Sync> Gmres<T> {
    /// An empty workspace. It grows by one vector for each iteration, until the first restart.
    pub fn new() -> Self {
        Self {
            basis: vec![Vec::new()],
            triangle: Vec::new(),
            rotations: Vec::new(),
            target: Vec::new(),
            preconditioned: Vec::new(),
            hessenberg: Projection::default(),
            last: Vec::new(),
        }
    }

    /// Solves `A x = b` starting from `x`, and calls `callback` after each iteration.
    ///
    /// # Errors
    /// [`KrylovError::Breakdown`] if the operator shows itself to be singular, or a product is not
    /// finite. Also if a length does not match the operator, an option or `‖b‖` is out of range,
    /// the iteration limit is reached, `callback` asks to stop, or the operator fails.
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

    /// Like `solve_with`, but with a `preconditioner` `M`: an approximate inverse of `A`, applied
    /// from the right. The residuals are still those of `A x = b`, but the estimated eigenvalues
    /// are those of `A M`.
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

    /// Adds basis vector `k + 1` and column `k` of `H`, and returns the entry below the diagonal.
    fn arnoldi(&mut self, system: System<'_, T>, k: usize) -> Result<T, KrylovError> {
        let operator = system.operator;
        if self.basis.len() == k + 1 {
            self.basis.push(Vec::new());
        }
        let (known, rest) = self.basis.split_at_mut(k + 1);
        let w = &mut rest[0];
        fit(w, known[0].len());
        let mut v = &known[k];
        if let Some(m) = system.preconditioner {
            fit(&mut self.preconditioned, v.len());
            m.apply(v, &mut self.preconditioned)
                .map_err(KrylovError::Operator)?;
            v = &self.preconditioned;
        }
        operator.apply(v, w).map_err(KrylovError::Operator)?;
        for v in known {
            let h = dot(operator, v, w); // modified Gram–Schmidt
            zip(w, v, |w, v| w - h * v);
            self.triangle.push(h);
        }
        let below = dot(operator, w, w).sqrt();
        if below > T::zero() {
            normalise(w, below);
        }
        let column = &self.triangle[self.triangle.len() - (k + 1)..];
        self.last.clear();
        self.last.extend(column.iter().chain([&below]));
        self.hessenberg.push(self.last.iter().map(|&h| wide(h)));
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

    /// `x ← x + M V z`.
    fn add_correction(&self, system: System<'_, T>, x: &mut [T]) -> Result<(), KrylovError> {
        let Some(m) = system.preconditioner else {
            self.add_combination(x);
            return Ok(());
        };
        let [mut combination, mut step] = [0; 2].map(|_| vec![T::zero(); x.len()]);
        self.add_combination(&mut combination);
        m.apply(&combination, &mut step)
            .map_err(KrylovError::Operator)?;
        zip(x, &step, |x, step| x + step);
        Ok(())
    }

    /// `x ← x + V z`, with `z` by back substitution.
    fn add_combination(&self, x: &mut [T]) {
        let mut z = self.target[..self.rotations.len()].to_vec();
        for k in (0..z.len()).rev() {
            let column = &self.triangle[k * (k + 1) / 2..][..=k];
            let weight = z[k] / column[k];
            for (z, &h) in z.iter_mut().zip(&column[..k]) {
                *z = *z - h * weight;
            }
            zip(x, &self.basis[k], |x, v| x + weight * v);
        }
    }
}

fn normalise<T: Float + Send + Sync>(vector: &mut [T], norm: T) {
    let factor = norm.recip();
    parallel::for_each_chunk(vector, parallel::GRAIN, 1, |_, chunk| {
        chunk.iter_mut().for_each(|entry| *entry = *entry * factor);
    });
}

impl<T: Float + Send + Sync> Method<T> for Gmres<T> {
    fn residual(&mut self, dimension: usize) -> &mut [T] {
        fit(&mut self.basis[0], dimension);
        self.last.clear();
        &mut self.basis[0]
    }

    /// Guesses one more iteration. The next basis vector is known, and a column of `H` is much like
    /// the one before, moved down a row.
    fn extrapolate(&mut self, system: System<'_, T>, x: &mut [T]) -> Result<bool, KrylovError> {
        let (Some(below), k) = (self.last.pop(), self.rotations.len()) else {
            return Ok(false);
        };
        self.triangle.push(T::zero());
        self.triangle.append(&mut self.last);
        if !self.eliminate(k, below) {
            return Ok(false);
        }
        // `x` already has the first `k` iterations, so only the change from the guessed one is
        // added.
        self.target[..k].fill(T::zero());
        self.add_correction(system, x)?;
        Ok(true)
    }

    fn cycle(
        &mut self,
        system: System<'_, T>,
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
            let below = self.arnoldi(system, k)?;
            if !self.eliminate(k, below) {
                return Err(
                    monitor.breakdown("the operator is singular or a product is not finite")
                );
            }
            let iterate = || {
                let mut iterate = x.to_vec();
                if self.add_correction(system, &mut iterate).is_err() {
                    iterate.fill(T::nan());
                }
                iterate
            };
            if !monitor.advance(self.target[k + 1].abs(), &iterate) {
                break;
            }
        }
        self.add_correction(system, x)?;
        monitor.offer(&self.hessenberg);
        Ok(())
    }
}
