//! The public constructors of sites (spheres and point charges) and periodic cells. They check that
//! all lengths lie in the range that the translation kernels can handle.

use super::FarFieldError;
use super::error::out_of_range;
use crate::geometry::{Ball, Geometry, Repeats, Sites};
use crate::model::{Lattice, Periods};
use crate::vec3::Vec3;

/// The range of radii, and the limit of coordinates, within which squares stay clear of overflow.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-70..=1e70;

impl Sites {
    /// Sites from their centres and radii.
    ///
    /// # Errors
    /// [`FarFieldError::Site`] unless each radius lies between 1e-70 and 1e70 and each coordinate
    /// within ±1e70.
    pub fn new(spheres: impl IntoIterator<Item = ([f64; 3], f64)>) -> Result<Self, FarFieldError> {
        let check = |(index, (center, radius)): (usize, (Vec3, f64))| {
            let placed = center.iter().all(|x| x.abs() <= *LENGTHS.end());
            if placed && LENGTHS.contains(&radius) {
                Ok(Ball { center, radius })
            } else {
                Err(FarFieldError::Site {
                    index,
                    center,
                    radius,
                })
            }
        };
        spheres
            .into_iter()
            .enumerate()
            .map(check)
            .collect::<Result<_, _>>()
            .map(Self::of)
    }
}

impl Geometry {
    /// Repeats the sources without end in a rectangular cell with these edges along x, y and z, as
    /// Ewald summation does: with a conducting boundary, a background that neutralises the cell,
    /// and a potential of zero mean. The sites should lie within about one cell.
    ///
    /// # Errors
    /// `FarFieldError::OutOfRange` unless each edge lies between 1e-70 and 1e70.
    pub fn periodic(self, edges: [f64; 3]) -> Result<Self, FarFieldError> {
        match edges.into_iter().find(|edge| !LENGTHS.contains(edge)) {
            Some(value) => out_of_range("edge of the cell", value, "between 1e-70 and 1e70"),
            None => Ok(self.repeated(Repeats {
                lattice: Lattice::new(&Periods::Edges(edges).vectors()).unwrap_or_default(),
                mirrors: [None; 2],
            })),
        }
    }
}
