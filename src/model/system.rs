//! The `Model`: the physical description of a problem, without the settings of its solve.

use super::{InputError, Item, PointCharge, Response, Sphere, Surroundings, Units};
use crate::parallel;
use crate::vec3::Vec3;
use std::f64::consts::PI;

/// The bodies, the medium and their surroundings, in the user's units.
#[derive(Clone, Debug)]
pub(crate) struct Model {
    pub(crate) spheres: Vec<Sphere>,
    pub(crate) points: Vec<PointCharge>,
    /// The relative permittivity `κ₀` of the medium.
    pub(crate) medium: f64,
    /// Whether conductors in contact form groups.
    pub(crate) joins_touching: bool,
    pub(crate) units: Units,
    pub(crate) surroundings: Surroundings,
}

impl Default for Model {
    fn default() -> Self {
        Self {
            spheres: Vec::new(),
            points: Vec::new(),
            medium: 1.0,
            joins_touching: false,
            units: Units::Gaussian,
            surroundings: Surroundings::default(),
        }
    }
}

impl Model {
    /// The number of sites: the spheres, and after them the point charges.
    pub(crate) fn sites(&self) -> usize {
        self.spheres.len() + self.points.len()
    }

    /// The centre of a site as it was given, which may be outside the periodic cell.
    #[inline]
    pub(crate) fn position(&self, site: usize) -> Vec3 {
        self.spheres.get(site).map_or_else(
            || self.points[site - self.spheres.len()].position,
            |sphere| sphere.center,
        )
    }

    /// `κ / κ₀` of a site: its permittivity over the medium's, or 1 for a point charge.
    #[inline]
    pub(crate) fn ratio(&self, site: usize) -> f64 {
        self.spheres
            .get(site)
            .map_or(1.0, |sphere| sphere.permittivity / self.medium)
    }

    /// How a site responds to a potential, apart from any fixed potential or group. `point` is the
    /// nominal radius of a point charge.
    #[inline]
    pub(crate) fn response(&self, site: usize, point: f64) -> Response {
        let sphere = self.spheres.get(site);
        let radius = sphere.map_or(point, |sphere| sphere.radius);
        let makeup = sphere.and_then(|sphere| sphere.makeup.as_deref());
        let core = |&[inner, permittivity]: &[f64; 2]| (inner / radius, permittivity / self.medium);
        Response {
            ratio: sphere.map(|sphere| sphere.permittivity / self.medium),
            regulation: makeup.map_or(0.0, |makeup| {
                4.0 * PI * self.coupling() * (makeup.regulation * radius)
            }),
            salt: radius / self.surroundings.debye_length,
            cores: makeup
                .filter(|makeup| !makeup.cores.is_empty())
                .map(|makeup| makeup.cores.iter().map(core).collect()),
        }
    }

    /// Whether the model has none of these extensions of the paper (see `docs/method.md`): an
    /// electrolyte, cores, charge regulation or groups.
    pub(crate) fn is_plain(&self) -> bool {
        !self.surroundings.has_salt()
            && self
                .spheres
                .iter()
                .flat_map(|sphere| &sphere.makeup)
                .all(|makeup| makeup.is_plain())
    }

    /// Whether conductors are joined, by their groups or by touch.
    pub(crate) fn has_groups(&self) -> bool {
        self.joins_touching || self.spheres.iter().any(|sphere| sphere.group().is_some())
    }

    /// `k / κ₀`: the potential of a unit charge at unit distance, without an electrolyte. `k` is
    /// the Coulomb constant.
    pub(crate) fn coupling(&self) -> f64 {
        self.units.coulomb_constant() / self.medium
    }

    /// The first sphere whose response may be positive, and the first whose response may be
    /// negative.
    pub(crate) fn contrasts(&self) -> [Option<usize>; 2] {
        let signs = |index: usize| match self.spheres[index].held {
            true => [true, false],
            false => self.response(index, 0.0).signs(),
        };
        [0, 1].map(|sign| (0..self.spheres.len()).find(|&index| signs(index)[sign]))
    }

    /// Checks each number by itself. Overlaps are checked later, with the geometry.
    pub(crate) fn validate(&self) -> Result<(), InputError> {
        let whole = Item::Problem;
        whole.require_positive("medium's permittivity", self.medium)?;
        whole.require_positive("Coulomb constant", self.units.coulomb_constant())?;
        whole.require_positive(
            "Coulomb constant over the medium's permittivity",
            self.coupling(),
        )?;
        whole.require(
            self.sites() <= 1 << 31,
            "number of bodies",
            self.sites() as f64,
            "at most 2³¹",
        )?;
        for (index, sphere) in self.spheres.iter().enumerate() {
            sphere.validate(Item::Sphere(index))?;
            let strength = self.coupling() * (sphere.regulation() * sphere.radius);
            Item::Sphere(index).require(
                strength <= 1e30,
                "charge regulation",
                sphere.regulation(),
                "at most 1e30 times κ₀ / k r",
            )?;
        }
        for (index, point) in self.points.iter().enumerate() {
            point.validate(Item::PointCharge(index))?;
        }
        self.surroundings.validate(&self.spheres)
    }

    /// Expands the densities that are given as functions, if there is an `accuracy`.
    pub(crate) fn expand_densities(&mut self, accuracy: Option<f64>) -> Result<(), InputError> {
        let has_function = |&index: &usize| {
            self.spheres[index]
                .uneven
                .as_ref()
                .is_some_and(|uneven| uneven.has_function())
        };
        let indices = Vec::from_iter((0..self.spheres.len()).filter(has_function));
        let expanded = parallel::map(indices.len(), 16, |k| {
            let mut uneven = self.spheres[indices[k]].uneven.clone();
            let outcome = uneven
                .iter_mut()
                .try_for_each(|own| own.expand(Item::Sphere(indices[k]), accuracy));
            outcome.map(|()| uneven)
        });
        for (index, uneven) in indices.into_iter().zip(expanded) {
            self.spheres[index].uneven = uneven?;
        }
        Ok(())
    }
}
