//! Ritz values: the extreme eigenvalues of an operator's projection on a Krylov space.
//!
//! After `k` iterations the projection is a `k × k` matrix. That of CG is tridiagonal, and its
//! extreme eigenvalues are found by bisection with Sturm counts, in `O(k)` a step. That of GMRES is
//! a Hessenberg matrix, and goes through shifted QR steps in `O(k³)`.

use num_complex::Complex64;

/// The steps of the bisection, which leave 4e-15 of its first interval. Rounding in the pivots is
/// not much less.
const HALVINGS: usize = 48;

/// An entry below the diagonal counts as zero at this share of the greatest entry, which is a few
/// dozen rounding errors.
const DEFLATION: f64 = 1e-14;

/// The most QR steps for one eigenvalue. They converge quadratically, so a few are usual, and the
/// limit only ends those that do not converge.
const QR_STEPS: usize = 60;

/// A projected matrix, stored by columns.
#[derive(Clone, Debug, Default)]
pub(super) struct Projection {
    tridiagonal: bool,
    size: usize,
    /// For a tridiagonal matrix, each column's entries above and on the diagonal. For a Hessenberg
    /// matrix, the `k + 2` entries of each column `k`.
    entries: Vec<f64>,
}

impl Projection {
    pub(super) fn tridiagonal() -> Self {
        Self {
            tridiagonal: true,
            ..Self::default()
        }
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    pub(super) fn clear(&mut self) {
        self.size = 0;
        self.entries.clear();
    }

    pub(super) fn push(&mut self, column: impl IntoIterator<Item = f64>) {
        self.size += 1;
        self.entries.extend(column);
    }

    /// The least and the greatest real part of an eigenvalue.
    pub(super) fn extremes(&self) -> Option<[f64; 2]> {
        if self.size == 0 {
            None
        } else if self.tridiagonal {
            Some(bisect(self.entries.as_chunks().0))
        } else {
            let mut matrix = vec![vec![Complex64::ZERO; self.size]; self.size];
            let places = (0..self.size).flat_map(|k| (0..k + 2).map(move |i| (i, k)));
            for ((i, k), &entry) in places
                .zip(&self.entries)
                .filter(|((i, _), _)| *i < self.size)
            {
                matrix[i][k] = entry.into();
            }
            let widen = |[low, high]: [f64; 2], x: f64| [low.min(x), high.max(x)];
            Some(
                real_parts(matrix)
                    .into_iter()
                    .fold([f64::INFINITY, f64::NEG_INFINITY], widen),
            )
        }
    }
}

/// The least and the greatest eigenvalue of a symmetric positive definite tridiagonal matrix. Each
/// of the `columns` is the entry above the diagonal, then the entry on it.
fn bisect(columns: &[[f64; 2]]) -> [f64; 2] {
    let largest = |k: usize| columns.iter().fold(0.0, |most, column| column[k].max(most));
    let mut low = [0.0; 2];
    let mut high = [largest(1) + 2.0 * largest(0); 2];
    for _ in 0..HALVINGS {
        let shift = [0, 1].map(|end| 0.5 * (low[end] + high[end]));
        // The negative pivots of T − shift count the eigenvalues below the shift.
        let (mut pivot, mut below) = ([1.0; 2], [0; 2]);
        for &[beside, diagonal] in columns {
            for end in 0..2 {
                pivot[end] = diagonal - shift[end] - beside * beside / pivot[end];
                below[end] += usize::from(pivot[end] < 0.0);
            }
        }
        for (end, wanted) in [1, columns.len()].into_iter().enumerate() {
            let side = if below[end] >= wanted {
                &mut high
            } else {
                &mut low
            };
            side[end] = shift[end];
        }
    }
    high
}

/// The real parts of the eigenvalues of a Hessenberg matrix.
fn real_parts(mut h: Vec<Vec<Complex64>>) -> Vec<f64> {
    let scale = h
        .iter()
        .flatten()
        .fold(0.0, |most, x| x.l1_norm().max(most));
    for n in (1..h.len()).rev() {
        for _ in 0..QR_STEPS {
            if h[n][n - 1].l1_norm() <= DEFLATION * scale {
                break;
            }
            // Wilkinson's shift: the eigenvalue of the last 2 × 2 block nearer to its corner.
            let half = (h[n - 1][n - 1] - h[n][n]) * 0.5;
            let root = (half * half + h[n - 1][n] * h[n][n - 1]).sqrt();
            let nearer = (half + root).norm_sqr() < (half - root).norm_sqr();
            let shift = h[n][n] + if nearer { half + root } else { half - root };
            qr_step(&mut h[..=n], shift);
        }
    }
    (0..h.len()).map(|i| h[i][i].re).collect()
}

/// `H − shift = Q R`, then `H ← R Q + shift`, on the leading square block.
fn qr_step(h: &mut [Vec<Complex64>], shift: Complex64) {
    let n = h.len();
    (0..n).for_each(|i| h[i][i] -= shift);
    let mut rotations = Vec::with_capacity(n);
    for i in 1..n {
        let (upper, lower) = h.split_at_mut(i);
        let upper = &mut upper[i - 1][i - 1..n];
        let lower = &mut lower[0][i - 1..n];
        let length = (upper[0].norm_sqr() + lower[0].norm_sqr()).sqrt();
        let (c, s) = if length > 0.0 {
            (upper[0] / length, lower[0] / length)
        } else {
            (Complex64::ONE, Complex64::ZERO)
        };
        for (a, b) in upper.iter_mut().zip(lower) {
            (*a, *b) = (c.conj() * *a + s.conj() * *b, c * *b - s * *a);
        }
        rotations.push((c, s));
    }
    for (k, (c, s)) in rotations.into_iter().enumerate() {
        for row in &mut h[..k + 2] {
            let (a, b) = (row[k], row[k + 1]);
            (row[k], row[k + 1]) = (a * c + b * s, b * c.conj() - a * s.conj());
        }
    }
    (0..n).for_each(|i| h[i][i] += shift);
}
