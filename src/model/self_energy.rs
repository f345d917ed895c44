//! The part of a sphere's self-energy that lies above the degree of its expansion.
//!
//! A *source* is a charged patch or an interior charge. Take two with the charges `q` and `q'` and
//! the weights `w_ℓ` and `w'_ℓ` (see `free_charge.rs`), whose axes are an angle `θ` apart. In a
//! sphere with radius `r` and response `g_ℓ`, they have the energy
//! `k q q' / r · Σ w_ℓ w'_ℓ P_ℓ(cos θ) (1 − g_ℓ) / κ₀`. Here `k` is the Coulomb constant, `κ₀` the
//! medium's permittivity and `P_ℓ` the Legendre polynomial. Two interior charges have a further
//! energy, which `interior_energy` gives.
//!
//! The series is summed directly where either source is a wide patch, or a deep charge that is
//! paired with a patch. Otherwise its sum is taken from the [`images`]. An electrolyte, cores or
//! charge regulation change `g` by an amount that fades with the degree, and that part is always
//! summed directly.

use super::free_charge::{Axial, Uneven};
use super::reaction::{cap_mean, images};
use super::{Response, Sphere};
use crate::harmonics::quadrature::legendre;
use crate::harmonics::{band, bessel};
use crate::vec3;
use std::f64::consts::PI;

/// How precisely the energy of patches is computed.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Effort {
    /// For a result.
    Full,
    /// For an estimate of the error.
    Rough,
}

impl Effort {
    /// The number of terms of a patch's series, times its half-angle. The inverse square of this is
    /// the fraction of the sum that is left to extrapolation.
    fn terms_per_angle(self) -> f64 {
        match self {
            Self::Full => 2000.0,
            Self::Rough => 20.0,
        }
    }

    /// The greatest number of terms that are summed. It bounds the time, and is reached by a patch
    /// with a half-angle of 0.001 radians, or 0.01 for an estimate.
    fn most_terms(self) -> f64 {
        match self {
            Self::Full => 2e6,
            Self::Rough => 2e3,
        }
    }
}

impl Axial {
    /// The degree beyond which the weights of this source are negligible.
    fn scale(&self, effort: Effort) -> f64 {
        match self.patch {
            Some(patch) => effort.terms_per_angle() / patch.half_angle.min(1.0),
            // e⁻⁴⁰ is below rounding.
            None => -40.0 / (-self.depth).ln_1p(),
        }
    }
}

/// Two sources of one sphere, with unit charges and in a unit radius.
struct Pair<'a> {
    sources: [&'a Axial; 2],
    angle: f64,
    permittivity: f64,
    medium: f64,
}

