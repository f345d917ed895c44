//! A sphere, as the user describes it. Nothing is checked until the problem is built.

use super::density_function::DensityFunction;
use super::free_charge::{Axial, Patch, Pattern, Uneven};
use super::makeup::Makeup;
use super::{InputError, Item, PointCharge};
use crate::harmonics::Rotation;
use std::sync::Arc;

/// A dielectric or conducting sphere and its free charge.
///
/// The kinds of free charge add up, and move and turn with the sphere.
///
/// ```
/// use dielectric_spheres::Sphere;
///
/// let bead = Sphere::dielectric([0.0, 0.0, 0.0], 1.0, 2.5).with_charge(-3.0);
/// let janus = Sphere::dielectric([3.0, 0.0, 0.0], 1.0, 2.5).with_patch([0.0, 0.0, 1.0], 1.57, 1.0);
/// let electrode = Sphere::conductor([0.0, 5.0, 0.0], 2.0).with_potential(1.0);
/// # assert!(electrode.is_conductor() && !janus.is_conductor() && bead.charge() == -3.0);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Sphere {
    pub(crate) center: [f64; 3],
    pub(crate) radius: f64,
    pub(crate) permittivity: f64,
    pub(crate) conductor: bool,
    /// Whether the sphere is held at a fixed potential.
    pub(crate) held: bool,
    pub(crate) charge: f64,
    /// The fixed potential, which is used only if `held` is set.
    pub(crate) potential: f64,
    /// The free charge that is not uniform, if there is any.
    pub(crate) uneven: Option<Box<Uneven>>,
    /// The cores, the charge regulation and the group, if any of them was set.
    pub(crate) makeup: Option<Box<Makeup>>,
}

impl Sphere {
    /// An uncharged sphere with the relative permittivity `permittivity`.
    ///
    /// Zero is allowed. No flux enters such a sphere, as no current enters an insulator in a
    /// conducting medium.
    pub fn dielectric(center: [f64; 3], radius: f64, permittivity: f64) -> Self {
        Self {
            center,
            radius,
            permittivity,
            conductor: false,
            held: false,
            charge: 0.0,
            potential: 0.0,
            uneven: None,
            makeup: None,
        }
    }

    /// An uncharged, floating conductor.
    pub fn conductor(center: [f64; 3], radius: f64) -> Self {
        Self {
            conductor: true,
            ..Self::dielectric(center, radius, f64::INFINITY)
        }
    }

    /// Sets the uniform free surface charge of a dielectric, or the net charge of a floating
    /// conductor. It is a total charge, not a density.
    pub fn with_charge(mut self, charge: f64) -> Self {
        self.charge = charge;
        self
    }

    /// Fixes the potential of a conductor, relative to zero far away. The solve then finds its
    /// charge.
    pub fn with_potential(mut self, potential: f64) -> Self {
        (self.held, self.potential) = (true, potential);
        self
    }

    /// Sets a free surface charge density by its `(degree + 1)²` spherical-harmonic coefficients,
    /// in place of any earlier coefficients or function.
    ///
    /// A solve at a fixed degree drops the coefficients above that degree.
    pub fn with_free_charge(mut self, coefficients: Vec<f64>) -> Self {
        self.uneven()
            .set_pattern(Pattern::Coefficients(coefficients.into()));
        self
    }

    /// Sets a free surface charge density as a function of the unit vector from the centre, in
    /// place of any coefficients.
    ///
    /// In a solve to an accuracy, the function is [expanded](crate::harmonics::expand) to the
    /// degree that it needs, and a function that is too sharp to be resolved is an error. At a
    /// fixed degree it is sampled as by
    /// [`SphericalHarmonics`](crate::harmonics::SphericalHarmonics). [`Self::with_patch`] is exact
    /// for a sharp edge or a narrow spot.
    pub fn with_free_charge_fn(
        mut self,
        density: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static,
    ) -> Self {
        self.uneven().set_pattern(Pattern::Function(
            Arc::new(DensityFunction::new(density)),
            None,
        ));
        self
    }

    /// Adds `charge`, spread evenly over the cap within `half_angle` radians of `direction`.
    pub fn with_patch(mut self, direction: [f64; 3], half_angle: f64, charge: f64) -> Self {
        self.uneven().patches.push(Patch {
            direction,
            half_angle,
            charge,
        });
        self
    }

    /// Adds a point charge inside a dielectric sphere, at `offset` from its centre.
    pub fn with_interior_charge(mut self, offset: [f64; 3], charge: f64) -> Self {
        self.uneven()
            .interior
            .push(PointCharge::new(offset, charge));
        self
    }

    /// Makes the free surface charge density of a dielectric depend on its surface potential `φ`,
    /// as `σ₀ − regulation · φ`, where `σ₀` is the density that was given. A regulation of zero
    /// keeps the charge constant. Large values tend to the constant potential `σ₀ / regulation`.
    pub fn with_charge_regulation(mut self, regulation: f64) -> Self {
        self.makeup.get_or_insert_default().regulation = regulation;
        self
    }

