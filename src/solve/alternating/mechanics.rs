//! Dipoles, forces and torques of complex amplitudes, and how sensitive they are to errors.
//!
//! For multipoles `c` in an incident potential `b`, the product of the two amplitudes has the mean
//! `½ Re(c b*)` over a cycle. That is half the sum of the products of the real parts and of the
//! imaginary parts, so a mean force is half the sum of two steady ones. The factor ½ and the
//! medium's permittivity are applied later, in `results`. A *load* is a force and a torque.
//!
//! The *terms* of a result are the size that it would have if nothing in it cancelled.

use super::equations::{Equations, ROUNDING};
use super::refine::{Amplitudes, Purpose};
use crate::harmonics::{band_square, derivative};
use crate::krylov::complex::Parts;
use crate::model::ComplexResponse;
use crate::model::response::norm_weight;
use crate::parallel;
use crate::solve::floors::{magnitude, over};
use crate::solve::terms::Terms;
use crate::solve::truncation;
use crate::vec3::{self, Vec3};

/// The `Purpose` of a solve for dipoles, forces and torques, which are its three kinds of results.
/// Each torque is divided by its sphere's radius, to be comparable with a force.
#[derive(Default)]
pub(super) struct Mechanics {
    /// The `Terms` of the real and the imaginary part, computed once from the first nonzero
    /// charges.
    terms: Option<[Terms; 2]>,
    /// The norm that the forces would have if nothing in them cancelled.
    pub(super) uncancelled: f64,
}

impl Equations {
    /// The force and the torque that `b` exerts on the `charge` of a site, summed over the real and
    /// the imaginary part.
    fn load(&self, amplitudes: &Amplitudes, charge: &Parts, site: usize) -> [Vec3; 2] {
        let (real, layout) = (&self.parts[0], self.layout());
        let [first, second] = [0, 1].map(|part| {
            let c = &charge[part][layout.range(site)];
            let b = amplitudes.on(layout, part, site)[1];
            [
                real.surface(site).force(c, b),
                derivative::turning(c, b, |l| -real.pairing(site, l)),
            ]
        });
        [0, 1].map(|kind| vec3::add(first[kind], second[kind]))
    }

    /// The force and the torque on each sphere.
    pub(super) fn loads(&self, amplitudes: &Amplitudes) -> Vec<[Vec3; 2]> {
        parallel::map(self.layout().spheres(), self.layout().grain(), |site| {
            self.load(amplitudes, &amplitudes.totals, site)
        })
    }

    /// The size of a `charge` in the dual norm (see `norm_weight`), the 2-norm of the forces on it,
    /// and the 2-norm of its torques, each divided by its sphere's radius.
    fn norms(&self, amplitudes: &Amplitudes, charge: &Parts) -> [f64; 3] {
        let real = &self.parts[0];
        let [force, torque] = self.layout().sum(|site| {
            let [force, torque] = self.load(amplitudes, charge, site);
            [
                vec3::dot(force, force),
                vec3::dot(torque, torque) / real.radius(site).powi(2),
            ]
        });
        [real.dual_norm(charge), force.sqrt(), torque.sqrt()]
    }

    /// The typical torque on `c`, divided by the radius, for a unit potential of degree `n`.
    fn torque_weight(&self, site: usize, c: &[f64], n: usize) -> f64 {
        let real = &self.parts[0];
        match n <= self.layout().degree(site) {
            true => {
                real.pairing(site, n) / real.radius(site) * (n as f64 * band_square(c, n)).sqrt()
            }
            false => 0.0,
        }
    }
}

