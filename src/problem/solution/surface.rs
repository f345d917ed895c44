//! The potential and the charge density on the surfaces.

use super::Solution;
use crate::fmm::relative;
use crate::harmonics::{Basis, SphericalHarmonics};
use crate::parallel::lazily;
use crate::problem::solve::CONSTANT;
use crate::problem::{Error, Item};
use crate::vec3;
use ndarray::ArrayView1;
use std::f64::consts::PI;

/// The surface charge density at one point of a sphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ChargeDensity {
    free: f64,
    total: f64,
}

impl ChargeDensity {
    /// The free charge: what was given to a dielectric, or the carriers on a conductor.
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
    /// The coefficients of the whole potential on a sphere's surface, as many as those of
    /// [`Self::induced_charge`].
    ///
    /// The first use costs a further pass of the far field.
    pub fn surface_potential(&self, sphere: usize) -> ArrayView1<'_, f64> {
        let (solved, layout) = (&*self.solved, self.solved.layout());
        let potential = lazily(&solved.surface_potential, || {
            let weights =
                layout.tabulate(|site, _| f64::from(site < self.problem().spheres().len()));
            let mut potential = solved.pass_over_sites(layout, |plan, locals| {
                relative::evaluate(plan, &solved.request(layout), &weights, locals)
            });
            layout.for_each(&mut potential, |site, own| {
                let applied = solved.discrete.applied(site);
                for (k, (value, multipole)) in own
                    .iter_mut()
                    .zip(&solved.complete()[layout.range(site)])
                    .enumerate()
                {
                    *value += solved
                        .contacts
                        .as_ref()
                        .map_or(0.0, |contacts| contacts.potential[layout.range(site)][k]);
                    *value = (*value + multipole + applied.get(k).unwrap_or(&0.0))
                        * solved.discrete.sources.potential;
                }
            });
            potential
        });
        self.part(potential, sphere)
    }

    /// The potential of a conductor, floating or held; `None` for any other index.
    pub fn conductor_potential(&self, sphere: usize) -> Option<f64> {
        let conductor = self
            .problem()
            .spheres()
            .get(sphere)
            .filter(|sphere| sphere.conductor)?;
        Some(
            conductor
                .potential()
                .unwrap_or_else(|| self.surface_potential(sphere)[0] / CONSTANT),
        )
    }

    /// The free, bound and total charge density where `direction` from a sphere's centre meets
    /// its surface. Given free charge counts as far as the sphere's degree resolves it.
    ///
    /// # Errors
    /// If there is no such sphere, or `direction` is zero or not finite.
    pub fn charge_density(
        &self,
        sphere: usize,
        direction: [f64; 3],
    ) -> Result<ChargeDensity, Error> {
        let scene = &self.problem().planned.scene;
        let item = Item::Sphere(sphere);
        let body = scene.spheres.get(sphere).ok_or(Error::Conflict {
            item,
            reason: "does not exist",
        })?;
        let degree = self.solved.layout().degree(sphere);
        let harmonics = SphericalHarmonics::new(degree)?.evaluate(direction)?;
        let normal = vec3::unit(direction).unwrap_or(direction);
        let (potential, gradient) = self.solved.tails(sphere, normal, item)?;
        let beyond = (2.0 * vec3::dot(normal, gradient) + potential)
            * self.solved.discrete.sources.potential
            / body.radius;
        let mut total = (harmonics.dot(&self.induced_charge(sphere)) + beyond)
            / (4.0 * PI * scene.units.coulomb_constant());
        let mut free = body.charge / body.radius / body.radius / (4.0 * PI);
        if body.conductor {
            free = scene.medium * total;
        } else if let Some(uneven) = &body.uneven {
            free += harmonics.dot(&ArrayView1::from(&uneven.surface_density(
                item,
                body.radius,
                degree,
            )?));
            // The screened interior charges are not on the surface, though `ν` stands in for them.
            total -= harmonics.dot(&ArrayView1::from(
                &uneven.equivalent_density(body.radius, degree),
            )) / body.permittivity;
        }
        Ok(ChargeDensity { free, total })
    }
}
