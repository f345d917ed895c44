//! The reader of particle files, and its frames.

use crate::worker::run;
use dielectric_spheres::io::{self, Defaults, Format, ReadOptions};
use dielectric_spheres::ndarray::aview2;
use numpy::{PyArray1, PyArray2, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::fs::File;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct Reader(Mutex<io::Reader<File>>);

#[pymethods]
impl Reader {
    #[new]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        columns: Option<String>,
        format: Option<&str>,
        encoding: Option<String>,
        decimal: Option<char>,
    ) -> PyResult<Self> {
        let format = format.map(|name| match name {
            "columns" => Ok(Format::Columns),
            "xyz" => Ok(Format::Xyz),
            "lammps-dump" => Ok(Format::LammpsDump),
            "lammps-data" => Ok(Format::LammpsData),
            "pqr" => Ok(Format::Pqr),
            "mercury-dpm" => Ok(Format::MercuryDpm),
            _ => Err(PyValueError::new_err(format!("there is no format {name}"))),
        });
        let options = format
            .transpose()?
            .into_iter()
            .fold(ReadOptions::new(), ReadOptions::format);
        let options = columns.into_iter().fold(options, ReadOptions::columns);
        let options = encoding.into_iter().fold(options, ReadOptions::encoding);
        let options = decimal.into_iter().fold(options, ReadOptions::decimal);
        Ok(Self(
            run(py, 1, || io::Reader::open(path, &options))?.into(),
        ))
    }

    fn next(&self, py: Python<'_>) -> PyResult<Option<Frame>> {
        Ok(run(py, 1, || {
            self.0
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .next()
                .transpose()
        })?
        .map(Frame))
    }
}

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct Frame(pub(crate) io::Frame);

/// A radius, a charge and a permittivity.
type Values = [Option<f64>; 3];

fn defaults([radius, charge, permittivity]: Values) -> Defaults {
    charge.into_iter().fold(
        Defaults::new().radius(radius).permittivity(permittivity),
        Defaults::charge,
    )
}

#[pymethods]
impl Frame {
    fn fields<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let (frame, fields) = (&self.0, PyDict::new(py));
        let cell = frame.cell().map(io::Cell::vectors);
        for (name, vectors) in [
            ("centers", Some(frame.centers())),
            ("forces", frame.forces()),
            ("torques", frame.torques()),
            ("dipoles", frame.dipoles()),
            ("cell", cell.as_ref().map(|own| &own[..])),
        ] {
            fields.set_item(name, vectors.map(|own| aview2(own).to_pyarray(py)))?;
        }
        for (name, scalars) in [
            ("radii", frame.radii()),
            ("charges", frame.charges()),
            ("permittivities", frame.permittivities()),
            (
                "origin",
                frame
                    .cell()
                    .map(io::Cell::origin)
                    .as_ref()
                    .map(|own| &own[..]),
            ),
        ] {
            fields.set_item(name, scalars.map(|own| PyArray1::from_slice(py, own)))?;
        }
        fields.set_item("ids", frame.ids())?;
        fields.set_item(
            "periodic",
            <(bool, bool, bool)>::from(frame.cell().map_or([false; 3], io::Cell::periodic)),
        )?;
        Ok(fields)
    }

    fn sorted(&self) -> Self {
        Self(self.0.clone().sorted())
    }

    /// A row for each sphere, as x, y, z, radius, permittivity, charge and potential; and one for each point charge.
    fn bodies<'py>(
        &self,
        py: Python<'py>,
        common: Values,
        species: Vec<(String, Values)>,
    ) -> PyResult<[Bound<'py, PyArray2<f64>>; 2]> {
        let all = species
            .into_iter()
            .fold(defaults(common), |all, (name, own)| {
                all.species(&name, defaults(own))
            });
        let (spheres, points) = run(py, 1, || self.0.bodies(all))?;
        let spheres = Vec::from_iter(spheres.iter().map(|own| {
            let [x, y, z] = own.center();
            [
                x,
                y,
                z,
                own.radius(),
                own.permittivity(),
                own.charge(),
                own.potential().unwrap_or(f64::NAN),
            ]
        }));
        let points = Vec::from_iter(points.iter().map(|own| {
            let [x, y, z] = own.position();
            [x, y, z, own.charge()]
        }));
        Ok([
            aview2(&spheres).to_pyarray(py),
            aview2(&points).to_pyarray(py),
        ])
    }
}
