//! The far images in an electrolyte, where every sum converges and the mean potential needs no
//! special treatment.
//!
//! One or two periodic directions are summed as [`rows`](super::rows), and three by Ewald's
//! splitting. Let `x` (`salt` in the code) be the inverse Debye length, in units of the radius
//! within which images are near, and `k̃` the scaled Bessel function. At the distance `v`,
//!
//! ```text
//! k̃_ℓ(xv) e^(−xv) / v^(2ℓ+1) = 2 / Γ(ℓ + ½) ∫₀^∞ t^2ℓ exp(−v²t² − x²/4t²) dt
//! ```
//!
//! The *smooth part* is the integral up to the splitting parameter `t = α`. Its Fourier transform
//! is that without an electrolyte, with `h² + x²/4π²` in place of the squared reciprocal vector
//! `h²`. The term `h = 0` grows with the square of the Debye length. It is kept separate, so that
//! it cancels exactly between two electrodes.

use super::ewald::{Ewald, REAL_REACH, wave_factors};
use super::terms::{self, FAR_IMAGE_RATIO};
use crate::harmonics::quadrature::gauss_legendre;
use crate::harmonics::{band, bessel, count, derivative, solid};
use crate::model::Lattice;
use crate::vec3::{self, Vec3};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// `k̃_ℓ(xv) e^(−xv)` for each degree, times [`boost`].
pub(super) fn radial(salt: f64, distance: f64) -> impl Iterator<Item = f64> {
    let x = salt * distance;
    (0_u32..)
        .zip(bessel::decaying_ratios(x))
        .scan(boost(salt) * (-x).exp(), |term, (l, ratio)| {
            Some(std::mem::replace(
                term,
                *term * ratio / f64::from(2 * l + 1),
            ))
        })
}

/// The factor by which all sums are scaled. It is the most by which screening weakens because
/// sources and targets lie off their common centre. With it, the threshold for negligible terms is
/// the same as without an electrolyte.
pub(super) fn boost(salt: f64) -> f64 {
    (FAR_IMAGE_RATIO * salt).exp()
}

/// A lattice of three vectors. Its images lie at `v = offset + n` for each lattice vector `n`, and
/// have the weight `constant + slope · v`.
pub(super) struct ScreenedLattice {
    pub(super) lattice: Lattice,
    pub(super) salt: f64,
    pub(super) offset: Vec3,
    pub(super) constant: f64,
    pub(super) slope: Vec3,
}

impl ScreenedLattice {
    /// Ewald's sum for this lattice, which supplies `α` (`split`) and the reciprocal vectors.
    fn split(&self) -> Ewald {
        Ewald::new(self.lattice, vec![(self.offset, 1.0)])
    }

    /// The Fourier transform of the smooth part at `h² = square`, divided by the cell's volume, and
    /// its logarithmic derivative with respect to `h²`.
    fn transform(&self, split: f64, square: f64) -> [f64; 2] {
        let (square, width) = (square + (self.salt / TAU).powi(2), (PI / split).powi(2));
        [
            boost(self.salt) * (-width * square).exp() / (PI * self.lattice.measure() * square),
            -width - 1.0 / square,
        ]
    }

    /// The quadrature nodes `t²` and weights for the smooth part's integral. The panels halve
    /// towards `t = 0` until screening makes the integrand negligible. The first panel must
    /// integrate powers up to 120, and the others reach rounding with half as many points.
    fn nodes(&self, split: f64) -> Vec<(f64, f64)> {
        let rules = [gauss_legendre(32), gauss_legendre(16)];
        let ends = std::iter::successors(Some(split), |high| Some(0.5 * high))
            .take(f64::MANTISSA_DIGITS as usize);
        let panel = |(k, high): (usize, f64)| {
            rules[k.min(1)].iter().map(move |(x, weight)| {
                let t = 0.25 * high * (3.0 + x);
                (
                    t * t,
                    0.25 * high * weight * (-(0.5 * self.salt / t).powi(2)).exp(),
                )
            })
        };
        ends.take_while(|high| 0.5 * self.salt / high < 2.0 * REAL_REACH)
            .enumerate()
            .flat_map(panel)
            .collect()
    }

