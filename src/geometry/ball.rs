//! Balls, which are the shapes of spheres and of the tree's cells.
//!
//! A `Group` stores up to sixteen balls for vector instructions. Each coordinate is a `Row` of
//! sixteen numbers, and each ball has one *lane*, that is one position in those rows.

use crate::simd::{LANES, Mask, Row};
use crate::vec3::{self, Vec3};
use pulp::Simd;

/// A distance from a surface counts as rounding below this fraction of the radius. It is about 450
/// times the machine epsilon, which allows for positions that come from a chain of operations.
pub(crate) const RADIUS_ROUNDING: f64 = 1e-13;

/// An overlap deeper than this fraction of the smaller radius is an error even if rounding could
/// explain it. This matters only for a sphere below 1e-10 of its neighbour's radius or about 1e-12
/// of its coordinates, which could otherwise lie wholly inside another body.
pub(super) const DEEPEST_OVERLAP: f64 = 1e-3;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Ball {
    pub(crate) center: Vec3,
    pub(crate) radius: f64,
}

impl Ball {
    /// Whether `point` is inside, so that this source does not act on a target centred there.
    #[inline(always)]
    pub(crate) fn covers(&self, point: Vec3) -> bool {
        let offset = vec3::sub(point, self.center);
        vec3::dot(offset, offset) < self.radius * self.radius
    }

    /// A bound on how far any point of the surface has moved, if this ball was once `other`.
    pub(crate) fn shift_from(&self, other: &Self) -> f64 {
        vec3::distance(self.center, other.center) + (self.radius - other.radius).abs()
    }

    #[inline(always)]
    pub(crate) fn shifted(&self, shift: Vec3) -> Self {
        Self {
            center: vec3::add(self.center, shift),
            radius: self.radius,
        }
    }
}

/// The largest radius among `balls`, or zero if there are none.
#[inline]
pub(super) fn largest_radius(balls: &[Ball]) -> f64 {
    balls.iter().fold(0.0, |most, ball| ball.radius.max(most))
}

/// One to sixteen balls. Spare lanes repeat the first, so that they hold harmless numbers.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Group {
    pub(crate) center: [Row; 3],
    pub(crate) radius: Row,
    pub(crate) len: usize,
}

impl Group {
    pub(crate) fn new(len: usize, ball: impl Fn(usize) -> Ball) -> Self {
        let first = ball(0);
        let mut group = Self {
            center: first.center.map(Row::splat),
            radius: Row::splat(first.radius),
            len,
        };
        for lane in 1..len {
            let Ball { center, radius } = ball(lane);
            (0..3).for_each(|axis| group.center[axis][lane] = center[axis]);
            group.radius[lane] = radius;
        }
        group
    }

    #[inline(always)]
    pub(crate) fn ball(&self, lane: usize) -> Ball {
        let [x, y, z] = &self.center;
        Ball {
            center: [x[lane], y[lane], z[lane]],
            radius: self.radius[lane],
        }
    }

    /// The lanes in use.
    #[inline(always)]
    pub(crate) fn mask(&self) -> Mask {
        Mask::MAX >> (LANES - self.len)
    }

    /// Each centre's squared distance from `point`, rounded exactly as in [`Ball::covers`].
    #[inline(always)]
    pub(crate) fn squared_distances<S: Simd>(&self, simd: S, point: Vec3) -> Row {
        let [x, y, z] = &self.center;
        Row::zip::<S>(
            [x, y, z],
            #[inline(always)]
            |[x, y, z]| {
                let dx = simd.sub_f64s(x, simd.splat_f64s(point[0]));
                let dy = simd.sub_f64s(y, simd.splat_f64s(point[1]));
                let dz = simd.sub_f64s(z, simd.splat_f64s(point[2]));
                let planar = simd.add_f64s(simd.mul_f64s(dx, dx), simd.mul_f64s(dy, dy));
                simd.add_f64s(planar, simd.mul_f64s(dz, dz))
            },
        )
    }

    /// The lanes on which a source acts: those whose centre it does not cover.
    #[inline(always)]
    pub(crate) fn outside<S: Simd>(&self, simd: S, source: Ball) -> Mask {
        let squares = self.squared_distances(simd, source.center);
        self.mask() & Row::mask(|i| squares[i] >= source.radius * source.radius)
    }
}
