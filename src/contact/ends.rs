//! The description of one *contact*, a close pair that is solved as a two-body problem: its two
//! bodies (the *ends*), how finely it is resolved, and its frame, whose z axis joins the centres.
//!
//! The *global degrees* are the low degrees of a sphere that the system of all sites solves for.
//! The *two-body charge* is the rest of its response to its partner. That charge is sampled at a
//! few degrees, the *nodes*.

use super::Window;
use super::orders::{BLOCK, Block, blocks};
use crate::fmm::Real;
use crate::geometry::Image;
use crate::model::{Axial, Response};
use crate::vec3::{self, Vec3};

/// The patches and interior charges of one end of a contact.
#[derive(Clone, Debug)]
pub(crate) struct FreeCharge {
    /// The patches and interior charges. The charge of each is given as `4π` times the potential
    /// that it would make on the sphere if it were spread evenly.
    pub(crate) sources: Vec<Axial>,
    /// The smooth cutoff of their degrees. With a sharp cutoff, the edge of a patch would cause
    /// Gibbs oscillations all over the sphere.
    pub(crate) cut: Window,
}

/// The factor by which the precision is tightened for a *tail*, the two-body charge above the
/// global degrees. A tail has to give values at single points, while the Gauss rules are chosen for
/// sums. The margin is a round one, and costs only a few nodes in each rule, whose error falls
/// faster than geometrically.
const TAIL_PRECISION: f64 = 0.01;

/// The finest precision of a tail. The trapezoidal rule that the Gauss rules thin out errs by about
/// 1e-13, so further nodes would gain nothing.
const FINEST_TAIL: f64 = 1e-14;

/// About the most entries in a row of the banded matrices of a contact, which have a few dozen
/// however many nodes there are. It serves only to reserve and to estimate memory.
pub(super) const TYPICAL_BAND: usize = 32;

/// One body of a close pair.
#[derive(Clone, Debug)]
pub(crate) struct End {
    pub(crate) site: usize,
    /// The periodic or mirror image of the site (a sphere or point charge) that takes part.
    pub(crate) image: Image,
    pub(crate) radius: f64,
    pub(crate) response: Response,
    /// The share of the response at each degree that is left to the global system.
    pub(crate) window: Window,
    /// The degree at which the two-body charge ends.
    pub(crate) cutoff: f64,
    /// The cutoff for potentials and densities, which converge half as fast as forces.
    pub(crate) tail_cutoff: f64,
    pub(crate) free: Option<Box<FreeCharge>>,
}

