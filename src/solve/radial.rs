//! The derivative of the interaction energy by the radius of a sphere.
//!
//! The energy is stationary, so the charges of all other bodies stay as they are. In their
//! potential `b`, degree `ℓ` of a sphere has the energy
//!
//! ```text
//! μ c b − ½ μ g b²
//! ```
//!
//! with `c` the multipoles that it has alone, `g` its response and `μ` the pairing of
//! `discretisation`. The potential on the surface grows with the radius as the medium's regular
//! solution does.

use super::State;
use crate::fmm::FarFieldError;
use crate::harmonics::{band, band_square, bessel, dot};
use crate::model::Response;
use crate::model::response::pairing;
use std::f64::consts::PI;

/// The relative change of the radius in a central difference of `μ c` and `μ g`. It leaves their
/// derivatives about ten digits.
const STEP: f64 = 1e-5;

/// `μ`, `g` and the multipole of a unit of free charge, up to constants, for a sphere whose radius
/// is scaled by `scale`.
fn factors(response: &Response, degree: usize, scale: f64) -> [f64; 3] {
    // The regulation is scaled so that, at any potential, the surface keeps its total charge.
    let scaled = Response {
        salt: response.salt * scale,
        regulation: response.regulation / scale,
        ..response.clone()
    };
    let ratios = bessel::table(degree, scaled.salt)[degree];
    [
        scale * (ratios[0] + ratios[1]),
        scaled.given(degree as f64, ratios),
        scaled.screening(degree, ratios) / scale,
    ]
}

impl State {
    /// `r ∂U/∂r` for a sphere that keeps its free charge or its potential, with `U` the interaction
    /// energy.
    pub(crate) fn radial_slope(&self, site: usize) -> Result<f64, FarFieldError> {
        let (discretisation, problem) = (&self.discretisation, self.problem());
        let (response, radius) = (problem.response(site), discretisation.radius(site));
        let incident = &self.surrounding_potential()?[self.layout().range(site)];
        let mut alone = discretisation.forcing.isolated(site).to_vec();
        alone
            .iter_mut()
            .zip(discretisation.forcing.at_contacts(site))
            .for_each(|(c, local)| *c += local);
        let mut slope = 0.0;
        if problem.groups().of(site).is_some() {
            // A member of a group of connected conductors acts like one at a fixed potential. That
            // potential differs from the one that it has when the members are far apart.
            let potential = self.all_multipoles()[self.layout().range(site).start] + incident[0];
            slope -= 0.125 / PI
                * radius
                * (1.0 + 2.0 * response.salt)
                * (potential * potential - alone[0] * alone[0]);
            alone[0] = potential;
        }
        for l in 0..=self.layout().degree(site) {
            let [below, here, above] =
                [1.0 - STEP, 1.0, 1.0 + STEP].map(|scale| match factors(&response, l, scale) {
                    [pairing, ..] if l == 0 && problem.is_connected(site) => [pairing; 2],
                    [pairing, g, free] => [pairing * free, pairing * g],
                });
            let [free, induced] = [0, 1].map(|k| (above[k] - below[k]) / (2.0 * STEP));
            let growth = l as f64 + discretisation.surface(site).ratios(l)[0];
            if let Some(alone) = alone.get(band(l)).filter(|_| here[0] != 0.0) {
                slope += discretisation.pairing(site, l)
                    * (free / here[0] + growth)
                    * dot(alone, &incident[band(l)]);
            }
            slope -=
                radius / (4.0 * PI) * (0.5 * induced + growth * here[1]) * band_square(incident, l);
        }
        // At the high degrees of a close pair's two-body charge, `g` hardly depends on the radius
        // or on the electrolyte.
        let unscreened = Response {
            salt: 0.0,
            ..response
        };
        let weight = |l: usize| (l as f64 + 0.5) * pairing(radius, l) * unscreened.at(l as f64);
        let beyond = self.contact_charge.as_ref().map_or(0.0, |charge| {
            charge.tail_power(site, &self.multipoles, &weight)
        });
        Ok(slope - beyond)
    }
}
