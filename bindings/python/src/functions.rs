//! The functions that need no problem.

use crate::arguments::{Table, rows, units};
use crate::errors::Raise;
use dielectric_spheres::Error;
use dielectric_spheres::harmonics::{Basis, SphericalHarmonics, expand};
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;

#[pyfunction]
pub(crate) fn debye_length(
    py: Python<'_>,
    system: &Bound<'_, PyAny>,
    ionic_strength: f64,
    temperature: f64,
    medium: f64,
) -> PyResult<f64> {
    units(system)?
        .debye_length(ionic_strength, temperature, medium)
        .map_err(|error| error.raise(py, 0))
}

/// The imaginary part of a complex permittivity, for each pair of a conductivity and a frequency.
#[pyfunction]
pub(crate) fn losses<'py>(
    system: &Bound<'py, PyAny>,
    pairs: Table<'_>,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let units = units(system)?;
    let loss = |&[conductivity, frequency]: &[f64; 2]| {
        units.complex_permittivity(0.0, conductivity, frequency).im
    };
    Ok(PyArray1::from_iter(
        system.py(),
        rows(&pairs)?.iter().map(loss),
    ))
}

/// The coefficients of a function: up to a fixed `degree`, or else as many as the `accuracy` needs.
#[pyfunction]
pub(crate) fn project<'py>(
    density: &Bound<'py, PyAny>,
    degree: Option<usize>,
    accuracy: f64,
) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let mut failure = None;
    let sample = |direction: [f64; 3]| {
        let value = density
            .call1((PyArray1::from_slice(density.py(), &direction),))
            .and_then(|value| value.extract());
        value.unwrap_or_else(|error| {
            failure = Some(error);
            f64::NAN
        })
    };
    let coefficients = match degree {
        Some(degree) => SphericalHarmonics::new(degree).and_then(|basis| basis.project(sample)),
        None => expand(sample, accuracy),
    };
    failure.map_or(Ok(()), Err)?;
    Ok(coefficients
        .map_err(|error| Error::from(error).raise(density.py(), 0))?
        .into_pyarray(density.py()))
}
