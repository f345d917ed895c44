//! A point charge in the medium, outside all spheres.

use super::{InputError, Item};

/// A point charge in the medium. For one inside a sphere, see
/// [`Sphere::with_interior_charge`](crate::Sphere::with_interior_charge).
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointCharge {
    pub(crate) position: [f64; 3],
    pub(crate) charge: f64,
}

impl PointCharge {
    /// The charge `charge` at `position`.
    pub fn new(position: [f64; 3], charge: f64) -> Self {
        Self { position, charge }
    }

    /// The position.
    pub fn position(&self) -> [f64; 3] {
        self.position
    }

    /// The charge.
    pub fn charge(&self) -> f64 {
        self.charge
    }

    pub(crate) fn validate(&self, item: Item) -> Result<(), InputError> {
        item.require_finite("position", &self.position)?;
        item.require_finite("charge", &[self.charge])
    }
}
