//! Derivatives of a harmonic polynomial `b` under translations and rotations, contracted with an
//! expansion `c`. These give the force and the torque of a potential `b` on multipoles `c`.
//! Both are slices of coefficients, and the polynomial is `b(x) = Σ b_ℓm |x|^ℓ Y_ℓm(x / |x|)`.
//!
//! A gradient lowers the degree `ℓ` by one, and an infinitesimal rotation keeps it. Their x and y
//! components change the order `m` by one, so each *band* (the coefficients of one degree) costs
//! `O(ℓ)`.

use super::{DEGREE_LIMIT, band, degree_of};
use crate::vec3::{self, Vec3};
use std::f64::consts::SQRT_2;
use std::sync::OnceLock;

/// The cosine and the sine coefficient of order `m` of a band. Order 0 is multiplied by `√2`, so
/// that the x and y components can treat it like the other orders.
#[inline(always)]
fn parts(band: &[f64], m: usize) -> [f64; 2] {
    let middle = band.len() / 2;
    match m {
        0 => [SQRT_2 * band[middle], 0.0],
        _ => [band[middle + m], band[middle - m]],
    }
}

/// The real and the imaginary part of `weight · conj(low) · high`, where each pair from `parts` is
/// read as a complex number.
#[inline(always)]
fn step(weight: f64, low: [f64; 2], high: [f64; 2]) -> [f64; 2] {
    [
        weight * (high[0] * low[0] + high[1] * low[1]),
        weight * (high[1] * low[0] - high[0] * low[1]),
    ]
}

/// For order `m` of the degree `ℓ − 1`: its weights with the orders `m + 1`, `m − 1` and `m` of the
/// degree `ℓ` in the gradient.
fn gradient_weights(l: usize) -> &'static [[f64; 3]] {
    static TABLES: [OnceLock<Vec<[f64; 3]>>; DEGREE_LIMIT + 1] = [const { OnceLock::new() }; _];
    let scale = |square: usize| (square as f64 * (2 * l + 1) as f64 / (2 * l - 1) as f64).sqrt();
    let of_order = |m: usize| {
        let across = |n: usize| 0.5 * scale(n * (n + 1));
        [across(l + m), across(l - m), scale(l * l - m * m)]
    };
    TABLES[l].get_or_init(|| (0..l).map(of_order).collect())
}

/// `c · ∇b`, for the bands of degree `ℓ − 1` of `c` and `ℓ` of `b`.
#[inline(always)]
pub(crate) fn gradient_band(c: &[f64], b: &[f64]) -> Vec3 {
    let l = b.len() / 2;
    let (weights, [mut below, mut level]) = (gradient_weights(l), [parts(b, 0), parts(b, 1)]);
    let [mut x, mut y] = step(weights[0][0], parts(c, 0), level);
    let mut z = weights[0][2] * b[l] * c[l - 1];
    let own = c[l..].iter().zip(c[..l - 1].iter().rev());
    let above = b[l + 2..].iter().zip(b[..l - 1].iter().rev());
    for ((weights, own), above) in weights[1..].iter().zip(own).zip(above) {
        let [own, above] = [own, above].map(|(&cos, &sin)| [cos, sin]);
        let [cos, sin] = [0, 1].map(|k| [weights[0] * above[k], weights[1] * below[k]]);
        x += own[0] * (cos[0] - cos[1]) + own[1] * (sin[0] - sin[1]);
        y += own[0] * (sin[0] + sin[1]) - own[1] * (cos[0] + cos[1]);
        z += weights[2] * (own[0] * level[0] + own[1] * level[1]);
        (below, level) = (level, above);
    }
    [x, y, z]
}

/// `Σ weight(ℓ) c_ℓ · (∇b)_ℓ`, over the degrees that both have.
pub(crate) fn gradient(c: &[f64], b: &[f64], weight: impl Fn(usize) -> f64) -> Vec3 {
    let mut sum = [0.0; 3];
    for l in 0..degree_of(b.len()).min(degree_of(c.len()) + 1) {
        let term = gradient_band(&c[band(l)], &b[band(l + 1)]);
        sum = vec3::add(sum, vec3::scale(term, weight(l)));
    }
    sum
}

/// The gradient at `point` of the harmonic polynomial with the coefficients `b`.
pub(crate) fn gradient_at(b: &[f64], point: Vec3) -> Vec3 {
    let mut harmonics = vec![0.0; b.len()];
    super::solid::regular(point, &mut harmonics);
    gradient(&harmonics, b, |_| 1.0)
}

/// `Σ weight(ℓ) c_ℓ · (x × ∇b)_ℓ`, over the degrees that both have.
pub(crate) fn turning(c: &[f64], b: &[f64], weight: impl Fn(usize) -> f64) -> Vec3 {
    let term = |l: usize| {
        let (c, b) = (&c[band(l)], &b[band(l)]);
        let (mut x, mut y) = (0.0, 0.0);
        for m in 0..l {
            let weight = 0.5 * (((l - m) * (l + m + 1)) as f64).sqrt();
            let up = step(weight, parts(c, m), parts(b, m + 1));
            let down = step(weight, parts(b, m), parts(c, m + 1));
            (x, y) = (x + up[1] - down[1], y + up[0] - down[0]);
        }
        let z = (1..=l)
            .map(|m| m as f64 * (b[l - m] * c[l + m] - b[l + m] * c[l - m]))
            .sum();
        vec3::scale([-x, y, z], weight(l))
    };
    (1..=degree_of(b.len().min(c.len())))
        .map(term)
        .fold([0.0; 3], vec3::add)
}
