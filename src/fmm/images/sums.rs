//! Sums of the irregular solid harmonics over far images, and the translation that they stand for.
//!
//! Let `I_ℓ^m = (ℓ − m)! P_ℓ^m e^(imφ) / R^(ℓ+1)`. If the vectors `R` lead from the copies of a
//! multipole `M` to a target, those copies give the local expansion
//!
//! ```text
//! L_n^k = (−1)ⁿ Σ M_ℓ^m S_(ℓ+n)^(m+k),        S = Σ weight · I(R)
//! ```
//!
//! in `O(p⁴)` operations at degree `p`. `M` and `L` are complex, and scaled from the library's real
//! coefficients as in `moments` and `Sums::translate`.
//!
//! In an electrolyte of inverse Debye length `μ`, `I` has the further factor `k̃_ℓ e^(−μR)`, with
//! the scaled Bessel function `k̃`. Then `S` is first differentiated `n` times by the recurrences
//! of the [kernel](crate::fmm::kernel::screened), which for `μ = 0` only move its indices.
//!
//! The unit of length is the radius that separates near images from far ones. In that unit, the
//! argument `salt` is `μ`.

use crate::harmonics::{band, count, degree_of};
use num_complex::Complex64;
use std::f64::consts::{PI, SQRT_2};

/// `√((2ℓ+1) / 4π (ℓ+m)! (ℓ−m)!)`, which takes `Y_ℓm` to the harmonics that add by convolution.
fn normalisation(l: usize, m: usize) -> f64 {
    let factorial = |n: usize| (1..=n).map(|k| k as f64).product::<f64>();
    ((2 * l + 1) as f64 / (4.0 * PI * factorial(l + m) * factorial(l - m))).sqrt()
}

fn orders(degree: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..=degree).flat_map(|l| (0..=l).map(move |m| (l, m)))
}

fn sign(n: usize) -> f64 {
    if n % 2 == 1 { -1.0 } else { 1.0 }
}

/// Complex coefficients for all `m` from real ones: `factor(ℓ, m) (cos + i turn sin) / √2`.
fn complex(real: &[f64], turn: f64, factor: impl Fn(usize, usize) -> f64) -> Vec<Complex64> {
    let mut all = vec![Complex64::ZERO; real.len()];
    for (l, m) in orders(degree_of(real.len())) {
        let centre = l * l + l;
        let value = factor(l, m)
            * if m == 0 {
                real[centre].into()
            } else {
                Complex64::new(real[centre + m], turn * real[centre - m]) / SQRT_2
            };
        (all[centre - m], all[centre + m]) = (value.conj() * sign(m), value);
    }
    all
}

/// The moments `M` of a multipole that is expanded on a ball of this `radius`.
fn moments(multipole: &[f64], radius: f64) -> Vec<Complex64> {
    complex(multipole, -1.0, |l, m| {
        normalisation(l, m) * radius.powi(l as i32 + 1)
    })
}

/// The sums `S`, for each degree and order.
pub(super) struct Sums(Vec<Complex64>);

impl Sums {
    /// Converts the real sums `Σ weight · Y_ℓm / R^(ℓ+1)`.
    pub(super) fn new(real: &[f64]) -> Self {
        Self(complex(real, 1.0, |l, m| 1.0 / normalisation(l, m)))
    }

    /// Adds the potential of the far images of `multipole`, which is an expansion on `radius`, to
    /// `local`, which has the same degree and the radius 1.
    pub(super) fn translate(
        &self,
        multipole: &[f64],
        (radius, salt): (f64, f64),
        local: &mut [f64],
    ) {
        let (order, moments) = (degree_of(multipole.len()), moments(multipole, radius));
        let mut add = |(n, k): (usize, usize), sum: Complex64| {
            let sum = sum * sign(n) * normalisation(n, k) * 4.0 * PI / (2 * n + 1) as f64
                * if k > 0 { SQRT_2 } else { 1.0 };
            local[n * n + n + k] += sum.re;
            if k > 0 {
                local[n * n + n - k] += sum.im;
            }
        };
        let product = |a: &[Complex64], b: &[Complex64]| {
            a.iter().zip(b).map(|(m, s)| m * s).sum::<Complex64>()
        };
        if salt == 0.0 {
            for (n, k) in orders(order) {
                add(
                    (n, k),
                    (0..=order)
                        .map(|l| product(&moments[band(l)], &self.0[(l + n) * (l + n) + n + k..]))
                        .sum(),
                );
            }
            return;
        }
        let mut diagonal = self.0[..count(2 * order)].to_vec();
        for k in 0..=order {
            let (mut below, mut own) = (vec![Complex64::ZERO; diagonal.len()], diagonal.clone());
            for n in k..=order {
                add((n, k), product(&moments, &own));
                if n < order {
                    let back = salt * salt * (n * n - k * k) as f64 / (4.0 * (n * n) as f64 - 1.0);
                    let mut next = differentiated(&own, 0, |l, m| salt * salt * (l * l - m * m));
                    next.iter_mut()
                        .zip(&below)
                        .for_each(|(next, below)| *next -= back * below);
                    below = std::mem::replace(&mut own, next);
                }
            }
            if k < order {
                diagonal =
                    differentiated(&diagonal, 1, |l, m| -salt * salt * (l - m) * (l - m - 1.0));
            }
        }
    }
}

/// Applies `−∂/∂z` (`step` 0) or `−∂/∂x − i ∂/∂y` (`step` 1) to each term of the sums. The result
/// has one degree fewer. `lower(ℓ, m)` is the factor on degree `ℓ − 1`, times `4ℓ² − 1`.
fn differentiated(
    sums: &[Complex64],
    step: usize,
    lower: impl Fn(f64, f64) -> f64,
) -> Vec<Complex64> {
    let mut result = Vec::with_capacity(sums.len());
    for l in 0..degree_of(sums.len()) {
        let below = &sums[l.saturating_sub(1).pow(2)..l * l];
        let scale = 1.0 / (4.0 * (l * l) as f64 - 1.0);
        result.extend(
            sums[band(l + 1)][1 + step..]
                .iter()
                .take(2 * l + 1)
                .enumerate()
                .map(|(i, above)| {
                    let below = (i + step).checked_sub(1).and_then(|place| below.get(place));
                    below.map_or(*above, |below| {
                        above + scale * lower(l as f64, i as f64 - l as f64) * below
                    })
                }),
        );
    }
    result
}

/// The coefficients whose product with `Y_ℓm / R^(ℓ+1)` is half the energy of two multipoles on
/// `radius`, when `R` leads from the source to the target.
pub(super) fn correlation(source: &[f64], target: &[f64], radius: f64) -> Vec<f64> {
    let order = degree_of(source.len());
    let [source, target] = [source, target].map(|multipole| moments(multipole, radius));
    let mut all = vec![Complex64::ZERO; count(2 * order)];
    for (l, n) in (0..=order).flat_map(|l| (0..=order).map(move |n| (l, n))) {
        for (i, own) in source[band(l)].iter().enumerate() {
            let sums = all[(l + n) * (l + n) + i..]
                .iter_mut()
                .zip(&target[band(n)]);
            sums.for_each(|(sum, other)| *sum += 0.5 * sign(n) * own * other);
        }
    }
    let mut real = vec![0.0; all.len()];
    for (l, m) in orders(2 * order) {
        let value = all[l * l + l + m] / normalisation(l, m) * if m > 0 { SQRT_2 } else { 1.0 };
        (real[l * l + l - m], real[l * l + l + m]) = (-value.im, value.re);
    }
    real
}
