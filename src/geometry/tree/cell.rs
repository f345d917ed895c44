//! One cell of the k-d tree over the spheres: its children and its shape.
//!
//! Levels count from the bottom. A *leaf* holds sixteen spheres, one for each SIMD lane, and is at
//! level 1. Its two halves are the cells of level 0.

use crate::geometry::ball::{Ball, largest_radius};
use crate::simd::LANES;
use crate::vec3::{self, Vec3};
use std::ops::Range;

/// The number of spheres in a cell of the lowest level, which is half a leaf.
pub(crate) const HALF: usize = LANES / 2;

/// The level of the leaves.
pub(crate) const LEAF_LEVEL: usize = 1;

/// The number of children of a full cell of this level. At level 0 the children are spheres.
pub(crate) fn fan(level: usize) -> usize {
    match level {
        0 => HALF,
        LEAF_LEVEL => 2,
        _ => 4,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Cell {
    /// A ball that contains every sphere of the cell. Its radius scales the cell's expansions.
    pub(crate) ball: Ball,
    /// The effective radius of the cell for an expansion: the greatest distance to the centre of a
    /// sphere plus half that sphere's radius.
    pub(crate) extent: f64,
    /// The radius of its largest sphere.
    pub(crate) largest: f64,
    /// How far the centres fill a volume and an area: `λ₁λ₂λ₃` and `(λ₁λ₂ + λ₂λ₃ + λ₃λ₁) / 3`,
    /// where the `λ` are the eigenvalues of their second moments about the cell's centre, scaled to
    /// a mean of 1. Both are 1 for a ball, the first is 0 for a plane, and both are 0 for a line.
    pub(crate) spread: [f64; 2],
    /// The indices of its children in `Tree::cells`. Empty at the lowest level, whose cell `i` is
    /// half `i % 2` of leaf `i / 2`.
    pub(crate) children: Range<u32>,
    /// Whether the cell came from another MPI process without its contents, because its expansion
    /// is accurate enough for every target here.
    pub(crate) sealed: bool,
}

impl Cell {
    pub(super) fn around(balls: &[Ball], children: Range<u32>) -> Self {
        let (low, high) = vec3::bounds(balls.iter().map(|ball| ball.center));
        let center = vec3::scale(vec3::add(low, high), 0.5);
        let mut radius = 0.0_f64;
        let mut extent = 0.0_f64;
        let mut moments = [[0.0; 3]; 3];
        for ball in balls {
            let arm = vec3::sub(ball.center, center);
            moments = [0, 1, 2].map(|axis| vec3::add(moments[axis], vec3::scale(arm, arm[axis])));
            let offset = vec3::norm(arm);
            radius = radius.max(offset + ball.radius);
            extent = extent.max(offset + 0.5 * ball.radius);
        }
        // The margin covers rounding, so that what is outside the cell is outside each sphere.
        let radius = radius * (1.0 + 1e-12) + 4.0 * f64::EPSILON * vec3::max_abs(center);
        Self {
            ball: Ball { center, radius },
            extent,
            largest: largest_radius(balls),
            spread: spread(moments),
            children,
            sealed: false,
        }
    }
}

/// [`Cell::spread`] from the second moments of the centres.
fn spread(moments: [Vec3; 3]) -> [f64; 2] {
    let mean = (moments[0][0] + moments[1][1] + moments[2][2]) / 3.0;
    if mean == 0.0 {
        return [1.0; 2];
    }
    let [x, y, z] = moments.map(|row| row.map(|moment| moment / mean));
    [
        vec3::dot(x, vec3::cross(y, z)),
        (9.0 - vec3::dot(x, x) - vec3::dot(y, y) - vec3::dot(z, z)) / 6.0,
    ]
}
