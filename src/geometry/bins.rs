//! Sorts sources and targets into a grid of bins, for the neighbour lists and the particle mesh.
//!
//! Walls are represented by copies of the sources. One wall adds the mirror image of each source.
//! Two electrodes add that image and a period of twice their distance. Any other pair of walls has
//! images of ever smaller weight, which no period describes, so it cannot be binned.

use super::ball::largest_radius;
use super::{Ball, Geometry, Image};
use crate::model::{Lattice, lattice};
use crate::vec3::{self, Vec3};
use std::sync::Arc;

/// The mean number of sites in a bin. With fewer, a search spends its time on starting rows of
/// bins.
const OCCUPANCY: f64 = 2.0;

/// The edge of a bin is rounded up to one of this many values in each factor of two, so that it
/// stays the same while the spheres move a little. A step is 4.4 %, as wide as a shell of the
/// neighbour lists, and adds at most 14 % to the sites in a bin. Far fewer steps would miss
/// `OCCUPANCY`, and far more would let the edge change with any motion; the tolerance is met either
/// way.
const SIDE_STEPS: f64 = 16.0;

/// A direction of the grid: a lattice vector, or an open direction at right angles to all others.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    /// A unit vector.
    pub(crate) direction: Vec3,
    /// The dual vector: its dot product with a position is the coordinate along `direction`.
    pub(crate) dual: Vec3,
    /// The least coordinate of any site.
    pub(crate) low: f64,
    /// The period, or the range of the coordinates.
    pub(crate) extent: f64,
    pub(crate) is_periodic: bool,
    pub(super) bins: usize,
    /// The length of a bin.
    pub(super) step: f64,
}

impl Axis {
    /// The coordinate of a position from `low`. For a site it lies between 0 and the extent.
    #[inline(always)]
    pub(crate) fn coordinate(&self, position: Vec3) -> f64 {
        vec3::dot(self.dual, position) - self.low
    }

    /// The perpendicular distance between the two faces of the grid that this axis crosses.
    fn width(&self) -> f64 {
        self.extent / vec3::norm(self.dual)
    }

    pub(super) fn bin(&self, position: Vec3) -> usize {
        ((self.coordinate(position) / self.step) as usize).min(self.bins - 1)
    }
}

/// Sites in the order of their bins, each wrapped into the periodic cell.
pub(crate) struct Sorted {
    pub(crate) balls: Vec<Ball>,
    /// The index that each site had before sorting.
    pub(crate) order: Vec<u32>,
    /// The first site of each bin, and the end of the last.
    pub(super) starts: Vec<u32>,
    /// The number of other sites in the bin of a typical site, but at least the mean number in a
    /// bin; and the number of sites in the fullest bin.
    pub(crate) crowding: [f64; 2],
    /// The largest radius.
    pub(crate) largest: f64,
}

impl Sorted {
    fn new(balls: &[Ball], axes: &[Axis; 3]) -> Self {
        let wrap = |ball: Ball, axis: &Axis| {
            let periods = (axis.coordinate(ball.center) / axis.extent).floor();
            ball.shifted(vec3::scale(axis.direction, -periods * axis.extent))
        };
        let wrapped = |ball| axes.iter().filter(|axis| axis.is_periodic).fold(ball, wrap);
        let bin = |ball: Ball| {
            let index = |index, axis: &Axis| index * axis.bins + axis.bin(ball.center);
            axes.iter().fold(0, index)
        };
        let bins = Vec::from_iter(balls.iter().map(|&ball| bin(wrapped(ball))));
        let mut starts = vec![0_u32; axes.iter().map(|axis| axis.bins).product::<usize>() + 2];
        bins.iter().for_each(|&bin| starts[bin + 2] += 1);

        let counts = starts.iter().map(|&count| f64::from(count));
        let sites = balls.len() as f64;
        let typical = counts.clone().map(|count| count * count).sum::<f64>() / sites - 1.0;
        let mean = sites / (starts.len() - 2) as f64;
        let crowding = [typical.max(mean), counts.fold(0.0, f64::max)];

        (2..starts.len()).for_each(|bin| starts[bin] += starts[bin - 1]);
        let mut order = vec![0; balls.len()];
        for (site, &bin) in (0..).zip(&bins) {
            order[starts[bin + 1] as usize] = site;
            starts[bin + 1] += 1;
        }
        Self {
            balls: Vec::from_iter(order.iter().map(|&site| wrapped(balls[site as usize]))),
            order,
            starts,
            crowding,
            largest: largest_radius(balls),
        }
    }
}

