//! The errors of a split and its window, as numbers that depend on the window's width alone.
//!
//! Between the degrees `ℓ` and `n`, sources of unit density leave the squared error `8 K^(2t−1) I / I₀²`, where `t = ℓ + n` and `I₀` is the
//! denominator of the profile `φ`. The number `I` has a part from the rest beyond the cutoff, and one from each of the two windows.

use super::split::{OVERSAMPLING, Split, WIDTHS};
use super::window;
use crate::fmm::kernel::smooth::{Radial, SMOOTH_DEGREE};
use crate::harmonics::quadrature::gauss_legendre;
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The rest is integrated over so many radians beyond the cutoff, in steps of the second number. Further out it has its asymptotic form.
const RANGE: [f64; 2] = [12.0, 0.1];

/// The parts of `I` for one width.
pub(super) struct Errors {
    /// By `t`.
    rest: Radial<f64>,
    /// By the degree of the site that has the window, and that of the other.
    window: [[f64; SMOOTH_DEGREE + 1]; SMOOTH_DEGREE + 1],
}

impl Errors {
    pub(super) fn of(width: usize) -> &'static Self {
        static ALL: [OnceLock<Errors>; *WIDTHS.end() + 1] = [const { OnceLock::new() }; _];
        ALL[width].get_or_init(|| {
            let split = Split::new(width, 1.0, 0.0);
            // The wave numbers over `K`, each with its weight and `φ I₀`.
            let wave = |(node, weight): (f64, f64)| {
                [
                    0.5 * (node + 1.0),
                    0.5 * weight,
                    split.profile(0.5 * (node + 1.0)),
                ]
            };
            let waves = Vec::from_iter(gauss_legendre(2 * width + 16).into_iter().map(wave));
            Self {
                rest: rest(&split, &waves),
                window: of_window(width, &waves),
            }
        })
    }

    /// `I`.
    pub(super) fn between(&self, source: usize, target: usize) -> f64 {
        self.rest[source + target] + self.window[source][target] + self.window[target][source]
    }
}

/// `(2/π) ∫ f² dx` from the cutoff on, where `x = Kr` and `f = ∫ φ I₀ κ^(t−1) cos(κx + (t−1)π/2) dκ` is derivative `t` of `r` times the rest.
fn rest(split: &Split, waves: &[[f64; 3]]) -> Radial<f64> {
    let ([range, step], mut sums) = (RANGE, Radial::<f64>::default());
    for point in 0..(range / step) as u32 {
        let x = split.band + step * (f64::from(point) + 0.5);
        let mut values = Radial::<f64>::default();
        for &[wave, weight, profile] in waves {
            let (mut sin, mut cos) = (wave * x).sin_cos();
            let mut size = weight * profile;
            for value in &mut values[1..] {
                *value += size * cos;
                (sin, cos, size) = (cos, -sin, size * wave);
            }
        }
        sums.iter_mut()
            .zip(values)
            .for_each(|(sum, value)| *sum += step * value * value);
    }
    // An integral of a wave at the end of the band is no larger than the wave.
    sums[0] = sums[1];
    sums.map(|sum| (2.0 * sum + 1.0 / (split.band + range)) / PI)
}

/// `∫ (φ I₀ r_ℓ / ŵ)² κ^(2n−2) dκ`, where `r_ℓ K^ℓ` is the root mean square of what the weights of derivative `ℓ` miss of a wave.
fn of_window(width: usize, waves: &[[f64; 3]]) -> [[f64; SMOOTH_DEGREE + 1]; SMOOTH_DEGREE + 1] {
    let (band, mut sums) = (
        PI / OVERSAMPLING,
        [[0.0; SMOOTH_DEGREE + 1]; SMOOTH_DEGREE + 1],
    );
    let offsets = gauss_legendre(6);
    for &[wave, weight, profile] in waves {
        for &(offset, share) in &offsets {
            let misses = window::misses(width, wave * band, 0.5 * offset);
            for (l, row) in (0..).zip(&mut sums) {
                let square =
                    0.5 * share * weight * (profile * misses[l as usize] / band.powi(l)).powi(2);
                (0..)
                    .zip(row)
                    .for_each(|(n, sum)| *sum += square * wave.powi(2 * n - 2));
            }
        }
    }
    sums
}