impl Pair<'_> {
    /// The part of each term that [`Uneven::interior_energy`] already accounts for by the image in
    /// a grounded shell: `1/κ` for two interior charges, where `κ` is the sphere's permittivity,
    /// and otherwise zero.
    fn grounded(&self) -> f64 {
        if self.sources.iter().all(|source| source.patch.is_none()) {
            1.0 / self.permittivity
        } else {
            0.0
        }
    }

    /// Each degree `ℓ` from 0, with `w_ℓ w'_ℓ P_ℓ(cos θ)`.
    fn shapes(&self) -> impl Iterator<Item = (usize, f64)> {
        let [a, b] = self.sources;
        let factors = a.weights().zip(b.weights()).zip(legendre(self.angle.cos()));
        factors
            .map(|((first, second), angular)| first * second * angular)
            .enumerate()
    }

    /// `1 − g` for a *plain* sphere: one without cores, charge regulation or electrolyte.
    fn screening(&self, degree: usize) -> f64 {
        let l = degree as f64;
        (2.0 * l + 1.0) / (l * self.permittivity / self.medium + l + 1.0)
    }

    /// The terms of the series, from degree 0.
    fn terms(&self) -> impl Iterator<Item = f64> {
        self.shapes()
            .map(|(l, shape)| shape * (self.screening(l) / self.medium - self.grounded()))
    }

    /// What a `response` that is not plain adds to the terms above `degree`.
    fn departure(&self, response: &Response, degree: usize, effort: Effort) -> f64 {
        if response.is_plain() {
            return 0.0;
        }
        let last = self
            .sources
            .iter()
            .fold(effort.most_terms(), |least, source| {
                source.scale(effort).min(least)
            });
        let terms = self
            .shapes()
            .zip(bessel::decaying_ratios(response.salt))
            .skip(degree + 1)
            .take(last as usize + degree);
        terms
            .map(|((l, shape), ratio)| {
                shape * (response.screening(l, [0.0, ratio]) - self.screening(l))
            })
            .sum::<f64>()
            / self.medium
    }

    /// The sum of all terms but that of degree 0.
    fn by_images(&self, effort: Effort) -> f64 {
        let [a, b] = self.sources;
        let sum = self.permittivity + self.medium;
        let gamma = self.medium / sum;
        let gap = a.depth + b.depth - a.depth * b.depth;
        let potential = |angle| {
            let [kelvin, line] = images(gamma, gap, angle);
            (2.0 / sum - self.grounded()) * kelvin + (1.0 - 2.0 * gamma) / sum * line
        };
        let [first, second] = self
            .sources
            .map(|source| source.patch.map_or(0.0, |patch| patch.half_angle));
        let (narrow, wide) = (first.min(second), first.max(second));
        match effort {
            Effort::Full => cap_mean(narrow, self.angle, wide, |angle| {
                cap_mean(wide, angle, 0.0, potential)
            }),
            // The mean inverse distance within a disc is `16 / 3π` of its inverse radius.
            Effort::Rough => potential(self.angle.hypot(3.0 * PI / 16.0 * wide)),
        }
    }

    /// The sum of the terms above `degree`.
    fn beyond(&self, degree: usize, effort: Effort) -> f64 {
        let [a, b] = self.sources;
        let scale = a.scale(effort).min(b.scale(effort));
        if scale > effort.most_terms() || a.patch.or(b.patch).is_none() {
            return self.by_images(effort) - self.terms().skip(1).take(degree).sum::<f64>();
        }
        let last = scale as usize + 2 * degree;
        // For patches of similar size the terms fall as ℓ⁻³, so the omitted terms add up to a third
        // of the second half of those that are summed.
        let extrapolated =
            a.patch.and(b.patch).is_some() && a.scale(effort).max(b.scale(effort)) < 100.0 * scale;
        let share = |l| {
            if extrapolated && 2 * l > last {
                4.0 / 3.0
            } else {
                1.0
            }
        };
        let terms = self.terms().enumerate().take(last + 1).skip(degree + 1);
        terms.map(|(l, term)| share(l) * term).sum()
    }
}

impl Uneven {
    /// The self-energy, divided by the Coulomb constant `k`, of the patches and interior charges at
    /// all degrees above `degree`.
    pub(crate) fn energy_beyond(
        &self,
        (sphere, response): (&Sphere, &Response),
        medium: f64,
        degree: usize,
        effort: Effort,
    ) -> f64 {
        let sources = Vec::from_iter(sphere.axial_sources());
        let mut energy = 0.0;
        for (i, a) in sources.iter().enumerate() {
            for (k, b) in sources[..=i].iter().enumerate() {
                let sine = vec3::norm(vec3::cross(a.axis, b.axis));
                let pair = Pair {
                    sources: [a, b],
                    angle: sine.atan2(vec3::dot(a.axis, b.axis)),
                    permittivity: sphere.permittivity,
                    medium,
                };
                let share = if k == i { 0.5 } else { 1.0 };
                energy += share
                    * a.charge
                    * (b.charge / sphere.radius)
                    * (pair.beyond(degree, effort) + pair.departure(response, degree, effort));
            }
        }
        energy
    }

    /// The energy of the interior charges less that of their equivalent surface charge, times the
    /// sphere's permittivity over the Coulomb constant. This difference is the energy of the same
    /// charges inside a grounded shell, whose images are summed up to `degree`.
    pub(crate) fn interior_energy(&self, radius: f64, degree: usize) -> f64 {
        let mut energy = 0.0;
        for (k, a) in self.interior.iter().enumerate() {
            for b in &self.interior[..k] {
                let distance =
                    vec3::norm(vec3::scale(vec3::sub(a.position, b.position), 1.0 / radius));
                energy += a.charge * (b.charge / radius) / distance;
            }
        }
        let density = self.equivalent_density(radius, degree);
        for l in 0..=degree {
            let square: f64 = density[band(l)]
                .iter()
                .map(|sigma| (sigma * radius * radius).powi(2))
                .sum();
            energy -= 2.0 * PI / (2 * l + 1) as f64 * square / radius;
        }
        energy
    }
}