/// The sources and targets of a geometry, sorted into one grid of bins.
pub(crate) struct Bins {
    /// The axes of the grid, with the periodic ones first.
    pub(crate) axes: [Axis; 3],
    /// The approximate edge length of a bin.
    pub(crate) side: f64,
    /// The geometry's sources, and with higher indices their mirror images.
    pub(crate) sources: Arc<Sorted>,
    pub(crate) targets: Arc<Sorted>,
    /// The map from a source to its mirror image, if a wall makes one.
    pub(crate) mirror: Option<Image>,
}

impl Bins {
    /// Sorts a geometry into bins. Returns `None` without sources or targets, and between two walls
    /// that are not both electrodes.
    pub(crate) fn new(geometry: &Geometry) -> Option<Self> {
        let (repeats, targets) = (&geometry.repeats, geometry.targets().balls());
        let mut vectors = repeats.lattice.vectors().to_vec();
        let mirror = match repeats.reflections() {
            [0.0, 0.0] => None,
            [_, 0.0] => Some(repeats.layer(true, 0)),
            [0.0, _] => Some(repeats.layer(true, 1)),
            [-1.0, -1.0] => {
                vectors.push([0.0, 0.0, 2.0 * repeats.span()[1]]);
                Some(repeats.layer(true, 0))
            }
            _ => return None,
        };
        let given = geometry.sources().balls();
        let images = mirror
            .iter()
            .flat_map(|image| given.iter().map(|&ball| image.of(ball)));
        let sources = Vec::from_iter(given.iter().copied().chain(images));
        let sites = sources.len().max(targets.len());
        if sources.is_empty() || targets.is_empty() || sites > u32::MAX as usize {
            return None;
        }

        let mut axes = axes(&vectors, sources.iter().chain(targets));
        let side = side(axes.map(|axis| axis.width()), sites as f64 / OCCUPANCY)
            .max(largest_radius(given));
        let side = ((SIDE_STEPS * side.log2()).ceil() / SIDE_STEPS).exp2();
        for axis in &mut axes {
            axis.bins = ((axis.width() / side).round() as usize).max(1);
            axis.step = match axis.is_periodic {
                true => axis.extent / axis.bins as f64,
                false => (axis.extent / axis.bins as f64).max(0.5 * side),
            };
        }
        let is_shared = mirror.is_none() && geometry.is_mutual();
        let sources = Arc::new(Sorted::new(&sources, &axes));
        Some(Self {
            targets: match is_shared {
                true => sources.clone(),
                false => Arc::new(Sorted::new(targets, &axes)),
            },
            axes,
            side,
            sources,
            mirror,
        })
    }

    /// About the number of sources within this distance of a typical source.
    pub(crate) fn neighbours_within(&self, distance: f64) -> f64 {
        // The edge of the cube with the volume of a ball of radius 1.
        const EDGE: f64 = 1.612;
        let spanned = |axis: &Axis| {
            let bins = (EDGE * distance * vec3::norm(axis.dual) / axis.step).max(1.0);
            match axis.is_periodic {
                true => bins,
                false => bins.min(axis.bins as f64),
            }
        };
        self.sources.crowding[0] * self.axes.iter().map(spanned).product::<f64>()
    }
}

/// The axes along these lattice vectors, completed by open (non-periodic) axes and fitted around
/// `balls`. Each axis starts with one bin.
fn axes<'a>(vectors: &[Vec3], balls: impl Iterator<Item = &'a Ball>) -> [Axis; 3] {
    let directions = lattice::frame(vectors);
    let frame = Lattice::of(&directions);
    let (low, high) = vec3::bounds(balls.map(|ball| frame.coordinates(ball.center)));
    [0, 1, 2].map(|k| {
        let period = vectors.get(k).map(|&vector| vec3::norm(vector));
        let extent = period.unwrap_or(high[k] - low[k]);
        Axis {
            direction: directions[k],
            dual: frame.duals()[k],
            low: low[k],
            extent,
            is_periodic: period.is_some(),
            bins: 1,
            step: extent,
        }
    })
}

/// The edge length at which the given number of `bins` fills a box of these widths. A direction
/// that is thinner than that edge counts as one bin.
fn side(mut widths: [f64; 3], bins: f64) -> f64 {
    widths.sort_by(|a, b| b.total_cmp(a));
    let edge = |rank: usize| {
        let logarithm: f64 = widths[..rank].iter().map(|width| width.ln()).sum();
        ((logarithm - bins.max(1.0).ln()) / rank as f64).exp()
    };
    (1..=3).map(edge).fold(0.0, f64::max)
}
