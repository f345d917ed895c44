//! What few spheres have: cores, a charge that regulates itself, or a group.

use super::{InputError, Item};

/// The thinnest shell, over its radius. A response loses as many digits as this has zeros.
const THINNEST: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub(crate) struct Makeup {
    /// The radius and the permittivity of each, from the outermost in.
    pub(crate) cores: Vec<[f64; 2]>,
    pub(crate) regulation: f64,
    pub(crate) group: Option<usize>,
}

impl Makeup {
    pub(super) fn is_plain(&self) -> bool {
        self.cores.is_empty() && self.regulation == 0.0 && self.group.is_none()
    }

    /// Follows a radius that is scaled by `factor`. The surface keeps its charge at any potential.
    pub(super) fn shrink(&mut self, factor: f64) {
        self.cores.iter_mut().for_each(|core| core[0] *= factor);
        self.regulation /= factor * factor;
    }

    /// For a sphere whose outermost layer is `shell`: its radius and its permittivity.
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
            "is a conductor, which has no charge regulation; hold it with with_potential",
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
                "has a core inside a layer of permittivity zero, where it would have no effect; leave it out",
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
