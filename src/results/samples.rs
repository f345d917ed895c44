//! *Probes*, the points at which the potential or the field is requested, and the values there.

use super::conversion::rows;
use crate::geometry::{Ball, RADIUS_ROUNDING};
use crate::vec3::{self, Vec3};
use ndarray::{Array1, Array2};

/// A potential and its gradient, in internal units.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sample {
    pub(crate) potential: f64,
    pub(crate) gradient: Vec3,
}

impl Sample {
    pub(crate) fn add(&mut self, other: Self) {
        self.potential += other.potential;
        self.gradient = vec3::add(self.gradient, other.gradient);
    }

    /// The potential `charge / |offset|`.
    pub(super) fn coulomb(charge: f64, offset: Vec3) -> Self {
        let distance = vec3::norm(offset);
        Self {
            potential: charge / distance,
            gradient: vec3::scale(offset, -charge / distance.powi(3)),
        }
    }
}

/// Where a probe lies in a sphere that covers it.
pub(super) struct Offset {
    /// The vector from the centre to the probe, in radii.
    pub(super) x: Vec3,
    /// How much of `x` may be rounding.
    pub(super) rounding: f64,
}

impl Offset {
    /// A probe deeper than this many radii is inside, however coarse its coordinates are.
    const SURELY_INSIDE: f64 = 1e-6;

    pub(super) fn new(ball: Ball, point: Vec3) -> Self {
        Self {
            x: vec3::scale(vec3::sub(point, ball.center), 1.0 / ball.radius),
            rounding: RADIUS_ROUNDING + 4.0 * f64::EPSILON * vec3::max_abs(point) / ball.radius,
        }
    }

    /// Whether the probe is on the surface to within rounding, and so gets the field just outside.
    pub(super) fn is_on_surface(&self) -> bool {
        vec3::norm(self.x) >= 1.0 - self.rounding.min(Self::SURELY_INSIDE)
    }
}

/// Probes that have been checked, in the internal unit of length.
#[derive(Default)]
pub(crate) struct Probes {
    /// The position of each probe as it was given, before any wrapping.
    pub(super) given: Vec<Vec3>,
    /// Where the far field is evaluated for each probe: its periodic image in the cell of the
    /// bodies, moved to the surface of any wall that it lies in.
    pub(crate) places: Vec<Vec3>,
    /// The index of each probe inside an electrode, in increasing order, with the electrode's
    /// potential.
    pub(super) in_electrodes: Vec<(usize, f64)>,
}

impl Probes {
    /// Whether a probe lies outside the electrodes. A probe inside a sphere counts as in the
    /// medium.
    pub(crate) fn is_in_medium(&self, probe: usize) -> bool {
        self.in_electrodes
            .binary_search_by_key(&probe, |known| known.0)
            .is_err()
    }
}

/// The samples at all probes, with the factors that convert them to the user's units.
pub(crate) struct Samples {
    pub(super) samples: Vec<Sample>,
    /// The internal unit of potential, expressed in the user's units.
    pub(super) potential: f64,
    /// The internal unit of length, expressed in the user's units.
    pub(super) length: f64,
}

impl Samples {
    pub(crate) fn potentials(&self) -> Array1<f64> {
        self.samples
            .iter()
            .map(|sample| sample.potential * self.potential)
            .collect()
    }

    pub(crate) fn fields(&self) -> Array2<f64> {
        rows(
            &Vec::from_iter(self.samples.iter().map(|sample| sample.gradient)),
            -self.potential / self.length,
        )
    }
}
