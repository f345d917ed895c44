//! Writes a solution as CSV, extended XYZ, VTK or a NumPy array. Each file is written under a
//! temporary name and then renamed, so a failure leaves no partial file.

mod atomic;
mod npy;
mod particles;
mod vtk;

pub use vtk::{Grid, write_grid};

use super::{FileError, Frame};
use crate::Solution;
use std::path::Path;

/// A format for results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Output {
    /// `.csv`: a row for each sphere, with its id, centre, radius, permittivity, net charge, force,
    /// torque and dipole.
    Csv,
    /// `.xyz` or `.extxyz`: the rows of the CSV in extended XYZ, with the cell and the energy.
    Xyz,
    /// `.vtk`: the surfaces as triangles, with the charge density and the potential.
    Vtk,
    /// `.npy`: the spherical harmonic coefficients that `Solution::induced_charge` gives, a row for
    /// each sphere, padded with zeros.
    Npy,
}

impl Output {
    /// The format that a path's extension names, in any letter case.
    ///
    /// # Errors
    /// [`FileError::Unusable`] for any other extension.
    pub fn of(path: impl AsRef<Path>) -> Result<Self, FileError> {
        let path = path.as_ref();
        match path
            .extension()
            .map(|extension| extension.to_string_lossy().to_lowercase())
            .as_deref()
        {
            Some("csv") => Ok(Self::Csv),
            Some("xyz" | "extxyz") => Ok(Self::Xyz),
            Some("vtk") => Ok(Self::Vtk),
            Some("npy") => Ok(Self::Npy),
            _ => Err(FileError::unusable(
                "output",
                path.display(),
                "its extension must be csv, xyz, extxyz, vtk or npy",
            )),
        }
    }
}

/// Writes a solution in the [`Output`] format that the extension of `path` names.
///
/// `source` is the frame that the spheres came from. CSV and XYZ keep its ids and the rows of its
/// point charges; other point charges are left out, with a warning in the log. XYZ also keeps its
/// species and types, and its cell if that fits the periodic vectors of the solve. Without ids, the
/// rows are numbered from 0.
///
/// Numbers are written exactly, so they read back to the same bits.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere, io};
///
/// let pair = [0.0, 3.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0).with_charge(1.0));
/// let solution = DielectricProblem::new().spheres(pair).build()?.solve()?;
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("forces.csv");
/// io::write(&path, &solution, None)?;
/// let frame = io::read(&path, &io::ReadOptions::new())?;
/// assert_eq!(frame.forces().map(|forces| forces[1][2]), Some(solution.forces()[[1, 2]]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the extension is unknown, `source` has another number of spheres, the evaluator of the far
/// field fails, a VTK file would have more than 2e8 points, or the file cannot be written. Whatever
/// was at `path` is then still there.
pub fn write(
    path: impl AsRef<Path>,
    solution: &Solution,
    source: Option<&Frame>,
) -> Result<(), FileError> {
    let (path, output) = (path.as_ref(), Output::of(&path)?);
    let rows = particles::Rows::new(solution, source)?;
    if matches!(output, Output::Csv | Output::Xyz) {
        // Compute the forces here, where a failure can be returned. The rows use the cached values.
        solution.try_forces()?;
        rows.warn_of_omissions();
    }
    match output {
        Output::Csv => atomic::replace(path, |out| rows.csv(out)),
        Output::Xyz => atomic::replace(path, |out| rows.xyz(out)),
        Output::Npy => atomic::replace(path, |out| npy::coefficients(out, solution)),
        Output::Vtk => vtk::write_surfaces(path, solution),
    }
}
