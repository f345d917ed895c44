//! The sources and the targets of a multipole-to-local translation, and the factors that their
//! radii and distance give it.
//!
//! A *group* is up to sixteen targets, one in each vector lane.

use super::lanes::Lanes;
use super::radial::Screening;
use super::tables::Real;
use crate::geometry::salt::SCALE_LIMIT;
use crate::geometry::{Ball, Group, Salt};
use crate::simd::{LANES, Mask, Row};

/// The highest degrees that a translation reads and writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Orders {
    pub(crate) source: u16,
    pub(crate) target: u16,
}

impl Orders {
    #[inline(always)]
    pub(crate) fn new(source: usize, target: usize) -> Self {
        Self {
            source: source as u16,
            target: target as u16,
        }
    }

    pub(crate) fn get(self) -> (usize, usize) {
        (self.source.into(), self.target.into())
    }
}

/// A multipole expansion, `amplitude · coefficients`, and the lanes of a group that receive it.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a, T> {
    pub(crate) ball: Ball,
    pub(crate) coefficients: &'a [T],
    pub(crate) amplitude: f64,
    pub(crate) lanes: Mask,
}

impl<'a> Source<'a, f64> {
    /// A source with the amplitude 1, in double precision.
    #[inline(always)]
    pub(crate) fn new(ball: Ball, coefficients: &'a [f64], lanes: Mask) -> Self {
        Self {
            ball,
            coefficients,
            amplitude: 1.0,
            lanes,
        }
    }
}

/// Sources that are translated with the same orders and by the same kernel.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, T> {
    pub(crate) sources: &'a [Source<'a, T>],
    pub(crate) orders: Orders,
    /// Target degrees below this one get nothing from the source's degree 0, because that term is
    /// translated separately, in a higher precision. Only translations by rotation support this.
    pub(crate) monopole_from: usize,
    /// Whether each source goes to one target only, so that each lane of a vector can hold its own
    /// pair of a source and a target.
    pub(crate) paired: bool,
}

/// The units of translations in single precision, which keep their numbers within range.
#[derive(Clone, Copy)]
pub(crate) struct Units {
    /// Multiplies every length.
    pub(crate) zoom: f64,
    /// Multiplies every amplitude.
    pub(crate) scale: f64,
    /// Multiplies each lane's results.
    pub(crate) gain: Row,
}

impl Units {
    pub(crate) const PLAIN: Self = Self {
        zoom: 1.0,
        scale: 1.0,
        gain: Row([1.0; LANES]),
    };
}

/// A group of targets, and the units in which its translations are worked.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a> {
    pub(super) group: &'a Group,
    pub(super) units: &'a Units,
    pub(super) salt: Salt,
}

impl<'a> Targets<'a> {
    /// The number of vectors that the targets fill.
    #[inline(always)]
    pub(super) fn vectors<N: Lanes>(self) -> usize {
        self.group.len.min(LANES).div_ceil(N::WIDTH)
    }

    #[inline(always)]
    pub(super) fn vector<N: Lanes>(self, n: N, vector: usize) -> TargetVector<'a, N> {
        let first = vector * N::WIDTH;
        let [x, y, z] = &self.group.center;
        let lanes = |row: &'a Row| &row[first..first + N::WIDTH];
        TargetVector {
            n,
            first,
            center: [lanes(x), lanes(y), lanes(z)],
            radius: n.build(|i| self.group.radius[first + i] * self.units.zoom),
            gain: n.build(|i| self.units.gain[first + i]),
            salt: self.salt,
            zoom: self.units.zoom,
            scale: self.units.scale,
        }
    }
}

/// The targets in the lanes of one vector.
pub(super) struct TargetVector<'a, N: Lanes> {
    n: N,
    first: usize,
    center: [&'a [f64]; 3],
    radius: N::Vector,
    gain: N::Vector,
    salt: Salt,
    zoom: f64,
    scale: f64,
}

