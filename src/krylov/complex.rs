//! GMRES in complex arithmetic, on vectors that keep their real and imaginary parts apart.
//!
//! A real operator can then act on each part as it is. A *cycle*, the iterations between two
//! restarts, is that of [`Gmres`](super::Gmres), with complex Givens rotations of the Hessenberg
//! matrix `H`. The conjugate orthogonal form of CG would be cheaper for a complex symmetric matrix,
//! but it breaks down at once in a rotating field, whose right-hand side has `bᵀb = 0`.

use super::method::extrapolated_rate;
use super::vector::real_dot;
use crate::parallel;
use num_complex::Complex64;

/// The real and the imaginary part of a vector.
pub(crate) type Parts = [Vec<f64>; 2];

pub(crate) fn zeros(dimension: usize) -> Parts {
    [0; 2].map(|_| vec![0.0; dimension])
}

/// `x† y`.
fn dot(x: &Parts, y: &Parts) -> Complex64 {
    Complex64::new(
        real_dot(&x[0], &y[0]) + real_dot(&x[1], &y[1]),
        real_dot(&x[0], &y[1]) - real_dot(&x[1], &y[0]),
    )
}

pub(crate) fn norm(x: &Parts) -> f64 {
    x.iter()
        .map(|part| real_dot(part, part))
        .sum::<f64>()
        .sqrt()
}

/// `y += factor · x`.
fn add(y: &mut Parts, factor: Complex64, x: &Parts) {
    for (to, from, factor) in [
        (0, 0, factor.re),
        (0, 1, -factor.im),
        (1, 0, factor.im),
        (1, 1, factor.re),
    ] {
        if factor != 0.0 {
            parallel::zip(&mut y[to], &x[from], |y, x| y + factor * x);
        }
    }
}

/// Scales `x` to unit length unless it is zero, and returns the length that it had.
fn normalise(x: &mut Parts) -> f64 {
    let length = norm(x);
    if length > 0.0 {
        x.iter_mut()
            .flatten()
            .for_each(|entry| *entry *= length.recip());
    }
    length
}

/// What one cycle has achieved.
pub(crate) struct Cycle {
    /// The final residual over the initial one.
    pub(crate) reduction: f64,
    /// The norm of the operator's inverse on the Krylov space, which approaches the norm of the
    /// whole inverse from below. It is infinite if the operator is singular on that space, and the
    /// cycle then leaves no solution in `x`.
    pub(crate) amplification: f64,
}

/// The Krylov basis, which is kept between cycles to save its page faults.
#[derive(Default)]
pub(crate) struct ComplexGmres {
    basis: Vec<Parts>,
}

