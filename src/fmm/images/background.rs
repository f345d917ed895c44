//! The part of Ewald's potential that is not harmonic, which comes from the neutralising
//! background.
//!
//! A unit charge at `y` adds `2π |x − y|² / 3V` at `x`, where `V` is the volume of the cell. No
//! translation can carry this term, but three moments of the sources give its sum exactly.

use crate::fmm::Request;
use crate::geometry::{Ball, Geometry};
use crate::harmonics::ROOT_4PI;
use crate::vec3::{self, Vec3};
use std::f64::consts::PI;

/// The moments of the sources' charge `q`, with the position `y` measured from `origin`.
pub(super) struct Background {
    origin: Vec3,
    /// `∫ dq`.
    charge: f64,
    /// `∫ y dq`.
    moment: Vec3,
    /// `∫ |y|² dq`.
    spread: f64,
    /// `2π / 3V`.
    factor: f64,
}

impl Background {
    pub(super) fn new(geometry: &Geometry, request: &Request<'_>, origin: Vec3) -> Self {
        let [charge, spread, moment @ ..] = request.source_layout.sum(|source| {
            let Ball { center, radius } = geometry.sources().balls()[source];
            let multipole = request.multipole(source);
            let y = vec3::sub(center, origin);
            let charge = multipole[0] * radius / ROOT_4PI;
            let dipole = [3, 1, 2].map(|k| {
                multipole.get(k).unwrap_or(&0.0) * radius * radius * 3.0_f64.sqrt() / ROOT_4PI
            });
            let [a, b, c] = vec3::add(vec3::scale(y, charge), dipole);
            [
                charge,
                charge * (vec3::dot(y, y) + radius * radius) + 2.0 * vec3::dot(y, dipole),
                a,
                b,
                c,
            ]
        });
        Self {
            origin,
            charge,
            moment,
            spread,
            factor: 2.0 * PI / (3.0 * geometry.repeats.lattice.measure()),
        }
    }

    /// Adds the background's potential to each target. On a sphere it has degrees 0 and 1 only.
    pub(super) fn add_potential(
        &self,
        geometry: &Geometry,
        request: &Request<'_>,
        locals: &mut [f64],
    ) {
        request.target_layout.for_each(locals, |target, local| {
            let Ball { center, radius } = geometry.targets().balls()[target];
            let x = vec3::sub(center, self.origin);
            let mean = self.charge * (vec3::dot(x, x) + radius * radius)
                - 2.0 * vec3::dot(x, self.moment)
                + self.spread;
            let slope = vec3::scale(
                vec3::sub(vec3::scale(x, self.charge), self.moment),
                2.0 * radius / 3.0_f64.sqrt(),
            );
            local
                .iter_mut()
                .zip([mean, slope[1], slope[2], slope[0]])
                .for_each(|(b, term)| *b += ROOT_4PI * self.factor * term);
        });
    }

    /// The energy of the sources in this potential.
    pub(super) fn energy(&self) -> f64 {
        self.factor * (self.charge * self.spread - vec3::dot(self.moment, self.moment))
    }
}