    /// Fills the empty `values` with the radial factor of each degree in the real-space sum,
    /// without the image's weight. That is the whole kernel (for a far image only) less its smooth
    /// part.
    fn real(&self, nodes: &[(f64, f64)], distance: f64, degree: usize, values: &mut Vec<f64>) {
        values.resize(degree + 1, 0.0);
        for &(square, weight) in nodes {
            let mut term = weight * (-distance * distance * square).exp();
            for value in values.iter_mut() {
                *value += term;
                term *= square;
                if term < 1e-40 * value.abs() {
                    break;
                }
            }
        }
        let mut scale = 2.0 * boost(self.salt) / PI.sqrt();
        let mut power = if distance > 1.0 { 1.0 / distance } else { 0.0 };
        for ((l, value), whole) in (0..)
            .map(f64::from)
            .zip(values)
            .zip(radial(self.salt, distance))
        {
            *value = power * whole - scale * *value;
            (scale, power) = (scale / (l + 0.5), power / distance.max(1.0).powi(2));
        }
    }

    /// The sums for [`Sums`](super::sums::Sums), without the term `h = 0`, which [`Self::pole`]
    /// gives.
    pub(super) fn sums(&self, degree: usize) -> Vec<f64> {
        let ewald = self.split();
        let (split, waves) = (ewald.split, ewald.reciprocal());
        let nodes = self.nodes(split);
        let steps = self
            .lattice
            .within(vec3::scale(self.offset, -1.0), REAL_REACH / split);
        // `factor · (−iπ)^ℓ / (½)_ℓ` for `h` and its opposite together.
        let wave = |h: Vec3, factor: Complex64| {
            let size = 2.0 * self.transform(split, vec3::dot(h, h))[0];
            wave_factors(factor * Complex64::from_polar(size, TAU * vec3::dot(h, self.offset)))
        };
        let mut sums = terms::sum(
            steps.len() + waves.len(),
            degree,
            &|index, values| match steps.get(index) {
                Some(&step) => {
                    let vector = vec3::add(self.offset, step);
                    self.real(&nodes, vec3::norm(vector), degree, values);
                    let weight = self.constant + vec3::dot(self.slope, vector);
                    values.iter_mut().for_each(|value| *value *= weight);
                    vector
                }
                None => {
                    // A weight `v` is the derivative `i ∇ / 2π` of the transform.
                    let h = waves[index - steps.len()];
                    let slope =
                        self.transform(split, vec3::dot(h, h))[1] * vec3::dot(self.slope, h) / PI;
                    values.extend(wave(h, Complex64::new(self.constant, slope)).take(degree + 1));
                    h
                }
            },
        );
        if self.slope != [0.0; 3] {
            // The rest of that derivative falls on the harmonics, and lowers their degree.
            let lower = terms::sum(waves.len(), degree, &|index, values| {
                values.extend(
                    wave(waves[index], Complex64::new(0.0, 1.0 / TAU))
                        .skip(1)
                        .take(degree),
                );
                waves[index]
            });
            for (k, sum) in sums.iter_mut().enumerate().skip(1) {
                let (l, mut unit) = (k.isqrt(), vec![0.0; 2 * k.isqrt() + 1]);
                unit[k - l * l] = 1.0;
                *sum += vec3::dot(
                    self.slope,
                    derivative::gradient_band(&lower[band(l - 1)], &unit),
                );
            }
        }
        sums
    }

    /// The sums of the term `h = 0` for the weight's `constant` and for its `slope`. They do not
    /// depend on the offset.
    pub(super) fn pole(&self, degree: usize) -> [Vec<f64>; 2] {
        let (size, mut harmonics) = (self.transform(self.split().split, 0.0)[0], [0.0; count(1)]);
        solid::regular(self.slope, &mut harmonics);
        [0, 1].map(|l| {
            let mut sums = vec![0.0; count(degree)];
            band(l).for_each(|k| sums[k] = size * harmonics[k]);
            sums
        })
    }
}