impl ComplexGmres {
    /// Overwrites `x`, which holds a right-hand side, with a solution whose relative residual is
    /// about `wanted`, in at most `longest` iterations. `apply(x, y)` overwrites `y` with `A x`,
    /// and `report` is told the relative residual after each iteration.
    ///
    /// If `may_guess` is set and convergence is fast, the last iteration is guessed without
    /// `apply`: its basis vector is known, and a column of `H` is much like the one before, moved
    /// down a row.
    pub(crate) fn cycle<E>(
        &mut self,
        x: &mut Parts,
        (wanted, longest, may_guess): (f64, usize, bool),
        apply: &mut dyn FnMut(&Parts, &mut Parts) -> Result<(), E>,
        report: &mut dyn FnMut(f64) -> Result<(), E>,
    ) -> Result<Cycle, E> {
        let dimension = x[0].len();
        if self.basis.is_empty() {
            self.basis.push(zeros(dimension));
        }
        std::mem::swap(&mut self.basis[0], x);
        let first = normalise(&mut self.basis[0]);
        let mut least_squares = LeastSquares {
            target: vec![Complex64::ONE],
            ..LeastSquares::default()
        };
        for k in 0..longest {
            if self.basis.len() == k + 1 {
                self.basis.push(zeros(dimension));
            }
            let (known, rest) = self.basis.split_at_mut(k + 1);
            let next = &mut rest[0];
            apply(&known[k], next)?;
            let project = |v: &Parts| {
                let h = dot(v, next);
                add(next, -h, v);
                h
            };
            let column = Vec::from_iter(known.iter().map(project));
            let below = normalise(next);
            let Some(rate) = least_squares.push(column.clone(), below) else {
                return Ok(Cycle {
                    reduction: 1.0,
                    amplification: f64::INFINITY,
                });
            };
            let reached = least_squares.residual();
            report(reached)?;
            let guessed_rate = extrapolated_rate(rate).filter(|_| may_guess);
            if reached * guessed_rate.unwrap_or(1.0) <= wanted {
                if guessed_rate.is_some() && below > 0.0 {
                    least_squares
                        .push([Complex64::ZERO].into_iter().chain(column).collect(), below);
                }
                break;
            }
        }
        let LeastSquares {
            triangle,
            mut target,
            ..
        } = least_squares;
        let reduction = target.pop().map_or(1.0, Complex64::norm);
        x.iter_mut().for_each(|part| part.fill(0.0));
        for (weight, v) in back_substitute(&triangle, target)
            .into_iter()
            .zip(&self.basis)
        {
            add(x, weight * first, v);
        }
        Ok(Cycle {
            reduction,
            amplification: inverse_norm(&triangle),
        })
    }
}

/// The small least-squares problem of GMRES, made triangular by Givens rotations.
#[derive(Default)]
struct LeastSquares {
    /// The columns of the rotated `H`.
    triangle: Vec<Vec<Complex64>>,
    /// The cosine and the sine of each rotation.
    rotations: Vec<(Complex64, f64)>,
    /// The rotated right-hand side, whose last entry is the residual.
    target: Vec<Complex64>,
}

impl LeastSquares {
    fn residual(&self) -> f64 {
        self.target[self.rotations.len()].norm()
    }

    /// Adds a `column` of `H` with the entry `below` it. Returns the factor by which the residual
    /// falls, or `None` if `H` is singular.
    fn push(&mut self, mut column: Vec<Complex64>, below: f64) -> Option<f64> {
        let k = self.rotations.len();
        for (i, &(c, s)) in self.rotations.iter().enumerate() {
            (column[i], column[i + 1]) = (
                c.conj() * column[i] + s * column[i + 1],
                c * column[i + 1] - s * column[i],
            );
        }
        let pivot = Some(column[k].norm().hypot(below)).filter(|pivot| pivot.is_normal())?;
        let (c, s) = (column[k] / pivot, below / pivot);
        column[k] = pivot.into();
        self.triangle.push(column);
        self.rotations.push((c, s));
        self.target.push(-s * self.target[k]);
        self.target[k] *= c.conj();
        Some(s)
    }
}

/// `R⁻¹ b`, for the columns of an upper triangle `R`.
fn back_substitute(triangle: &[Vec<Complex64>], mut b: Vec<Complex64>) -> Vec<Complex64> {
    for (k, column) in triangle.iter().enumerate().rev() {
        let weight = b[k] / column[k];
        b.iter_mut()
            .zip(&column[..k])
            .for_each(|(b, h)| *b -= h * weight);
        b[k] = weight;
    }
    b
}

/// `‖R⁻¹‖`, by a few steps of the power method. A small singular value stands apart, and is found
/// at once.
fn inverse_norm(triangle: &[Vec<Complex64>]) -> f64 {
    let length = |x: &[Complex64]| x.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    let (mut x, mut norm) = (vec![Complex64::ONE; triangle.len()], 1.0);
    for _ in 0..3 {
        for (k, column) in triangle.iter().enumerate() {
            x[k] = (x[k] - (0..k).map(|i| column[i].conj() * x[i]).sum::<Complex64>()) / column[k];
        }
        let before = length(&x);
        x = back_substitute(triangle, x.iter().map(|entry| entry / before).collect());
        norm = length(&x);
    }
    norm
}
