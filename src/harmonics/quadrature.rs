//! Gauss–Legendre quadrature, and projection on harmonics by a product rule.

use super::{count, solid};
use crate::vec3::Vec3;
use std::f64::consts::{PI, TAU};

/// The Legendre polynomials `P_0(x), P_1(x), …`.
pub(crate) fn legendre(x: f64) -> impl Iterator<Item = f64> {
    (0_u32..).scan((0.0, 1.0), move |(previous, current), n| {
        let (n, value) = (f64::from(n), *current);
        *current = ((2.0 * n + 1.0) * x * value - n * *previous) / (n + 1.0);
        *previous = value;
        Some(value)
    })
}

/// Nodes and weights on `[−1, 1]`, exact up to degree `2 points − 1`, by Newton's method.
pub(crate) fn gauss_legendre(points: usize) -> Vec<(f64, f64)> {
    let n = points as f64;
    let value_and_slope = |x: f64| {
        let last_two = legendre(x).take(points + 1);
        let (below, value) = last_two.fold((0.0, 0.0), |(_, last), next| (last, next));
        (value, n * (below - x * value) / ((1.0 - x) * (1.0 + x)))
    };
    let node = |i: usize| {
        let mut x = (PI * (i as f64 + 0.75) / (n + 0.5)).cos();
        // The guess has about two digits, and each step doubles them.
        for _ in 0..5 {
            let (value, slope) = value_and_slope(x);
            x -= value / slope;
        }
        (
            x,
            2.0 / ((1.0 - x) * (1.0 + x) * value_and_slope(x).1.powi(2)),
        )
    };
    (0..points).map(node).collect()
}

/// A quadrature on the unit sphere. Its points lie on rings at the Gauss–Legendre nodes in `z`, and
/// each ring has twice as many equally spaced azimuths as there are rings.
pub(crate) struct ProductRule {
    /// The height `z` and the weight of each ring.
    rings: Vec<(f64, f64)>,
    /// The sine and the cosine of each azimuth.
    circle: Vec<(f64, f64)>,
}

impl ProductRule {
    pub(crate) fn new(rings: usize) -> Self {
        let angle = |k: usize| (PI * k as f64 / rings as f64).sin_cos();
        Self {
            rings: gauss_legendre(rings),
            circle: (0..2 * rings).map(angle).collect(),
        }
    }

    /// The unit vectors, ring after ring.
    pub(crate) fn points(&self) -> impl Iterator<Item = Vec3> {
        self.rings.iter().flat_map(|&(z, _)| {
            let rho = ((1.0 - z) * (1.0 + z)).sqrt();
            self.circle
                .iter()
                .map(move |&(sin, cos)| [rho * cos, rho * sin, z])
        })
    }

    /// The coefficients up to `degree` of the function that has these `values` at the points.
    ///
    /// They are exact if the function has a degree below `2 rings − degree`. It costs
    /// `O(rings² degree)`.
    pub(crate) fn project(&self, degree: usize, values: &[f64]) -> Vec<f64> {
        let samples = self.circle.len();
        let mut coefficients = vec![0.0; count(degree)];
        let mut meridian = vec![0.0; count(degree)];
        for (&(z, weight), values) in self.rings.iter().zip(values.chunks(samples)) {
            solid::regular([((1.0 - z) * (1.0 + z)).sqrt(), 0.0, z], &mut meridian);
            for m in 0..=degree {
                let (mut sine, mut cosine, mut step) = (0.0, 0.0, 0);
                for value in values {
                    let (sin, cos) = self.circle[step];
                    sine += value * sin;
                    cosine += value * cos;
                    step += m;
                    if step >= samples {
                        step -= samples;
                    }
                }
                for centre in (m..=degree).map(|l| l * l + l) {
                    let factor = meridian[centre + m] * weight * TAU / samples as f64;
                    coefficients[centre + m] += factor * cosine;
                    if m > 0 {
                        coefficients[centre - m] += factor * sine;
                    }
                }
            }
        }
        coefficients
    }
}
