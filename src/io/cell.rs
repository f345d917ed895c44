//! The simulation cell that a particle file states: an origin, three edge vectors, and which of
//! them are periodic.

use super::FileError;
use crate::vec3::{self, Vec3};

/// A component of an edge counts as zero below this fraction of the greatest. That allows for some tens of roundings in the program that
/// wrote the cell, as in `cos(π/2)`, but for no real tilt.
const ROUNDING: f64 = 1e-14;

/// The simulation cell that a file states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub(super) origin: Vec3,
    pub(super) vectors: [Vec3; 3],
    pub(super) periodic: [bool; 3],
}

impl Cell {
    /// The periodic cell with these bounds along x, y and z.
    pub(super) fn between(bounds: [[f64; 2]; 3]) -> Self {
        let [x, y, z] = bounds.map(|[low, high]| high - low);
        Self {
            origin: bounds.map(|[low, _]| low),
            vectors: [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]],
            periodic: [true; 3],
        }
    }

    /// This cell with the tilt factors `xy`, `xz` and `yz`, as LAMMPS defines them.
    pub(super) fn tilted(mut self, tilts: [f64; 3]) -> Self {
        [self.vectors[1][0], self.vectors[2][0], self.vectors[2][1]] = tilts;
        self
    }

    /// The point `start`, moved by `edges[k]` times each edge vector `k`.
    pub(super) fn step(&self, start: Vec3, edges: Vec3) -> Vec3 {
        (0..3)
            .map(|k| vec3::scale(self.vectors[k], edges[k]))
            .fold(start, vec3::add)
    }

    /// The fractional coordinate of `vector` along edge `k`.
    fn share(&self, k: usize, vector: Vec3) -> f64 {
        let normal = vec3::cross(self.vectors[(k + 1) % 3], self.vectors[(k + 2) % 3]);
        vec3::dot(normal, vector) / vec3::dot(normal, self.vectors[k])
    }

    /// Whether a point lies outside the cell along a periodic edge.
    pub(super) fn excludes(&self, point: Vec3) -> bool {
        (0..3).any(|k| {
            self.periodic[k] && (self.share(k, vec3::sub(point, self.origin)) - 0.5).abs() > 0.5
        })
    }

    /// The whole number of edges between a `wrapped` centre and its `unwrapped` one, along each
    /// axis that is not periodic; zero along the others. In a LAMMPS dump, such offsets are left
    /// over from an earlier run.
    pub(super) fn stale_steps(&self, wrapped: Vec3, unwrapped: Vec3) -> Vec3 {
        let steps = |k: usize| {
            Some(self.share(k, vec3::sub(unwrapped, wrapped)).round())
                .filter(|steps| steps.is_finite())
        };
        [0, 1, 2].map(|k| steps(k).filter(|_| !self.periodic[k]).unwrap_or(0.0))
    }

    /// The corner from which the edges start.
    pub fn origin(&self) -> [f64; 3] {
        self.origin
    }

    /// The three edge vectors; `vectors()[k]` is edge `k`.
    pub fn vectors(&self) -> [[f64; 3]; 3] {
        self.vectors
    }

    /// Whether the file calls the cell periodic along each edge; true for all if it does not say.
    pub fn periodic(&self) -> [bool; 3] {
        self.periodic
    }

    /// The periodic edges, in the form that
    /// [`periodic_vectors`](crate::DielectricProblem::periodic_vectors) takes.
    pub fn periodic_vectors(&self) -> Vec<[f64; 3]> {
        (0..3)
            .filter(|&k| self.periodic[k])
            .map(|k| self.vectors[k])
            .collect()
    }

    /// The lengths of the edges, if they lie along x, y and z.
    ///
    /// # Errors
    /// [`FileError::Unusable`] if the cell is skewed or turned by more than rounding.
    pub fn edges(&self) -> Result<[f64; 3], FileError> {
        let straight = |axis: usize| {
            (0..3).all(|k| {
                k == axis
                    || self.vectors[axis][k].abs() <= ROUNDING * vec3::max_abs(self.vectors[axis])
            })
        };
        if (0..3).all(straight) {
            return Ok([0, 1, 2].map(|axis| self.vectors[axis][axis].abs()));
        }
        let reason = "it is skewed (triclinic), so its edges do not lie along x, y and z; use \
            Cell::periodic_vectors";
        Err(FileError::unusable(
            "cell",
            format!("{:?}", self.vectors),
            reason,
        ))
    }
}
