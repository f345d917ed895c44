//! The *features* of a sphere's free charge are the edges of its patches and its interior charges.
//! This file finds how near each comes to a neighbour, and from that the degree `ℓ` and the order
//! `m` to which the two-body problem of the pair (their *contact*) has to resolve the feature.

use crate::model::{Axial, Sphere};
use crate::vec3::{self, Vec3};

/// The multipoles of a patch fall as a power of the degree. Over the degrees that a sphere has,
/// that is modelled as an exponential decay at this rate.
const PATCH_DECAY: f64 = 0.15;

/// The point of a patch's edge that is nearest to a neighbour, or an interior charge.
pub(super) struct Feature {
    /// The distance from the neighbour's centre, in radii of the feature's own sphere.
    pub(super) distance: f64,
    /// The distance from the neighbour's surface, in the same unit.
    clearance: f64,
    /// The sine of the angle between the feature's axis of symmetry and the direction of the
    /// neighbour. It bounds the orders that the feature has about that direction.
    sine: f64,
    /// The fall of the logarithm of its multipoles from one degree to the next.
    pub(super) decay: f64,
    is_edge: bool,
}

impl Feature {
    /// The degree and the order to which the feature has to be resolved for an error of
    /// `exp(−exponent)`.
    pub(super) fn reach(&self, exponent: f64) -> [f64; 2] {
        // The feature's image in the neighbour is twice the clearance away, and the contact is
        // about the square root of that away.
        let resolved = exponent * (0.6 / self.clearance + 2.0 / self.clearance.min(1.0).sqrt());
        // On the contact itself, the force of an edge converges as the power −3/2 of the degree.
        let unresolved = if self.is_edge {
            (exponent / 1.5).exp()
        } else {
            1.2 * exponent / self.decay
        };
        let degree = resolved.min(unresolved);
        // The kernel of a contact falls as `exp(−m²/ℓ)` with the order `m`, on both ends of it.
        [
            degree,
            (0.45 * (exponent * degree).sqrt()).min(degree * self.sine),
        ]
    }
}

/// The fall of the logarithm of a source's multipoles from one degree to the next.
fn decay(source: &Axial) -> f64 {
    source
        .patch
        .map_or(-(-source.depth).ln_1p(), |_| PATCH_DECAY)
}

/// The slowest `decay` of the sources on a sphere; infinite without patches and interior charges.
pub(super) fn slowest_decay(sphere: &Sphere) -> f64 {
    sphere
        .axial_sources()
        .map(|source| decay(&source))
        .fold(f64::INFINITY, f64::min)
}

/// The features of a sphere, as seen by a neighbour in this `direction`. `reach` is the distance of
/// the neighbour's centre and `other` is its radius, both in radii of the sphere.
pub(super) fn features(
    sphere: &Sphere,
    direction: Vec3,
    [reach, other]: [f64; 2],
) -> impl Iterator<Item = Feature> {
    sphere.axial_sources().map(move |source| {
        let sine = vec3::norm(vec3::cross(source.axis, direction));
        let angle = sine.atan2(vec3::dot(source.axis, direction))
            - source.patch.map_or(0.0, |patch| patch.half_angle);
        let radius = 1.0 - source.depth;
        let distance = (reach - radius * angle.cos()).hypot(radius * angle.sin());
        Feature {
            distance,
            clearance: (distance - other).max(1e-9),
            sine,
            decay: decay(&source),
            is_edge: source.patch.is_some(),
        }
    })
}
