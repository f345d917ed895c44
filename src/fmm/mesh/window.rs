//! The *window*: the weights that spread a site (a sphere or point charge) over the mesh points
//! along one axis, and those for each derivative with respect to its position.
//!
//! For a site at the offset `x` from the middle of its `P` points `t_j`, the weights `w_j` of the
//! `a`-th derivative should give
//!
//! ```text
//! Σ_j w_j exp(ik t_j) = (ik)^a ŵ(k) exp(ikx)
//! ```
//!
//! for all wave numbers `k` of the smooth part of the kernel. `ŵ` is the transform of a
//! Kaiser–Bessel window, which the Green's function divides out. The weights are the least-squares
//! solution, as polynomials in `x`. The derivatives of the Kaiser–Bessel window itself would have
//! far larger errors at its ends.

use super::split::{OVERSAMPLING, Split, WIDTHS, window_shape};
use crate::fmm::kernel::smooth::DEGREES;
use crate::harmonics::{dot, quadrature::gauss_legendre};
use crate::simd::Row;
use num_complex::Complex64;
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The fit weights wave numbers below this share of the highest by `1/k²`, like the potential of a
/// charged body. This keeps the error from growing with the size of the system.
const LONG_WAVES: f64 = 0.15;

/// `ŵ` of a window of this width, at the wave number `k` in radians per mesh spacing.
pub(super) fn transform(width: usize, k: f64) -> f64 {
    let shape = window_shape(width);
    let root = (shape * shape - (0.5 * k * width as f64).powi(2)).sqrt();
    root.sinh() / root * shape / shape.sinh()
}

/// For each power of `x`, the highest first, and each derivative: the coefficients at the points.
pub(super) type Weights = Vec<[Row; DEGREES]>;

/// The weights of a window of this width, fitted on first use.
pub(super) fn weights(width: usize) -> &'static Weights {
    static ALL: [OnceLock<Weights>; *WIDTHS.end() + 1] = [const { OnceLock::new() }; _];
    ALL[width].get_or_init(|| fit(width))
}

/// For each derivative, the error of its weights divided by `ŵ`, for a site at the offset `x` and a
/// wave of `k` radians per mesh spacing.
pub(super) fn misses(width: usize, k: f64, x: f64) -> [f64; DEGREES] {
    let phases = Vec::from_iter(
        (0..width).map(|j| Complex64::cis(k * (j as f64 - 0.5 * (width - 1) as f64 - x))),
    );
    std::array::from_fn(|a| {
        let weight = |j: usize| {
            weights(width)
                .iter()
                .fold(0.0, |sum, terms| sum * x + terms[a][j])
        };
        let found: Complex64 = phases
            .iter()
            .enumerate()
            .map(|(j, phase)| phase * weight(j))
            .sum();
        (found / transform(width, k) - Complex64::new(0.0, k).powi(a as i32)).norm()
    })
}

fn fit(width: usize) -> Weights {
    let split = Split::new(width, 1.0, 0.0);
    let wave = |(node, weight): (f64, f64)| {
        let share = 0.5 * (node + 1.0);
        let k = share * PI / OVERSAMPLING;
        let importance =
            split.profile(share) / transform(width, k) * (1.0 + (LONG_WAVES / share).powi(2));
        (k, weight.sqrt() * importance)
    };
    let waves = Vec::from_iter(gauss_legendre(2 * width + 8).into_iter().map(wave));
    // The real and imaginary parts of `size(k) i^turns exp(ikx)`, weighted.
    let column = |x: f64, turns: usize, size: &dyn Fn(f64) -> f64| {
        let parts = |&(k, weight): &(f64, f64)| {
            let (sin, cos) = (k * x + 0.5 * PI * turns as f64).sin_cos();
            [cos, sin].map(|part| part * weight * size(k))
        };
        Vec::from_iter(waves.iter().flat_map(parts))
    };
    let points = (0..width).map(|j| column(j as f64 - 0.5 * (width - 1) as f64, 0, &|_| 1.0));
    let solver = LeastSquares::new(points);

    // A polynomial in `x` with this many terms is as accurate as the fit.
    let terms = (2 * width + 5) / 3;
    let nodes =
        Vec::from_iter((0..terms).map(|k| 0.5 * (PI * (k as f64 + 0.5) / terms as f64).cos()));
    let mut weights = vec![[Row::ZERO; DEGREES]; terms];
    for a in 0..DEGREES {
        let size = |k: f64| k.powi(a as i32) * transform(width, k);
        let values = Vec::from_iter(nodes.iter().map(|&x| solver.solve(column(x, a, &size))));
        for j in 0..width {
            let polynomial = through(&nodes, values.iter().map(|value| value[j]).collect());
            weights
                .iter_mut()
                .zip(polynomial.iter().rev())
                .for_each(|(rows, &term)| rows[a][j] = term);
        }
    }
    weights
}

/// The coefficients of the polynomial with these `values` at the `nodes`, by Newton's divided
/// differences.
fn through(nodes: &[f64], mut values: Vec<f64>) -> Vec<f64> {
    for order in 1..nodes.len() {
        for k in (order..nodes.len()).rev() {
            values[k] = (values[k] - values[k - 1]) / (nodes[k] - nodes[k - order]);
        }
    }
    for order in (0..nodes.len() - 1).rev() {
        for k in order..nodes.len() - 1 {
            values[k] -= nodes[order] * values[k + 1];
        }
    }
    values
}

/// The QR factors of a tall matrix, by the modified Gram–Schmidt method.
struct LeastSquares {
    orthonormal: Vec<Vec<f64>>,
    /// The columns of `R`.
    triangle: Vec<Vec<f64>>,
}

impl LeastSquares {
    fn new(columns: impl Iterator<Item = Vec<f64>>) -> Self {
        let mut factors = Self {
            orthonormal: Vec::new(),
            triangle: Vec::new(),
        };
        for mut column in columns {
            let mut shares = factors.remove_from(&mut column);
            let norm = dot(&column, &column).sqrt();
            shares.push(norm);
            column.iter_mut().for_each(|entry| *entry /= norm);
            factors.orthonormal.push(column);
            factors.triangle.push(shares);
        }
        factors
    }

    /// Projects the orthonormal columns out of `vector`, and returns its component along each.
    fn remove_from(&self, vector: &mut [f64]) -> Vec<f64> {
        let remove = |column: &Vec<f64>| {
            let share = dot(column, vector);
            vector
                .iter_mut()
                .zip(column)
                .for_each(|(entry, part)| *entry -= share * part);
            share
        };
        self.orthonormal.iter().map(remove).collect()
    }

    fn solve(&self, mut wanted: Vec<f64>) -> Vec<f64> {
        let mut solution = self.remove_from(&mut wanted);
        for (k, column) in self.triangle.iter().enumerate().rev() {
            solution[k] /= column[k];
            (0..k).for_each(|above| solution[above] -= column[above] * solution[k]);
        }
        solution
    }
}