impl Mechanics {
    /// An estimate of the relative error that a fixed degree leaves in the polarisation's energy or
    /// in the forces; see [`mod@truncation`].
    pub(super) fn truncation(
        &mut self,
        equations: &Equations,
        amplitudes: &Amplitudes,
        responses: &[ComplexResponse],
    ) -> f64 {
        let ([_, force, _], layout) = (self.sizes(equations, amplitudes), equations.layout());
        let Some(terms) = &self.terms else {
            return f64::from(
                layout.max_degree() == 0
                    && equations.parts.iter().any(|part| part.forcing.is_some()),
            );
        };
        let [energy, omitted, square] = layout.sum(|site| {
            let (next, mut sums) = (responses[site].at(layout.degree(site) + 1).norm(), [0.0; 3]);
            for (part, own) in equations.parts.iter().enumerate() {
                let [c, b] = amplitudes.on(layout, part, site);
                let [energy, force] =
                    truncation::omitted(own, (site, &b[..c.len()]), &terms[part], next);
                let present = (0..=layout.degree(site))
                    .map(|l| own.pairing(site, l) * (band_square(c, l) * band_square(b, l)).sqrt());
                sums = [
                    sums[0] + present.sum::<f64>(),
                    sums[1] + energy,
                    sums[2] + force,
                ];
            }
            [sums[0], sums[1], sums[2] * sums[2]]
        });
        truncation::share(omitted, energy).max(truncation::share(square.sqrt(), force))
    }
}

impl Purpose for Mechanics {
    const HAS_FORCES: bool = true;

    fn sizes(&mut self, equations: &Equations, amplitudes: &Amplitudes) -> [f64; 3] {
        let layout = equations.layout();
        let [charge, force, torque] = equations.norms(amplitudes, &amplitudes.totals);
        if charge == 0.0 {
            return [0.0; 3];
        }
        let terms = self.terms.get_or_insert_with(|| {
            [0, 1].map(|part| Terms::new(&equations.parts[part], &amplitudes.totals[part]))
        });
        let [of_forces, of_torques] = layout.sum(|site| {
            let [first, second] = [0, 1].map(|part| {
                let [c, b] = amplitudes.on(layout, part, site);
                [
                    terms[part].force(&equations.parts[part], site, c, &b[..c.len()]),
                    equations.torque_weight(site, c, 1).powi(2) * band_square(b, 1),
                ]
            });
            [first[0] + second[0], first[1] + second[1]]
        });
        self.uncancelled = of_forces.sqrt();
        let force = magnitude(force * force, of_forces);
        // A dipole along its field has no torque but that of rounding.
        let noise = 100.0 * ROUNDING / equations.tolerance() * of_torques.sqrt();
        [
            charge / equations.error_factor(),
            force,
            torque.max(force).max(noise),
        ]
    }

    fn weights(
        &self,
        equations: &Equations,
        amplitudes: &Amplitudes,
        [charge, force, torque]: [f64; 3],
    ) -> Vec<f64> {
        let (real, layout) = (&equations.parts[0], equations.layout());
        amplitudes.targets.tabulate(|site, n| {
            let response = real.response(site).get(n).copied().unwrap_or(0.0);
            // The charge follows an error of the potential, and only the part that lags behind it
            // feels a torque.
            let lag = equations.response[layout.bands(site)]
                .get(n)
                .map_or(0.0, |g| over(g.im.abs(), response));
            let of_part = |part: usize| {
                let c = amplitudes.on(layout, part, site)[0];
                over(real.surface(site).force_weight(c, n), force).powi(2)
                    + over(lag * equations.torque_weight(site, c, n), torque).powi(2)
            };
            (over(response, charge).powi(2) * norm_weight(real.radius(site), n)
                + of_part(0).max(of_part(1)))
            .sqrt()
        })
    }

    fn residual(
        &self,
        equations: &Equations,
        amplitudes: &Amplitudes,
        lacking: &Parts,
        sizes: [f64; 3],
    ) -> [f64; 2] {
        let [charge, force, torque] = equations.norms(amplitudes, lacking);
        let factor = equations.error_factor();
        let greatest = equations.tolerance() / factor;
        let relative = match sizes[0] {
            0.0 => f64::from(charge > 0.0),
            size => charge / (size * factor),
        };
        // The forces and torques on the residual charge are tested only once the charge itself
        // meets the tolerance, and only while its residual is above rounding.
        if !(10.0 * ROUNDING..=greatest).contains(&relative) {
            return [relative, greatest];
        }
        [
            relative
                .max(over(force, sizes[1]))
                .max(over(torque, sizes[2])),
            greatest,
        ]
    }
}
