//! What one frame of a file holds, and how it becomes spheres.

use super::FileError;
use crate::Sphere;
use crate::vec3::{self, Vec3};

/// The simulation cell that a file states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cell {
    pub(super) origin: Vec3,
    pub(super) vectors: [Vec3; 3],
    pub(super) periodic: [bool; 3],
}

impl Cell {
    /// The corner from which the edges start.
    pub fn origin(&self) -> [f64; 3] {
        self.origin
    }

    /// The three edges.
    pub fn vectors(&self) -> [[f64; 3]; 3] {
        self.vectors
    }

    /// Along which edges the file calls it periodic; all three if it does not say.
    pub fn periodic(&self) -> [bool; 3] {
        self.periodic
    }

    /// The lengths of the edges, if they lie along x, y and z.
    ///
    /// # Errors
    /// [`FileError::Unusable`] if the cell is skewed or turned by more than rounding.
    pub fn edges(&self) -> Result<[f64; 3], FileError> {
        let straight = |axis: usize| {
            (0..3).all(|k| {
                k == axis
                    || self.vectors[axis][k].abs() <= 1e-14 * vec3::max_abs(self.vectors[axis])
            })
        };
        if (0..3).all(straight) {
            return Ok([0, 1, 2].map(|axis| self.vectors[axis][axis].abs()));
        }
        let reason = "it is skewed (triclinic), and only an orthorhombic cell along x, y and z can be periodic";
        Err(FileError::unusable(
            "cell",
            format!("{:?}", self.vectors),
            reason,
        ))
    }
}

/// Values for whatever a file lacks. They never replace what it has.
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct Defaults {
    radius: Option<f64>,
    permittivity: Option<f64>,
    charge: f64,
}

impl Defaults {
    /// No radius, no permittivity, and zero charge.
    pub fn new() -> Self {
        Self::default()
    }

    /// The radius of every sphere.
    pub fn radius(mut self, radius: impl Into<Option<f64>>) -> Self {
        self.radius = radius.into();
        self
    }

    /// The relative permittivity of every sphere; infinity makes them conductors.
    pub fn permittivity(mut self, permittivity: impl Into<Option<f64>>) -> Self {
        self.permittivity = permittivity.into();
        self
    }

    /// The free charge of every sphere.
    pub fn charge(mut self, charge: f64) -> Self {
        self.charge = charge;
        self
    }
}

/// The particles of one frame, in the order of the file. What the file lacks is `None`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Frame {
    pub(super) centers: Vec<Vec3>,
    pub(super) ids: Option<Vec<String>>,
    pub(super) species: Option<Vec<String>>,
    /// Radii, charges and permittivities.
    pub(super) scalars: [Option<Vec<f64>>; 3],
    /// Forces, torques and dipoles.
    pub(super) vectors: [Option<Vec<Vec3>>; 3],
    pub(super) cell: Option<Cell>,
}

impl Frame {
    /// The number of particles.
    pub fn len(&self) -> usize {
        self.centers.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.centers.is_empty()
    }

    /// The centres.
    pub fn centers(&self) -> &[[f64; 3]] {
        &self.centers
    }

    /// The ids, as the file spells them.
    pub fn ids(&self) -> Option<&[String]> {
        self.ids.as_deref()
    }

    /// The radii; diameters have been halved.
    pub fn radii(&self) -> Option<&[f64]> {
        self.scalars[0].as_deref()
    }

    /// The free charges.
    pub fn charges(&self) -> Option<&[f64]> {
        self.scalars[1].as_deref()
    }

    /// The relative permittivities; infinite for conductors.
    pub fn permittivities(&self) -> Option<&[f64]> {
        self.scalars[2].as_deref()
    }

    /// The forces.
    pub fn forces(&self) -> Option<&[[f64; 3]]> {
        self.vectors[0].as_deref()
    }

    /// The torques.
    pub fn torques(&self) -> Option<&[[f64; 3]]> {
        self.vectors[1].as_deref()
    }

    /// The dipoles.
    pub fn dipoles(&self) -> Option<&[[f64; 3]]> {
        self.vectors[2].as_deref()
    }

    /// The cell.
    pub fn cell(&self) -> Option<&Cell> {
        self.cell.as_ref()
    }

    /// The particles as spheres, with `defaults` for what the file lacks.
    ///
    /// # Errors
    /// [`FileError::Missing`] if neither has a radius or a permittivity.
    pub fn spheres(&self, defaults: Defaults) -> Result<Vec<Sphere>, FileError> {
        let sphere = |(i, &center): (usize, &Vec3)| {
            let value = |own: Option<&[f64]>, default: Option<f64>, quantity| {
                own.map(|values| values[i])
                    .or(default)
                    .ok_or(FileError::Missing { quantity })
            };
            let radius = value(self.radii(), defaults.radius, "radius")?;
            let sphere = match value(self.permittivities(), defaults.permittivity, "permittivity")?
            {
                f64::INFINITY => Sphere::conductor(center, radius),
                permittivity => Sphere::dielectric(center, radius, permittivity),
            };
            Ok(sphere.with_charge(value(self.charges(), Some(defaults.charge), "charge")?))
        };
        self.centers.iter().enumerate().map(sphere).collect()
    }
}
