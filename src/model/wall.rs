//! A plane that bounds the medium from below or from above.

use super::{InputError, Item};

/// A half-space, as the [floor](crate::DielectricProblem::floor) or the
/// [ceiling](crate::DielectricProblem::ceiling) of the medium.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere, Wall};
///
/// let grain = Sphere::conductor([0.0, 0.0, 1.1], 1.0).with_charge(1.0);
/// let solution = DielectricProblem::new().sphere(grain).floor(Wall::electrode(0.0, 0.0)).build()?.solve()?;
/// assert!((solution.forces()[[0, 2]] + 0.47027).abs() < 1e-4);
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Wall {
    pub(crate) z: f64,
    permittivity: f64,
    pub(crate) potential: Option<f64>,
}

/// The floor and the ceiling, in the order in which they are kept.
pub(crate) const WALLS: [Item; 2] = [Item::Floor, Item::Ceiling];

impl Wall {
    /// A dielectric with its surface at the height `z`, and a relative `permittivity` that must be
    /// positive and finite.
    pub fn dielectric(z: f64, permittivity: f64) -> Self {
        Self {
            z,
            permittivity,
            potential: None,
        }
    }

    /// A conductor with its surface at the height `z`, at a fixed `potential`.
    pub fn electrode(z: f64, potential: f64) -> Self {
        Self {
            z,
            permittivity: f64::INFINITY,
            potential: Some(potential),
        }
    }

    /// The height of its surface.
    pub fn z(&self) -> f64 {
        self.z
    }

    /// The potential of an electrode, or `None` for a dielectric wall.
    pub fn potential(&self) -> Option<f64> {
        self.potential
    }

    /// The ratio `t = (κ₀ − κ_w) / (κ₀ + κ_w)` of an image charge to its source, where `κ_w` is the
    /// wall's permittivity and `κ₀` the medium's. It is −1 for an electrode.
    pub(crate) fn reflection(&self, medium: f64) -> f64 {
        2.0 / (1.0 + self.permittivity / medium) - 1.0
    }

    pub(crate) fn validate(&self, item: Item) -> Result<(), InputError> {
        item.require_finite("height", &[self.z])?;
        match self.potential {
            Some(potential) => item.require_finite("potential", &[potential]),
            None => item.require(
                self.permittivity.is_normal() && self.permittivity > 0.0,
                "permittivity",
                self.permittivity,
                "positive and finite; a conductor is Wall::electrode",
            ),
        }
    }
}
