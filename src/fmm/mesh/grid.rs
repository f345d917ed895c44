//! The points of a mesh: how many there are along each axis, and which of them the *window* (the
//! spreading weights) of a sphere or point charge covers.
//!
//! The mesh is periodic along every axis. An open (non-periodic) axis gets a period of twice the
//! distance over which the kernel is needed, so that nothing feels a periodic copy (Hockney and
//! Eastwood, 1988).

use super::fft::easy_length;
use super::split::{OVERSAMPLING, Split};
use crate::geometry::{Axis, Bins};
use crate::vec3::{self, Vec3};
use std::f64::consts::{PI, TAU};

/// The least half period of an open axis, in cutoffs. It lets the mesh resolve the narrowest
/// Gaussian of the Green's function. At 1.5, the aliases of that Gaussian within the band are below
/// `exp(−1.1 β)`, and so below the error `exp(−β)` of the split.
const LEAST_REACH: f64 = 1.5;

/// A mesh over the bins of the neighbour search. Its lengths are in edges of a bin.
#[derive(Clone, Debug)]
pub(super) struct Grid {
    pub(super) axes: [Axis; 3],
    /// The split of the kernel into the smooth part, which this mesh carries, and a short-range
    /// rest.
    pub(super) split: Split,
    pub(super) periods: [f64; 3],
    /// The number of points in a period.
    pub(super) lengths: [usize; 3],
    /// The number of points that the windows reach. Points beyond a period wrap around to the first
    /// ones.
    pub(super) used: [usize; 3],
    /// The number of points per unit length, in the geometry's units.
    densities: [f64; 3],
}

/// The period of an axis and the points that it needs, before they are rounded up.
fn least(axis: &Axis, side: f64, split: &Split) -> [f64; 2] {
    let period = match axis.is_periodic {
        true => axis.extent / side,
        false => 2.0 * (axis.extent / side + split.cutoff).max(LEAST_REACH * split.cutoff),
    };
    [period, period * OVERSAMPLING * split.band / PI]
}

impl Grid {
    pub(super) fn new(bins: &Bins, split: Split) -> Self {
        let least = bins.axes.map(|axis| least(&axis, bins.side, &split));
        let lengths = least.map(|[_, points]| easy_length(points.ceil() as usize));
        let periods = [0, 1, 2].map(|k| match bins.axes[k].is_periodic {
            true => least[k][0],
            false => lengths[k] as f64 * PI / (OVERSAMPLING * split.band),
        });
        let densities = [0, 1, 2].map(|k| lengths[k] as f64 / (periods[k] * bins.side));
        Self {
            axes: bins.axes,
            split,
            periods,
            lengths,
            used: [0, 1, 2]
                .map(|k| (bins.axes[k].extent * densities[k] + 0.5) as usize + split.width),
            densities,
        }
    }

    /// Estimates the [`Self::lengths`] and the [`Self::used`] points of a mesh without making it,
    /// since it may be far too large.
    pub(super) fn size(bins: &Bins, split: &Split) -> [[f64; 3]; 2] {
        let least = bins.axes.map(|axis| least(&axis, bins.side, split));
        let used = |k: usize| {
            bins.axes[k].extent / bins.side * least[k][1] / least[k][0] + split.width as f64
        };
        [least.map(|[_, points]| points), [0, 1, 2].map(used)]
    }

    /// The first point of a site's window along an axis, and the site's offset from the middle of
    /// the window, from −½ to ½.
    #[inline(always)]
    pub(super) fn corner(&self, axis: usize, center: Vec3) -> (usize, f64) {
        let place = self.axes[axis].coordinate(center) * self.densities[axis];
        let corner = ((place + 0.5) as i32).clamp(0, (self.used[axis] - self.split.width) as i32);
        (corner as usize, place - f64::from(corner))
    }

    /// The gradient of the coordinate along an axis, with that coordinate counted in mesh points.
    pub(super) fn gradient(&self, axis: usize) -> Vec3 {
        vec3::scale(
            self.axes[axis].dual,
            self.lengths[axis] as f64 / self.periods[axis],
        )
    }

    /// The wave vector that has one period along an axis.
    pub(super) fn wave(&self, axis: usize) -> Vec3 {
        vec3::scale(self.axes[axis].dual, TAU / self.periods[axis])
    }

    /// The highest frequency of the kernel's smooth part along an axis, in waves per period.
    pub(super) fn top_frequency(&self, axis: usize) -> usize {
        (self.split.band * self.periods[axis] / TAU) as usize
    }

    pub(super) fn volume(&self) -> f64 {
        let [a, b, c] = [0, 1, 2].map(|k| vec3::scale(self.axes[k].direction, self.periods[k]));
        vec3::dot(a, vec3::cross(b, c)).abs()
    }

    /// Whether both meshes have the same Green's function.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        let shape = |grid: &Self| {
            (
                grid.split,
                grid.periods,
                grid.lengths,
                grid.axes.map(|axis| (axis.direction, axis.is_periodic)),
            )
        };
        shape(self) == shape(other)
    }

    /// The number of periodic axes.
    pub(super) fn rank(&self) -> usize {
        self.axes.iter().filter(|axis| axis.is_periodic).count()
    }
}