impl<N: Lanes> TargetVector<'_, N> {
    const ALL: u32 = (1 << N::WIDTH) - 1;

    /// A bit for each lane that `source` goes to.
    #[inline(always)]
    pub(super) fn reached_by(&self, source: &Source<'_, N::Real>) -> u32 {
        u32::from(source.lanes) >> self.first & Self::ALL
    }

    /// The offset from `source` to each target.
    #[inline(always)]
    pub(super) fn offset(&self, source: &Source<'_, N::Real>) -> [N::Vector; 3] {
        let [x, y, z] = self.center;
        let [from_x, from_y, from_z] = source.ball.center;
        [
            self.n.build(|i| (x[i] - from_x) * self.zoom),
            self.n.build(|i| (y[i] - from_y) * self.zoom),
            self.n.build(|i| (z[i] - from_z) * self.zoom),
        ]
    }

    /// The inverse distance in the lanes that `source` goes to, and zero in the others.
    #[inline(always)]
    fn reach(&self, source: &Source<'_, N::Real>, inverse_distance: N::Vector) -> N::Vector {
        let (n, lanes) = (self.n, self.reached_by(source));
        if lanes == Self::ALL {
            return inverse_distance;
        }
        n.mul(
            inverse_distance,
            n.build(|i| if lanes & 1 << i != 0 { 1.0 } else { 0.0 }),
        )
    }

    /// The radii of the source and the targets over their distance, and the factor on the whole
    /// translation. All are zero in the lanes that `source` does not go to. `distance` holds the
    /// inverse and the square of the distance.
    #[inline(always)]
    pub(super) fn factors(
        &self,
        source: &Source<'_, N::Real>,
        distance: [N::Vector; 2],
    ) -> Factors<N::Vector> {
        let n = self.n;
        let reach = self.reach(source, distance[0]);
        let radius = source.ball.radius * self.zoom;
        let amplitude = n.mul(
            self.gain,
            n.constant(source.amplitude * self.scale * radius),
        );
        factors(
            n,
            Salt(self.salt.0 / self.zoom),
            [reach, distance[1]],
            [n.constant(radius), self.radius, amplitude],
        )
    }
}

/// [`Real::floor`] for a translation whose source and target degrees add up to `total_order`. It is
/// 10⁴ times lower in an electrolyte, which can magnify a shift by that much in the cases that use
/// single precision.
#[inline(always)]
pub(super) fn power_floor<N: Lanes>(n: N, salt: Salt, total_order: usize) -> N::Vector {
    n.constant(N::Real::floor(total_order) * if salt.is_some() { 1e-4 } else { 1.0 })
}

/// The factors of [`Direction::unfold`](super::frame::Direction::unfold), and the screening by the
/// electrolyte if there is one.
pub(super) type Factors<V> = ([V; 3], Option<Screening<V>>);

/// Computes the factors from the inverse and the square of the distance, the two radii, and the
/// amplitude times the source's radius. The factors are the last three, each over the distance. In
/// an electrolyte the radii are limited as in `Salt::scale`, and multiplied by `Screening::reach`
/// in place of the inverse distance.
#[inline(always)]
pub(super) fn factors<N: Lanes>(
    n: N,
    salt: Salt,
    distance: [N::Vector; 2],
    [source, target, amplitude]: [N::Vector; 3],
) -> Factors<N::Vector> {
    let size = n.mul(amplitude, distance[0]);
    if !salt.is_some() {
        return (
            [n.mul(source, distance[0]), n.mul(target, distance[0]), size],
            None,
        );
    }
    let screening = Screening::new(n, salt.0, distance, n.add(source, target));
    let most = n.constant(SCALE_LIMIT / salt.0);
    (
        [
            n.mul(n.min(source, most), screening.reach),
            n.mul(n.min(target, most), screening.reach),
            size,
        ],
        Some(screening),
    )
}
