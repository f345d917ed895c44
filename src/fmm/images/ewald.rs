//! The far images of a lattice that is periodic in three directions, summed by Ewald's splitting.
//!
//! Let `γ_ℓ(x) = P(ℓ + ½, x) / x^(ℓ+½)`, where `P` is the regularised incomplete gamma function.
//! With the regular solid harmonics `R_ℓ(v) = v^ℓ Y_ℓm`, the splitting parameter `α` and the cell's
//! volume `V`,
//!
//! ```text
//! Σ_far R_ℓ(v) / v^(2ℓ+1) = Σ_v R_ℓ(v) ([v far] / v^(2ℓ+1) − α^(2ℓ+1) γ_ℓ(α²v²))
//!                         + π^(ℓ−½) / V Γ(ℓ+½) · Σ_h (−i)^ℓ R_ℓ(h) exp(−π²h²/α² + 2πi h·o) / h²
//! ```
//!
//! Here `v = o + n` runs over the lattice vectors `n` plus an offset `o`, and `h ≠ 0` over the
//! reciprocal lattice. An image is far if `|v| > 1`, which sets the unit of length. `[v far]` is 1
//! for a far image and 0 for a near one. Degree 0 has the further term `−π Y_00 / (α² V)`. With
//! that term in place of `h = 0`, the boundary is conducting, with a neutralising background and a
//! mean potential of zero (Ewald, 1921).

use super::terms::{self, Tensor, add_outer};
use crate::harmonics::{ROOT_4PI, band, degree_of};
use crate::model::Lattice;
use crate::vec3::{self, Vec3};
use num_complex::Complex64;
use std::f64::consts::{PI, TAU};

/// The greatest splitting parameter `α`. At 6, the two sums would cancel by a factor of 500 at high
/// degrees.
const GREATEST_SPLIT: f64 = 4.0;

/// The `α |v|` at which the terms of the real-space sum have fallen to rounding.
pub(super) const REAL_REACH: f64 = 6.8;
/// The `|h| / α` at which the terms of the reciprocal sum have fallen to rounding.
const RECIPROCAL_REACH: f64 = 2.3;

/// The number of terms that the series of `γ` may need. At `x = REAL_REACH²`, later ones vanish.
const SERIES: usize = 140;

/// The real part of `first · (−iπ)^ℓ / (½)_ℓ` for each degree `ℓ` from 0 on, where `(½)_ℓ` is
/// `Γ(ℓ + ½) / Γ(½)`. These are the factors on `R_ℓ(h)` in a reciprocal sum.
pub(super) fn wave_factors(first: Complex64) -> impl Iterator<Item = f64> {
    (0..).scan(first, |term, l: i32| {
        let next = *term * Complex64::new(0.0, -PI / (f64::from(l) + 0.5));
        Some(std::mem::replace(term, next).re)
    })
}

/// The weighted sum over several copies of a lattice.
pub(super) struct Ewald {
    pub(super) lattice: Lattice,
    /// The offset `o` and the weight of each copy.
    copies: Vec<(Vec3, f64)>,
    /// The splitting parameter `α`.
    pub(super) split: f64,
    /// `1 / Γ(k + 3/2)` for each `k`. The series is `γ_ℓ(x) = e^(−x) Σ_j x^j / Γ(ℓ + j + 3/2)`.
    series: [f64; SERIES],
}

impl Ewald {
    pub(super) fn new(lattice: Lattice, copies: Vec<(Vec3, f64)>) -> Self {
        // This makes the two sums equally long.
        let balanced = (REAL_REACH / RECIPROCAL_REACH).sqrt()
            * (2.0 * copies.len().max(1) as f64 / lattice.measure().powi(2)).powf(1.0 / 6.0);
        let split = balanced.min(GREATEST_SPLIT);
        let mut series = [2.0 / PI.sqrt(); SERIES];
        (1..SERIES).for_each(|l| series[l] = series[l - 1] / (l as f64 + 0.5));
        Self {
            lattice,
            copies,
            split,
            series,
        }
    }

    /// Whether the vectors come in opposite pairs. Then the odd degrees cancel, and one vector of
    /// each pair is enough for the even degrees.
    fn is_centred(&self) -> bool {
        matches!(self.copies[..], [([0.0, 0.0, 0.0], _)])
    }

    /// Fills the empty `values` with the factor on `R_ℓ(v)` in the real-space sum, times `weight`,
    /// for each `ℓ` up to `degree`. The screening is Ewald's, not an electrolyte's.
    fn screened(&self, (vector, weight): (Vec3, f64), degree: usize, values: &mut Vec<f64>) {
        let square = vec3::dot(vector, vector);
        let x = self.split * self.split * square;
        let mut gaussian = self.split * (-x).exp();
        let mut sum = self.series[degree + 1..]
            .iter()
            .rfold(0.0, |sum, term| term + x * sum);
        values.extend(self.series[..=degree].iter().rev().map(|term| {
            sum = term + x * sum;
            sum
        }));
        values.reverse();
        let (mut bare, inverse) = if square.sqrt() > 1.0 {
            (square.sqrt().recip(), square.recip())
        } else {
            (0.0, 0.0)
        };
        for value in values {
            *value = weight * (bare - gaussian * *value);
            (bare, gaussian) = (bare * inverse, gaussian * self.split * self.split);
        }
    }

