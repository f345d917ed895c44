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

/// The coefficients of `function` up to `degree`, from `rings` circles of `2 rings` samples.
///
/// Exact if `function` has a degree below `2 rings − degree`. It costs `O(rings² degree)`.
pub(crate) fn project<E>(
    degree: usize,
    rings: usize,
    mut function: impl FnMut(Vec3) -> Result<f64, E>,
) -> Result<Vec<f64>, E> {
    let samples = 2 * rings;
    let angle = |k: usize| (TAU * k as f64 / samples as f64).sin_cos();
    let circle: Vec<(f64, f64)> = (0..samples).map(angle).collect();
    let mut coefficients = vec![0.0; count(degree)];
    let mut meridian = vec![0.0; count(degree)];
    for (z, weight) in gauss_legendre(rings) {
        let rho = ((1.0 - z) * (1.0 + z)).sqrt();
        let values = circle
            .iter()
            .map(|&(sin, cos)| function([rho * cos, rho * sin, z]));
        let values = values.collect::<Result<Vec<f64>, E>>()?;
        solid::regular([rho, 0.0, z], &mut meridian);
        for m in 0..=degree {
            let (mut sine, mut cosine) = (0.0, 0.0);
            for (k, value) in values.iter().enumerate() {
                let (sin, cos) = circle[k * m % samples];
                sine += value * sin;
                cosine += value * cos;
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
    Ok(coefficients)
}
