//! Alternating fields: the frequencies that a solve is given, and its solution.

use crate::arguments::{Table, applied_potential, rows};
use crate::solution::report_fields;
use crate::worker::run;
use dielectric_spheres::ndarray::aview2;
use dielectric_spheres::{Alternating, Complex64, Material};
use numpy::{IntoPyArray, PyArrayDyn, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;

/// The radius of a core in each sphere, and its permittivity for each frequency and sphere.
type Core<'py> = (PyReadonlyArray1<'py, f64>, PyReadonlyArray2<'py, Complex64>);

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct Frequencies(pub(crate) Vec<Alternating>);

#[pymethods]
impl Frequencies {
    /// `permittivities` has a row for each frequency. Without cores it may have a single column, which stands for all spheres.
    #[new]
    fn new(
        media: PyReadonlyArray1<'_, Complex64>,
        permittivities: PyReadonlyArray2<'_, Complex64>,
        cores: Vec<Core<'_>>,
        field: [Complex64; 3],
        potential: [Bound<'_, PyAny>; 2],
    ) -> Self {
        let (permittivities, [real, imaginary]) = (
            permittivities.as_array(),
            potential.each_ref().map(applied_potential),
        );
        let cores = Vec::from_iter(
            cores
                .iter()
                .map(|(radii, own)| (radii.as_array(), own.as_array())),
        );
        let material = |frequency: usize, sphere: usize| {
            let present = cores.iter().filter(|(radii, _)| radii[sphere] != 0.0);
            present.fold(
                Material::new(permittivities[[frequency, sphere]]),
                |material, (radii, own)| {
                    material.with_core(radii[sphere], own[[frequency, sphere]])
                },
            )
        };
        let at = |(frequency, &medium): (usize, &Complex64)| {
            let own = Alternating::new()
                .medium(medium)
                .uniform_field(field)
                .applied_potential(real.clone(), imaginary.clone());
            match permittivities.ncols() {
                1 => own.material(material(frequency, 0)),
                count => own.materials((0..count).map(|sphere| material(frequency, sphere))),
            }
        };
        Self(media.as_array().iter().enumerate().map(at).collect())
    }
}

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct AlternatingSolution {
    pub(crate) own: dielectric_spheres::AlternatingSolution,
    pub(crate) threads: usize,
}

#[pymethods]
impl AlternatingSolution {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (own, fields) = (&self.own, PyDict::new(py));
        fields.set_item("dipoles", own.dipoles().to_pyarray(py))?;
        fields.set_item("forces", own.forces().to_pyarray(py))?;
        fields.set_item("torques", own.torques().to_pyarray(py))?;
        fields.set_item(
            "degrees",
            own.degrees().mapv(|degree| degree as i64).into_pyarray(py),
        )?;
        fields.set_item("error_estimate", own.error_estimate())?;
        fields.set_item("report", report_fields(py, own.report())?)?;
        Ok(fields)
    }

    fn probe<'py>(
        &self,
        py: Python<'py>,
        points: Table<'_>,
        is_field: bool,
    ) -> PyResult<Bound<'py, PyArrayDyn<Complex64>>> {
        let points = rows::<3>(&points)?.to_vec();
        let found = run(py, self.threads, || match is_field {
            true => self.own.field_at(aview2(&points)).map(|own| own.into_dyn()),
            false => self
                .own
                .potential_at(aview2(&points))
                .map(|own| own.into_dyn()),
        });
        Ok(found?.into_pyarray(py))
    }
}