    /// Adds a concentric core to a dielectric, whose own permittivity is then that of its outermost
    /// shell. Cores may come in any order. An infinite permittivity makes the core a neutral
    /// conductor.
    pub fn with_core(mut self, radius: f64, permittivity: f64) -> Self {
        let cores = &mut self.makeup.get_or_insert_default().cores;
        cores.insert(
            cores.partition_point(|core| core[0] > radius),
            [radius, permittivity],
        );
        self
    }

    /// Connects a conductor to all others with the same `group` number, as if by a thin wire. They
    /// share one potential and the sum of their charges. If one of them has a fixed potential, all
    /// have it.
    pub fn in_group(mut self, group: usize) -> Self {
        self.makeup.get_or_insert_default().group = Some(group);
        self
    }

    /// The same sphere with its centre at `center`.
    pub fn moved_to(mut self, center: [f64; 3]) -> Self {
        self.center = center;
        self
    }

    /// The same sphere with another radius. It keeps its charges, and its cores and the offsets of
    /// its interior charges scale with it. Its charge regulation scales inversely with its area.
    pub fn resized(mut self, radius: f64) -> Self {
        let factor = radius / self.radius;
        // An invalid radius scales nothing, so that validation reports the radius and not a
        // quantity derived from it.
        if factor.is_normal() && factor > 0.0 {
            self.shrink(factor);
        }
        self.radius = radius;
        self
    }

    /// The same sphere with another permittivity. Infinity makes it a conductor, and any other
    /// value a dielectric.
    pub fn with_permittivity(mut self, permittivity: f64) -> Self {
        (self.permittivity, self.conductor) = (permittivity, permittivity == f64::INFINITY);
        self
    }

    /// The same sphere rotated about its centre. Only the charges that have been added so far are
    /// rotated.
    pub fn rotated(mut self, rotation: &Rotation) -> Self {
        if let Some(uneven) = &mut self.uneven {
            uneven.rotate(rotation);
        }
        self
    }

    /// The centre.
    pub fn center(&self) -> [f64; 3] {
        self.center
    }

    /// The radius.
    pub fn radius(&self) -> f64 {
        self.radius
    }

    /// The relative permittivity, which is infinite for a conductor.
    pub fn permittivity(&self) -> f64 {
        self.permittivity
    }

    /// Whether it is a conductor.
    pub fn is_conductor(&self) -> bool {
        self.conductor
    }

    /// The charge given to [`Self::with_charge`].
    pub fn charge(&self) -> f64 {
        self.charge
    }

    /// The potential given to [`Self::with_potential`].
    pub fn potential(&self) -> Option<f64> {
        self.held.then_some(self.potential)
    }

    /// Its patches and interior charges.
    pub(crate) fn axial_sources(&self) -> impl Iterator<Item = Axial> {
        self.uneven
            .iter()
            .flat_map(|uneven| uneven.axial_sources(self.radius))
    }

    pub(crate) fn group(&self) -> Option<usize> {
        self.makeup.as_ref()?.group
    }

    #[inline]
    pub(crate) fn regulation(&self) -> f64 {
        self.makeup.as_ref().map_or(0.0, |makeup| makeup.regulation)
    }

    /// Scales the radius, and keeps every charge at its place relative to the surface.
    pub(crate) fn shrink(&mut self, factor: f64) {
        self.radius *= factor;
        self.makeup
            .iter_mut()
            .for_each(|makeup| makeup.shrink(factor));
        if let Some(uneven) = &mut self.uneven {
            uneven.shrink(factor);
        }
    }

    pub(crate) fn validate(&self, item: Item) -> Result<(), InputError> {
        item.require_finite("centre", &self.center)?;
        item.require_positive("radius", self.radius)?;
        item.require_finite("charge", &[self.charge])?;
        item.require_finite("potential", &[self.potential])?;
        let has_interior = self.uneven.iter().any(|uneven| !uneven.interior.is_empty());
        if self.conductor {
            let reason = "is a conductor, which can have neither uneven free charge nor interior \
                      charges; give its net charge with with_charge";
            item.refuse(self.uneven.is_some(), reason)?;
            item.refuse(
                self.held && self.charge != 0.0,
                "is given both a potential and a charge; give one",
            )?;
        } else {
            item.require(
                self.permittivity == 0.0
                    || (self.permittivity.is_normal() && self.permittivity > 0.0),
                "permittivity",
                self.permittivity,
                "finite and at least zero; a conductor is Sphere::conductor",
            )?;
            item.refuse(
                self.permittivity == 0.0 && has_interior,
                "has a permittivity of zero, so an interior charge would have an infinite energy; \
                 give the charge on its surface",
            )?;
            item.refuse(
                self.held,
                "is a dielectric, which cannot be held at a fixed potential; use Sphere::conductor",
            )?;
        }
        if let Some(makeup) = &self.makeup {
            makeup.validate(
                item,
                [self.radius, self.permittivity],
                self.conductor,
                has_interior,
            )?;
        }
        self.uneven
            .iter()
            .try_for_each(|uneven| uneven.validate(item, self.radius))
    }

    fn uneven(&mut self) -> &mut Uneven {
        self.uneven.get_or_insert_default()
    }
}
