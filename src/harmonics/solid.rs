//! Regular solid harmonics `|x|^ℓ Y_ℓm(x / |x|)`.
//!
//! They are polynomials, and the recurrence treats them so: nothing is divided by a length, so
//! the poles and the origin are ordinary points. All up to degree `p` cost `O(p²)`.

use super::degree_of;
use crate::vec3::{self, Vec3};
use std::f64::consts::{PI, SQRT_2};

/// Calls `visit(index, value)` for each solid harmonic at `point`, up to `degree`.
#[inline]
fn visit_all(point: Vec3, degree: usize, mut visit: impl FnMut(usize, f64)) {
    let [x, y, z] = point;
    let square = vec3::dot(point, point);
    // (cos + i sin) = (x + iy)^m, and `diagonal` is the normalisation of Y_mm.
    let (mut cos, mut sin, mut diagonal) = (1.0, 0.0, (0.25 / PI).sqrt());
    for m in 0..=degree {
        let (mut below, mut value, mut last_step) = (0.0, diagonal, 1.0);
        for l in m..=degree {
            if l > m {
                let step = ((4 * l * l - 1) as f64 / (l * l - m * m) as f64).sqrt();
                (below, value) = (value, step * (z * value - square * below / last_step));
                last_step = step;
            }
            visit(l * l + l + m, value * cos);
            if m > 0 {
                visit(l * l + l - m, value * sin);
            }
        }
        (cos, sin) = (cos * x - sin * y, sin * x + cos * y);
        diagonal *= ((2 * m + 3) as f64 / (2 * m + 2) as f64).sqrt();
        diagonal *= if m == 0 { SQRT_2 } else { 1.0 };
    }
}

/// Fills `values`, whose length is a square, with the solid harmonics at `point`.
pub(crate) fn regular(point: Vec3, values: &mut [f64]) {
    visit_all(point, degree_of(values.len()), |k, value| values[k] = value);
}

/// The harmonic polynomial with these coefficients, at `point`.
pub(crate) fn sum(coefficients: &[f64], point: Vec3) -> f64 {
    let mut total = 0.0;
    visit_all(point, degree_of(coefficients.len()), |k, value| {
        total += coefficients[k] * value
    });
    total
}