    /// The vectors of the real sum, with their weights.
    fn real(&self) -> Vec<(Vec3, f64)> {
        let copy = |&(offset, weight): &(Vec3, f64)| {
            self.lattice
                .within(vec3::scale(offset, -1.0), REAL_REACH / self.split)
                .into_iter()
                .map(move |step| (vec3::add(offset, step), weight))
        };
        let all = self.copies.iter().flat_map(copy);
        if !self.is_centred() {
            return all.collect();
        }
        let doubled = |(vector, weight): (Vec3, f64)| {
            (
                vector,
                if vector == [0.0; 3] {
                    weight
                } else {
                    2.0 * weight
                },
            )
        };
        all.filter(|term| term.0 >= [0.0; 3]).map(doubled).collect()
    }

    /// One of each two opposite vectors of the reciprocal lattice.
    pub(super) fn reciprocal(&self) -> Vec<Vec3> {
        let mut all =
            Lattice::of(self.lattice.duals()).within([0.0; 3], RECIPROCAL_REACH * self.split);
        all.retain(|&h| h > [0.0; 3]);
        all
    }

    /// The factor on `R_ℓ(h)` for `h` and its opposite together, from degree 0 on.
    fn wave(&self, h: Vec3, volume: f64) -> impl Iterator<Item = f64> + use<> {
        let square = vec3::dot(h, h);
        let phases = self
            .copies
            .iter()
            .map(|&(offset, weight)| Complex64::from_polar(weight, TAU * vec3::dot(h, offset)));
        let first = phases.sum::<Complex64>() * 2.0 * (-(PI / self.split).powi(2) * square).exp()
            / (PI * volume * square);
        wave_factors(first)
    }

    /// The term of degree 0 that removes the mean potential of the real-space sum.
    fn mean(&self) -> f64 {
        -PI / (self.split * self.split * self.lattice.measure())
            * self.copies.iter().map(|copy| copy.1).sum::<f64>()
            / ROOT_4PI
    }

    /// Zeroes the odd degrees if the vectors come in opposite pairs, and otherwise does nothing.
    fn drop_odd_degrees(&self, coefficients: &mut [f64]) {
        for l in (1..=degree_of(coefficients.len()))
            .step_by(2)
            .filter(|_| self.is_centred())
        {
            coefficients[band(l)].fill(0.0);
        }
    }

    /// `Σ_far weight · Y_ℓm / v^(ℓ+1)`.
    pub(super) fn sums(&self, degree: usize) -> Vec<f64> {
        let (real, reciprocal, volume) = (self.real(), self.reciprocal(), self.lattice.measure());
        let mut sums = terms::sum(
            real.len() + reciprocal.len(),
            degree,
            &|index, radial| match real.get(index) {
                Some(&term) => {
                    self.screened(term, degree, radial);
                    term.0
                }
                None => {
                    let h = reciprocal[index - real.len()];
                    radial.extend(self.wave(h, volume).take(degree + 1));
                    h
                }
            },
        );
        sums[0] += self.mean();
        self.drop_odd_degrees(&mut sums);
        sums
    }

    /// Minus the derivative of `sums · coefficients` with respect to a strain `ε`, under which
    /// component `b` of every `v` gains `ε_ab v_a`.
    pub(super) fn virial(&self, coefficients: &[f64]) -> Tensor {
        let (real, reciprocal, volume) = (self.real(), self.reciprocal(), self.lattice.measure());
        let (degree, coefficients) = (degree_of(coefficients.len()), &mut coefficients.to_vec());
        self.drop_odd_degrees(coefficients);
        let (_, near) = terms::strain(real.len(), coefficients, &|index, radial| {
            let mut values = Vec::new();
            self.screened(real[index], degree + 1, &mut values);
            radial.extend((0..=degree).map(|l| [values[l], -(l as f64 + 0.5) * values[l + 1]]));
            real[index].0
        });
        let (energy, smooth) = terms::strain(reciprocal.len(), coefficients, &|index, radial| {
            let h = reciprocal[index];
            let slope = -(PI / self.split).powi(2) - 1.0 / vec3::dot(h, h);
            radial.extend(
                self.wave(h, volume)
                    .take(degree + 1)
                    .map(|value| [value, slope * value]),
            );
            h
        });
        // The volume grows with the trace of `ε`, and component `a` of `h` loses `ε_ab h_b`.
        let mut virial = [0, 1, 2].map(|a| [0, 1, 2].map(|b| smooth[b][a] - near[a][b]));
        for axis in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]] {
            add_outer(
                &mut virial,
                energy + self.mean() * coefficients[0],
                axis,
                axis,
            );
        }
        virial
    }
}
