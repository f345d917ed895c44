//! The potential and the charge density on the surfaces.

use super::conversion::or_nan;
use super::{Error, Solution};
use crate::harmonics::{Basis, HarmonicsError, ROOT_4PI, SphericalHarmonics};
use crate::model::Item;
use crate::parallel::try_lazily;
use crate::solve::Side;
use crate::vec3;
use ndarray::{ArrayView1, aview1};
use std::f64::consts::PI;

/// The surface charge density at one point of a sphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChargeDensity {
    free: f64,
    total: f64,
}

impl ChargeDensity {
    /// The free charge: what a dielectric has after any regulation, or the carriers on a conductor.
    pub fn free(&self) -> f64 {
        self.free
    }

    /// The charge that polarisation brings to the surface, that of the medium included.
    pub fn bound(&self) -> f64 {
        self.total - self.free
    }

    /// Free plus bound.
    pub fn total(&self) -> f64 {
        self.total
    }
}

impl Solution {
    /// The spherical harmonic coefficients of the whole potential on a sphere's surface. Their
    /// number and order are as in [`Self::induced_charge`].
    ///
    /// The first use costs a further pass of the far field. If a far-field evaluator from another
    /// crate fails in that pass, the coefficients are NaN and the log says why.
    pub fn surface_potential(&self, sphere: usize) -> ArrayView1<'_, f64> {
        let len = self.part(self.state.all_multipoles(), sphere).len();
        or_nan(self.try_surface_potential(sphere), len)
    }

    /// Like [`Self::surface_potential`], but returns an error in place of NaN.
    ///
    /// # Errors
    /// If the far-field evaluator fails. A later call tries again.
    pub fn try_surface_potential(&self, sphere: usize) -> Result<ArrayView1<'_, f64>, Error> {
        let state = &*self.state;
        let potential = try_lazily(&self.cache.surface_potential, || {
            let both = state
                .surrounding_potential()?
                .iter()
                .zip(state.all_multipoles());
            let potential =
                Vec::from_iter(both.map(|(others, own)| (others + own) * state.potential_unit()));
            Ok::<_, Error>(potential)
        })?;
        Ok(self.part(potential, sphere))
    }

    /// The potential of a conductor, whether floating or fixed. It is `None` if `sphere` is not the
    /// index of a conductor.
    ///
    /// The potential of a floating conductor comes from [`Self::surface_potential`], and is NaN if
    /// the evaluator fails there.
    pub fn conductor_potential(&self, sphere: usize) -> Option<f64> {
        let conductor = self
            .problem()
            .spheres()
            .get(sphere)
            .filter(|sphere| sphere.conductor)?;
        Some(
            conductor
                .potential()
                .unwrap_or_else(|| self.surface_potential(sphere)[0] / ROOT_4PI),
        )
    }

    /// The free, bound and total charge density where `direction` from a sphere's centre meets its
    /// surface. A density given as coefficients or a function is truncated at the sphere's degree.
    /// At a fixed degree, patches and interior charges are truncated too.
    ///
    /// # Errors
    /// If there is no such sphere, `direction` is zero or not finite, or the far-field evaluator
    /// fails.
    pub fn charge_density(
        &self,
        sphere: usize,
        direction: [f64; 3],
    ) -> Result<ChargeDensity, Error> {
        let model = self.problem().model();
        let item = Item::Sphere(sphere);
        let body = model.spheres.get(sphere).ok_or(Error::Conflict {
            item,
            reason: "does not exist",
        })?;
        let degree = self.state.layout().degree(sphere);
        let basis = SphericalHarmonics::new(degree)?;
        let value = |coefficients: ArrayView1<'_, f64>| basis.sum(coefficients, direction);
        let normal = vec3::unit(direction).ok_or(HarmonicsError::Direction { direction })?;
        let at = |side: Side| {
            Ok::<_, Error>(
                self.state.near(sphere, side, normal, item)?.0 * self.state.potential_unit(),
            )
        };
        let mut total = at(Side::Jump)? / body.radius / (4.0 * PI * model.units.coulomb_constant());
        let mut free = body.charge / body.radius / body.radius / (4.0 * PI);
        if body.regulation() > 0.0 {
            free -= body.regulation() * at(Side::Potential)?;
        }
        if body.conductor {
            free = model.medium * total;
        } else if let Some(uneven) = &body.uneven {
            free += value(aview1(&uneven.surface_density(
                item,
                body.radius,
                degree,
            )?))?;
            // The screened interior charges are not on the surface, though the induced charge `ν`
            // stands in for them.
            if !uneven.interior.is_empty() {
                total -= value(aview1(&uneven.equivalent_density(body.radius, degree)))?
                    / body.permittivity;
            }
        }
        for source in self.state.sources_beyond(sphere) {
            let profile = |count: usize| {
                (0..count)
                    .map(|l| [(2 * l + 1) as f64 / (4.0 * PI), 0.0])
                    .collect()
            };
            let density = self
                .state
                .series_beyond((sphere, &source), normal, &profile)
                .0
                * source.charge
                / body.radius
                / body.radius;
            match source.patch {
                Some(_) => free += density,
                None => total -= density / body.permittivity,
            }
        }
        Ok(ChargeDensity { free, total })
    }
}
