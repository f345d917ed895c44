//! A block of sixteen targets, the sources that reach it, and the queueing of one translation.

use super::upward::{Expansions, Sources};
use crate::fmm::kernel::{Group, Mask, Orders, Receiver, Row, SINGLE_ORDER_LIMIT, Source};
use crate::fmm::sites::Ball;
use crate::vec3::Vec3;

/// The most that the extents of two cells may cover of their distance. Beyond it the series
/// converge too slowly for the last degrees of a profile to stand for all that follow.
pub(super) const SEPARATION: f64 = 0.9;

/// The largest size of a translation, squared and over its limit, at which the rounding of single
/// precision is within that limit.
pub(super) const SINGLE_SIZE: f64 = 2e13;

/// The range, either side of 1, within which inputs are safe in single precision.
const SINGLE_RANGE: f64 = 1e20;

/// One copy of a tree of sources.
pub(super) struct Image<'a> {
    pub(super) sources: &'a Sources<'a>,
    pub(super) shift: Vec3,
}

/// A cell of an image, or some spheres of a cell of the lowest level.
#[derive(Clone, Copy)]
pub(super) struct Candidate {
    pub(super) image: u32,
    pub(super) cell: u32,
    /// One bit for each sphere; none for the cell's own expansion.
    pub(super) spheres: u8,
}

/// Sixteen targets: the spheres of a leaf, or cells.
pub(super) struct Block<'a, 'b> {
    pub(super) images: &'a [Image<'a>],
    pub(super) group: &'b Group,
    /// The extents of cells; `None` for spheres, whose expansions are exact.
    pub(super) extent: Option<Row>,
    /// The clearances of cells.
    pub(super) clearance: Row,
    pub(super) profile: &'b [Row],
    /// The highest degree of the local expansions.
    pub(super) degree: usize,
    /// The squared error allowed to one translation.
    pub(super) limit: f64,
    /// The same between two spheres.
    pub(super) near_limit: f64,
    /// Brings lengths near 1.
    pub(super) zoom: f64,
    /// Brings the error allowed to the most sensitive lane near 1.
    pub(super) unit: f64,
}

impl<'a> Block<'a, '_> {
    /// Queues one translation, in single precision if that is enough.
    #[inline(always)]
    pub(super) fn queue(
        &self,
        receiver: &mut Receiver<'a>,
        (expansions, item): (&'a Expansions<'a>, usize),
        ball: Ball,
        lanes: Mask,
        [source, target, size, squared_distance]: [f64; 4],
    ) {
        // Dipoles are always kept: those of many weak sources can line up and add linearly.
        let source = (source as u32 as usize).max(1).min(expansions.degree(item));
        let target = (target as u32 as usize).max(1).min(self.degree);
        let orders = Orders::new(source, target);
        let (coefficients, amplitude) = expansions.single(item);
        let (amplitude, zoomed) = (
            amplitude * self.unit,
            squared_distance * self.zoom * self.zoom,
        );
        let in_range = (amplitude * ball.radius * self.zoom < SINGLE_RANGE)
            & (zoomed < SINGLE_RANGE)
            & (zoomed > 1.0 / SINGLE_RANGE);
        if (size < SINGLE_SIZE) & in_range & (source.max(target) <= SINGLE_ORDER_LIMIT) {
            receiver.push_single(Source {
                ball,
                coefficients,
                amplitude,
                lanes,
                orders,
            });
        } else {
            let coefficients = expansions.double(item);
            receiver.push(Source {
                ball,
                coefficients,
                amplitude: 1.0,
                lanes,
                orders,
            });
        }
    }
}
