//! Derivatives of a harmonic polynomial `b` under shifts and turns, paired with an expansion `c`.
//!
//! A gradient lowers the degree by one and an infinitesimal turn keeps it. Across z both move the
//! order `m` by one, so each degree costs `O(ℓ)`.

use super::{DEGREE_LIMIT, band, degree_of};
use crate::vec3::{self, Vec3};
use std::f64::consts::SQRT_2;
use std::sync::LazyLock;

static ROOTS: LazyLock<Vec<f64>> = LazyLock::new(|| {
    (0..2 * DEGREE_LIMIT + 2)
        .map(|n| (n as f64).sqrt())
        .collect()
});

/// `c · D b` for the two real operators `D` that take the complex harmonic `R_m` of `b`'s degree to
/// `(down R_(m−1) − up R_(m+1)) / 2` and `i (down R_(m−1) + up R_(m+1)) / 2` of `c`'s.
#[inline]
fn ladder(c: &[f64], b: &[f64], steps: impl Fn(usize) -> (f64, f64)) -> [f64; 2] {
    let (own, l) = (c.len() / 2, b.len() / 2);
    let parts = |m: usize| match m {
        _ if m > own => (0.0, 0.0),
        0 => (SQRT_2 * c[own], 0.0),
        _ => (c[own + m], c[own - m]),
    };
    let (cos, sin) = parts(1);
    let zonal = -SQRT_2 * steps(0).1 * b[l];
    let mut sums = [zonal * cos, zonal * sin];
    for m in 1..=l {
        let (down, up) = steps(m);
        let below = parts(m - 1);
        let above = parts(m + 1);
        let (cos, sin) = (b[l + m], b[l - m]);
        sums[0] += cos * (down * below.0 - up * above.0) + sin * (down * below.1 - up * above.1);
        sums[1] += sin * (down * below.0 + up * above.0) - cos * (down * below.1 + up * above.1);
    }
    sums.map(|sum| 0.5 * sum)
}

/// `c · ∇b`, for the bands of degree `ℓ − 1` of `c` and `ℓ` of `b`.
pub(crate) fn gradient_band(c: &[f64], b: &[f64]) -> Vec3 {
    let (l, root) = (b.len() / 2, ROOTS.as_slice());
    let pair = |n: usize| root[n] * root[n.saturating_sub(1)];
    let [x, y] = ladder(c, b, |m| (pair(l + m), pair(l - m)));
    let z = (1..2 * l)
        .map(|k| root[k] * root[2 * l - k] * b[k] * c[k - 1])
        .sum();
    vec3::scale([x, y, z], root[2 * l + 1] / root[2 * l - 1])
}

/// `Σ weight(ℓ) c_ℓ · (∇b)_ℓ`, over the degrees that both have.
pub(crate) fn gradient(c: &[f64], b: &[f64], weight: impl Fn(usize) -> f64) -> Vec3 {
    let degrees = 0..degree_of(b.len()).min(degree_of(c.len()) + 1);
    let term = |l: usize| vec3::scale(gradient_band(&c[band(l)], &b[band(l + 1)]), weight(l));
    degrees.map(term).fold([0.0; 3], vec3::add)
}

/// The gradient at `point` of the harmonic polynomial with the coefficients `b`.
pub(crate) fn gradient_at(b: &[f64], point: Vec3) -> Vec3 {
    let mut harmonics = vec![0.0; b.len()];
    super::solid::regular(point, &mut harmonics);
    gradient(&harmonics, b, |_| 1.0)
}

/// `Σ weight(ℓ) c_ℓ · (x × ∇b)_ℓ`, over the degrees that both have.
pub(crate) fn turning(c: &[f64], b: &[f64], weight: impl Fn(usize) -> f64) -> Vec3 {
    let root = ROOTS.as_slice();
    let term = |l: usize| {
        let (c, b) = (&c[band(l)], &b[band(l)]);
        let [y, x] = ladder(c, b, |m| {
            (root[l + m] * root[l - m + 1], root[l - m] * root[l + m + 1])
        });
        let z = (1..=l)
            .map(|m| m as f64 * (b[l - m] * c[l + m] - b[l + m] * c[l - m]))
            .sum();
        vec3::scale([-x, y, z], weight(l))
    };
    (1..=degree_of(b.len().min(c.len())))
        .map(term)
        .fold([0.0; 3], vec3::add)
}