impl End {
    /// The highest degree that the global system has.
    pub(super) fn degree(&self) -> usize {
        self.window.degree
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Contact {
    pub(crate) ends: [End; 2],
    /// The vector from the first centre to the second, with each end at its image.
    pub(crate) offset: Vec3,
    /// The distance between the two surfaces.
    pub(crate) gap: f64,
    /// The highest order `|m|` of the two-body charge.
    pub(crate) order: usize,
    /// The relative error allowed in the sums over the degrees of the two-body charge.
    pub(crate) precision: f64,
    /// The number of nodes that each Gauss rule has beyond those that the precision requires.
    pub(crate) spare_nodes: u8,
    /// Whether the contact adds so little that the iteration's approximate operator can omit it.
    pub(crate) is_weak: bool,
}

impl Contact {
    /// The distance of the centres over the Debye length.
    pub(super) fn salt(&self) -> f64 {
        self.ends[0].response.salt / self.ends[0].radius * vec3::norm(self.offset)
    }

    /// The factor on the kernel, if one end lies behind a wall.
    pub(super) fn coupling(&self) -> f64 {
        self.ends[0].image.weight * self.ends[1].image.weight
    }

    /// Whether the charge of this end is added to its site. If a sphere faces its own image in a
    /// wall, both ends have the same charge, and only the real one counts.
    pub(super) fn owns(&self, side: usize) -> bool {
        let is_opposite = self.ends[0].site == self.ends[1].site && self.offset[..2] == [0.0; 2];
        !(is_opposite && self.ends[side].image.is_mirrored)
    }

    /// This contact with the higher cutoffs and finer nodes that its tails need.
    pub(super) fn refined(&self) -> Self {
        let end = |end: &End| End {
            cutoff: end.tail_cutoff,
            ..end.clone()
        };
        Self {
            ends: self.ends.each_ref().map(end),
            precision: (TAIL_PRECISION * self.precision).max(FINEST_TAIL),
            ..self.clone()
        }
    }

    /// The radius of an end over the distance of the centres.
    #[inline]
    pub(super) fn share(&self, side: usize) -> f64 {
        self.ends[side].radius / (self.ends[0].radius + self.ends[1].radius + self.gap)
    }

    /// About the number of nodes on the end that has more.
    pub(super) fn nodes(&self) -> f64 {
        let square = |side: usize| self.ends[side].cutoff * (1.0 - self.share(side));
        1.5 * square(0).max(square(1)).sqrt() + 1.0
    }

    /// The approximate memory of the contact's matrices, if it is solved alone and not in a batch.
    pub(crate) fn bytes(&self) -> f64 {
        let (nodes, blocks) = (self.nodes(), blocks(self.order) as f64);
        let band = nodes.min(TYPICAL_BAND as f64);
        let degrees = self.ends[0].degree() + self.ends[1].degree() + 2;
        let (number, block) = (size_of::<f64>() as f64, size_of::<Block>() as f64);
        // An entry of `K` serves all orders, except in an electrolyte. One of `L` serves one order.
        let for_each_order = number * BLOCK as f64 * blocks;
        let entry = if self.salt() > 0.0 {
            for_each_order
        } else {
            number
        };
        let free = self
            .ends
            .iter()
            .flat_map(|end| &end.free)
            .map(|free| free.cut.degree as f64);
        // A degree of free charge has its multipoles, its variables, and about eight more numbers.
        // The factor `L` fills half the band.
        free.sum::<f64>() * (2.0 * block * blocks + 8.0 * number)
            + entry * band * (degrees as f64 + nodes)
            + 0.5 * for_each_order * nodes * band
    }

    /// Whether rotations in the precision `R` take the pair to lie along z, where its azimuth is
    /// undefined. The limit is twice the angle at which the rotations would decide so themselves,
    /// so that their rounding cannot lead them to another frame than [`Self::axes_in`] gives.
    #[inline]
    fn is_along_z<R: Real>(&self) -> bool {
        let [x, y, z] = self.offset;
        x * x + y * y <= 4.0 * R::AXIAL * z * z
    }

    /// The offset that rotations in the precision `R` must be given.
    #[inline]
    pub(super) fn rotation_axis<R: Real>(&self) -> Vec3 {
        match self.is_along_z::<R>() {
            true => [0.0, 0.0, self.offset[2]],
            false => self.offset,
        }
    }

    /// The axes of the pair's frame in double precision.
    pub(super) fn axes(&self) -> [Vec3; 3] {
        self.axes_in::<f64>()
    }

    /// The axes of the frame into which rotations in the precision `R` turn the pair.
    pub(super) fn axes_in<R: Real>(&self) -> [Vec3; 3] {
        let z = vec3::scale(self.offset, 1.0 / vec3::norm(self.offset));
        let x = if self.is_along_z::<R>() {
            [1.0, 0.0, 0.0]
        } else {
            let planar = (z[0] * z[0] + z[1] * z[1]).sqrt();
            [z[1] / planar, -z[0] / planar, 0.0]
        };
        [x, vec3::cross(z, x), z]
    }
}

/// The vector with these components along `axes`.
pub(super) fn combine(axes: [Vec3; 3], components: Vec3) -> Vec3 {
    (0..3)
        .map(|k| vec3::scale(axes[k], components[k]))
        .fold([0.0; 3], vec3::add)
}
