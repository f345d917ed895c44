//! Regular solid harmonics `|x|^ℓ Y_ℓm(x / |x|)`.
//!
//! They are polynomials, and the recurrence treats them so: nothing is divided by a length, so
//! the poles and the origin are ordinary points. All up to degree `p` cost `O(p²)`.

use super::degree_of;
use crate::vec3::{self, Vec3};
use std::f64::consts::PI;

/// Calls `visit(index, value)` for each solid harmonic at `point`, up to `degree`.
#[inline]
fn visit_all(point: Vec3, degree: usize, mut visit: impl FnMut(usize, f64)) {
    let [x, y, z] = point;
    let square = vec3::dot(point, point);
    let (mut cos, mut sin) = (1.0, 0.0); // (x + iy)^m
    for m in 0..=degree {
        let mut below = 0.0;
        let mut value = diagonal(m);
        let mut last_step = 1.0;
        for l in m..=degree {
            if l > m {
                let step = step(l, m);
                (below, value) = (value, step * (z * value - square * below / last_step));
                last_step = step;
            }
            visit(l * l + l + m, value * cos);
            if m > 0 {
                visit(l * l + l - m, value * sin);
            }
        }
        (cos, sin) = (cos * x - sin * y, sin * x + cos * y);
    }
}

/// Fills `values`, whose length is a square, with the solid harmonics at `point`.
pub(crate) fn regular(point: Vec3, values: &mut [f64]) {
    visit_all(point, degree_of(values.len()), |k, value| values[k] = value);
}

/// The number of points that an [`Accumulator`] takes at once. Eight doubles fill the widest vector
/// register.
pub(crate) const BATCH: usize = 8;

/// Sums the solid harmonics over many points, with a weight for each point and degree.
pub(crate) struct Accumulator {
    /// For each order `m`: the constant `diagonal(m)`, and the two factors of the recurrence for
    /// each degree above `m`.
    recurrences: Vec<(f64, Vec<[f64; 2]>)>,
}

impl Accumulator {
    pub(crate) fn new(degree: usize) -> Self {
        let factors = |l: usize, m: usize| {
            [
                step(l, m),
                if l > m + 1 {
                    step(l, m) / step(l - 1, m)
                } else {
                    0.0
                },
            ]
        };
        Self {
            recurrences: (0..=degree)
                .map(|m| {
                    (
                        diagonal(m),
                        (m + 1..=degree + 1).map(|l| factors(l, m)).collect(),
                    )
                })
                .collect(),
        }
    }

    /// Adds to `sums` the solid harmonics of a batch of points, with a row of `weights` for each
    /// degree.
    pub(crate) fn add(&self, points: &[Vec3; BATCH], weights: &[[f64; BATCH]], sums: &mut [f64]) {
        let [x, y, z] = [0, 1, 2].map(|axis| points.map(|point| point[axis]));
        let square = points.map(|point| vec3::dot(point, point));
        let (mut cos, mut sin) = ([1.0; BATCH], [0.0; BATCH]);
        for (m, (first, factors)) in self.recurrences.iter().enumerate().take(weights.len()) {
            let (mut below, mut value) = ([0.0; BATCH], [*first; BATCH]);
            for (l, (weights, [rise, fall])) in (m..).zip(weights[m..].iter().zip(factors)) {
                let (mut even, mut odd) = (0.0, 0.0);
                for i in 0..BATCH {
                    let term = weights[i] * value[i];
                    (even, odd) = (even + term * cos[i], odd + term * sin[i]);
                    (below[i], value[i]) = (
                        value[i],
                        rise * z[i] * value[i] - fall * square[i] * below[i],
                    );
                }
                sums[l * l + l + m] += even;
                sums[l * l + l - m] += odd;
            }
            for i in 0..BATCH {
                (cos[i], sin[i]) = (cos[i] * x[i] - sin[i] * y[i], sin[i] * x[i] + cos[i] * y[i]);
            }
        }
    }
}

/// The sum of the solid harmonics at `point`, weighted by these coefficients.
pub(crate) fn sum(coefficients: &[f64], point: Vec3) -> f64 {
    let mut total = 0.0;
    visit_all(point, degree_of(coefficients.len()), |k, value| {
        total += coefficients[k] * value
    });
    total
}

/// The value and gradient at `point` of a harmonic polynomial with many degrees, all below `end`,
/// but orders up to `order` only. `coefficient(ℓ, m)` gives the cosine and the sine coefficient.
pub(crate) fn low_order_sum(
    point: Vec3,
    end: usize,
    order: usize,
    coefficient: impl Fn(usize, usize) -> [f64; 2],
) -> (f64, Vec3) {
    let [x, y, z] = point;
    let square = vec3::dot(point, point);
    let (mut total, mut gradient) = (0.0, [0.0; 3]);
    let (mut power, mut slope) = ([1.0, 0.0], [0.0; 2]); // (x + iy)^m and its derivative
    for m in 0..=order {
        // The polynomial in z and |x|², and its derivatives by both.
        let mut below = [0.0; 3];
        let mut value = [diagonal(m), 0.0, 0.0];
        let mut last_step = 1.0;
        let mut sums = [[0.0; 3]; 2];
        for l in m..end {
            if l > m {
                let step = step(l, m);
                let next = [0, 1, 2].map(|k| z * value[k] - square * below[k] / last_step);
                let next = vec3::add(next, [0.0, value[0], -below[0] / last_step]);
                (below, value, last_step) = (value, vec3::scale(next, step), step);
            }
            let weights = coefficient(l, m);
            sums = [0, 1].map(|part| vec3::add(sums[part], vec3::scale(value, weights[part])));
        }
        let [plain, by_z, by_square] = vec3::add(
            vec3::scale(sums[0], power[0]),
            vec3::scale(sums[1], power[1]),
        );
        let (cos, sin) = (sums[0][0], sums[1][0]);
        let planar = [
            cos * slope[0] + sin * slope[1],
            sin * slope[0] - cos * slope[1],
            by_z,
        ];
        total += plain;
        gradient = vec3::add(
            gradient,
            vec3::add(planar, vec3::scale(point, 2.0 * by_square)),
        );
        slope = power.map(|part| part * (m + 1) as f64);
        power = [power[0] * x - power[1] * y, power[1] * x + power[0] * y];
    }
    (total, gradient)
}

/// The constant in `Y_mm = constant · Re (x + iy)^m`.
pub(crate) fn diagonal(m: usize) -> f64 {
    let square: f64 = (1..=m)
        .map(|k| (2 * k + 1) as f64 / (2 * k) as f64)
        .product();
    (square * if m == 0 { 0.25 } else { 0.5 } / PI).sqrt()
}

/// The factor `a_ℓ` in the recurrence `R_ℓ = a_ℓ (z R_(ℓ−1) − |x|² R_(ℓ−2) / a_(ℓ−1))` of the solid
/// harmonics `R` of order `m`.
#[inline]
pub(crate) fn step(l: usize, m: usize) -> f64 {
    let (l, m) = (l as f64, m as f64);
    ((4.0 * l * l - 1.0) / (l * l - m * m)).sqrt()
}
