//! The errors of the particle–mesh method, reduced to numbers that depend only on the window's
//! width, so that they are computed once. The kernel is split into a smooth part for the mesh and a
//! short-range *rest* that ends at a cutoff (`split.rs`). The *window* is the set of weights that
//! spread a site over the mesh, and its *width* is its number of points along an axis
//! (`window.rs`).
//!
//! Between the source degree `ℓ` and the target degree `n`, sources of unit density leave the
//! squared error `8 K^(2t−1) I / I₀²`. Here `t = ℓ + n`, `K` is the highest wave number of the
//! smooth part, and `I₀` is the denominator of the Kaiser–Bessel profile `φ` that cuts off its
//! spectrum. The number `I` has one term from the rest beyond the cutoff, and one each from the
//! windows of the source and the target.

use super::split::{OVERSAMPLING, Split, WIDTHS};
use super::window;
use crate::fmm::kernel::smooth::{DEGREES, Radial};
use crate::harmonics::quadrature::gauss_legendre;
use std::f64::consts::PI;
use std::sync::OnceLock;

/// The quadrature of the rest beyond the cutoff, as `[length, step]` in `Kr`. Further out, the
/// asymptotic form of the rest is used. The integrand oscillates with a period of at least `π`, so
/// this covers about four periods with thirty points in each.
const RANGE: [f64; 2] = [12.0, 0.1];

/// The parts of `I` for one width.
pub(super) struct Errors {
    /// The term from the rest, for each `t`.
    rest: Radial<f64>,
    /// The term from one window, by the degree of the site that is spread with it and then by the
    /// degree of the other site.
    window: [[f64; DEGREES]; DEGREES],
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

    /// The number `I` between these two degrees.
    pub(super) fn between(&self, source: usize, target: usize) -> f64 {
        self.rest[source + target] + self.window[source][target] + self.window[target][source]
    }
}

/// For each `t`, `(2/π) ∫ f² dx` from the cutoff on, where `x = Kr` and `κ = k/K`. Up to a constant
/// factor, `f = ∫ φ I₀ κ^(t−1) cos(κx + (t−1)π/2) dκ` is the `t`-th derivative of the product of
/// `r` and the rest.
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
    // The case `t = 0` would need the integral of the `f` of `t = 1`. That `f` is a wave at the
    // edge of the band, `κ = 1`, so its integral is no larger than itself.
    sums[0] = sums[1];
    sums.map(|sum| (2.0 * sum + 1.0 / (split.band + range)) / PI)
}

/// `∫ (φ I₀ r_ℓ / ŵ)² κ^(2n−2) dκ`, where `ŵ` is the window's transform, and `r_ℓ K^ℓ` is the root
/// mean square error with which the weights of derivative `ℓ` reproduce a wave.
fn of_window(width: usize, waves: &[[f64; 3]]) -> [[f64; DEGREES]; DEGREES] {
    let (band, mut sums) = (PI / OVERSAMPLING, [[0.0; DEGREES]; DEGREES]);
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
