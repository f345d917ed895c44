//! The *makeup* of a sphere: concentric cores, charge regulation, and membership of a group of
//! connected conductors. Few spheres have any of these, so they are kept apart from `Sphere`.

use super::{InputError, Item};

/// The least thickness of a shell, relative to its radius. The response of a shell with the
/// relative thickness `10⁻ⁿ` loses about `n` digits.
const THINNEST: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub(crate) struct Makeup {
    /// The radius and the permittivity of each core, from the outermost inwards.
    pub(crate) cores: Vec<[f64; 2]>,
    /// The fall of the free surface charge density per unit of surface potential.
    pub(crate) regulation: f64,
    /// The number that the user gave to its group of connected conductors.
    pub(crate) group: Option<usize>,
}

impl Makeup {
    pub(super) fn is_plain(&self) -> bool {
        self.cores.is_empty() && self.regulation == 0.0 && self.group.is_none()
    }

    /// Adjusts to a radius that is scaled by `factor`. The regulation scales inversely with the
    /// area, so that the total charge at any given potential stays the same.
    pub(super) fn shrink(&mut self, factor: f64) {
        self.cores.iter_mut().for_each(|core| core[0] *= factor);
        self.regulation /= factor * factor;
    }

    /// Checks the makeup of a sphere. `shell` is the radius and the permittivity of its outermost
    /// layer, and `has_interior` is whether it has interior point charges.
    pub(super) fn validate(
        &self,
        item: Item,
        mut shell: [f64; 2],
        is_conductor: bool,
        has_interior: bool,
    ) -> Result<(), InputError> {
        let regulation = self.regulation;
        item.require(
            (0.0..f64::INFINITY).contains(&regulation),
            "charge regulation",
            regulation,
            "finite and at least zero",
        )?;
        item.refuse(
            is_conductor && regulation > 0.0,
            "is a conductor, which has no charge regulation; fix its potential with with_potential",
        )?;
        item.refuse(
            !is_conductor && self.group.is_some(),
            "is a dielectric, which cannot be in a group; use Sphere::conductor",
        )?;

        for &core @ [radius, permittivity] in &self.cores {
            item.refuse(
                shell[1] == f64::INFINITY,
                "has a core inside a conductor, where it would have no effect; leave it out",
            )?;
            item.refuse(
                shell[1] == 0.0,
                "has a core inside a layer of permittivity zero, where it would have no effect; \
                 leave it out",
            )?;
            item.require_positive("radius of a core", radius)?;
            item.require(
                radius < (1.0 - THINNEST) * shell[0],
                "radius of a core",
                radius,
                "below that of the sphere, and unlike that of any other core",
            )?;
            item.require(
                permittivity == 0.0 || permittivity >= f64::MIN_POSITIVE,
                "permittivity of a core",
                permittivity,
                "at least zero, or infinite for a conductor",
            )?;
            shell = core;
        }
        item.refuse(has_interior && !self.cores.is_empty(), "has both cores and interior charges, which do not go together; give the charge on its surface")
    }
}
