//! The physical description of a problem.

use super::{PointCharge, Sphere, Units};
use crate::operators::response::response;
use crate::vec3::Vec3;

/// The bodies, the medium and the applied field, in the user's units.
#[derive(Clone, Debug)]
pub(super) struct Scene {
    pub(super) spheres: Vec<Sphere>,
    pub(super) points: Vec<PointCharge>,
    pub(super) medium: f64,
    pub(super) field: Vec3,
    pub(super) units: Units,
    /// The edges of the periodic cell.
    pub(super) cell: Option<Vec3>,
    pub(super) background: bool,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            spheres: Vec::new(),
            points: Vec::new(),
            medium: 1.0,
            field: [0.0; 3],
            units: Units::Gaussian,
            cell: None,
            background: false,
        }
    }
}

impl Scene {
    /// The number of sites: the spheres, and after them the point charges.
    pub(super) fn sites(&self) -> usize {
        self.spheres.len() + self.points.len()
    }

    /// The same medium, field and units, without any bodies.
    #[cfg(feature = "mpi")]
    pub(super) fn emptied(&self) -> Self {
        Self {
            spheres: Vec::new(),
            points: Vec::new(),
            ..*self
        }
    }

    /// The centre of a site as it was given, which may be outside the periodic cell.
    #[inline]
    pub(super) fn position(&self, site: usize) -> Vec3 {
        self.spheres.get(site).map_or_else(
            || self.points[site - self.spheres.len()].position,
            |sphere| sphere.center,
        )
    }

    /// `κ / κ₀` of a site.
    #[inline]
    pub(super) fn ratio(&self, site: usize) -> f64 {
        self.spheres
            .get(site)
            .map_or(1.0, |sphere| sphere.permittivity / self.medium)
    }

    /// The response `g` of a site. A held conductor also answers with its net charge.
    #[inline]
    pub(super) fn response(&self, site: usize, degree: usize) -> f64 {
        let held = self.spheres.get(site).is_some_and(|sphere| sphere.held);
        if held {
            1.0
        } else {
            response(self.ratio(site), degree)
        }
    }

    /// `k / κ₀`: the potential of a unit charge at unit distance.
    pub(super) fn coupling(&self) -> f64 {
        self.units.coulomb_constant() / self.medium
    }
}
