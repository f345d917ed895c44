//! From what Python hands over to the library's types.

use dielectric_spheres::{AppliedPotential, PointCharge, Units, Wall};
use numpy::{PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;

/// A C-contiguous array of rows.
pub(crate) type Table<'py> = PyReadonlyArray2<'py, f64>;

pub(crate) fn rows<'a, const K: usize>(table: &'a Table<'_>) -> PyResult<&'a [[f64; K]]> {
    Ok(table.as_slice()?.as_chunks().0)
}

pub(crate) fn points(table: &Table<'_>) -> PyResult<Vec<PointCharge>> {
    Ok(rows(table)?
        .iter()
        .map(|&[x, y, z, charge]| PointCharge::new([x, y, z], charge))
        .collect())
}

/// A height, a permittivity and the potential of an electrode.
pub(crate) type WallFields = (f64, f64, Option<f64>);

pub(crate) fn wall((z, permittivity, potential): WallFields) -> Wall {
    potential.map_or(Wall::dielectric(z, permittivity), |potential| {
        Wall::electrode(z, potential)
    })
}

/// From a function that takes `M × 3` points and gives an array of their potentials; `None` from Python's `None`.
pub(crate) fn applied_potential(function: &Bound<'_, PyAny>) -> Option<AppliedPotential> {
    let function = (!function.is_none()).then(|| function.clone().unbind())?;
    Some(AppliedPotential::batched(move |points| {
        let values = Python::attach(|py| {
            let values = function.bind(py).call1((points.to_pyarray(py),))?;
            PyResult::Ok(
                values
                    .extract::<PyReadonlyArray1<'_, f64>>()?
                    .as_array()
                    .to_owned(),
            )
        });
        Ok(values?)
    }))
}

pub(crate) fn units(name: &Bound<'_, PyAny>) -> PyResult<Units> {
    Ok(match name.extract::<String>().as_deref() {
        Ok("gaussian") => Units::Gaussian,
        Ok("si") => Units::Si,
        Ok("real") => Units::LammpsReal,
        Ok("metal") => Units::LammpsMetal,
        _ => Units::Custom(name.extract()?),
    })
}
