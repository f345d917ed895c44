//! The methods of a solution.

use crate::arguments::{Table, rows};
use crate::files::Frame;
use crate::handle::Solution;
use crate::worker::{run, run_with};
use dielectric_spheres::ndarray::{Array1, ArrayD, aview2};
use dielectric_spheres::{Error, Item, Report, Sphere, io};
use numpy::{IntoPyArray, PyArrayDyn, ToPyArray};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use std::path::PathBuf;

type Array<'py> = Bound<'py, PyArrayDyn<f64>>;

impl Solution {
    fn compute<'py>(
        &self,
        py: Python<'py>,
        result: impl FnOnce(&dielectric_spheres::Solution) -> Result<ArrayD<f64>, Error> + Send,
    ) -> PyResult<Array<'py>> {
        Ok(run(py, self.threads, || result(&self.own))?.into_pyarray(py))
    }
}

#[pymethods]
impl Solution {
    fn number(&self, py: Python<'_>, name: &str) -> PyResult<Option<f64>> {
        let own = &self.own;
        let force = |force: Result<f64, Error>| match force {
            Err(Error::Conflict {
                reason: "does not exist",
                ..
            }) => Ok(None),
            other => other.map(Some),
        };
        Ok(match name {
            "energy" => Some(own.energy()),
            "interaction_energy" => Some(own.interaction_energy()),
            "error_estimate" => own.error_estimate(),
            _ => run(py, self.threads, || match name {
                "floor_force" => force(own.floor_force()),
                "ceiling_force" => force(own.ceiling_force()),
                "floor_charge" => Ok(own.floor_charge()),
                "ceiling_charge" => Ok(own.ceiling_charge()),
                _ => Ok((name == "charge_norm").then(|| own.charge_norm())),
            })?,
        })
    }

    fn array<'py>(&self, py: Python<'py>, name: &str, sphere: usize) -> PyResult<Array<'py>> {
        let spheres = self.own.problem().spheres();
        match name {
            "forces" => self.compute(py, |own| Ok(own.try_forces()?.to_owned().into_dyn())),
            "point_charge_forces" => self.compute(py, |own| {
                Ok(own.try_point_charge_forces()?.to_owned().into_dyn())
            }),
            "torques" => self.compute(py, |own| Ok(own.torques().to_owned().into_dyn())),
            "dipoles" => self.compute(py, |own| Ok(own.dipoles().to_owned().into_dyn())),
            "net_charges" => self.compute(py, |own| Ok(own.net_charges().to_owned().into_dyn())),
            "virial" => self.compute(py, |own| Ok(own.virial()?.into_dyn())),
            "induced_charge" => self.compute(py, |own| {
                Ok(own.induced_charge(sphere).to_owned().into_dyn())
            }),
            "surface_potential" => self.compute(py, |own| {
                Ok(own.try_surface_potential(sphere)?.to_owned().into_dyn())
            }),
            "degrees" => self.compute(py, |own| {
                Ok(own.degrees().mapv(|degree| degree as f64).into_dyn())
            }),
            "radii" => self.compute(py, |_| {
                Ok(Array1::from_iter(spheres.iter().map(Sphere::radius)).into_dyn())
            }),
            "conductor_potentials" => self.compute(py, |own| {
                Ok(Array1::from_shape_fn(spheres.len(), |i| {
                    own.conductor_potential(i).unwrap_or(f64::NAN)
                })
                .into_dyn())
            }),
            _ => Err(PyValueError::new_err(format!("there is no result {name}"))),
        }
    }

    fn shrinkage_forces<'py>(&self, py: Python<'py>) -> PyResult<[Array<'py>; 2]> {
        Ok(run(py, self.threads, || self.own.shrinkage_forces())?
            .map(|own| own.into_dyn().into_pyarray(py)))
    }

    fn probe<'py>(
        &self,
        py: Python<'py>,
        points: Table<'_>,
        is_field: bool,
    ) -> PyResult<Array<'py>> {
        // Another thread could change the array once the GIL is released.
        let points = rows::<3>(&points)?.to_vec();
        self.compute(py, |own| {
            Ok(if is_field {
                own.field_at(aview2(&points))?.into_dyn()
            } else {
                own.potential_at(aview2(&points))?.into_dyn()
            })
        })
    }

    fn charge_density<'py>(
        &self,
        py: Python<'py>,
        sphere: usize,
        directions: Table<'_>,
    ) -> PyResult<Array<'py>> {
        let directions = rows::<3>(&directions)?.to_vec();
        self.compute(py, |own| {
            let parts = |&direction| {
                own.charge_density(sphere, direction)
                    .map(|found| [found.free(), found.bound(), found.total()])
            };
            Ok(aview2(
                &directions
                    .iter()
                    .map(parts)
                    .collect::<Result<Vec<_>, _>>()?,
            )
            .to_owned()
            .into_dyn())
        })
    }

    /// The floor has the number of the spheres as its index, and the ceiling one more.
    fn contacts<'py>(
        &self,
        py: Python<'py>,
        gap: f64,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let found = run_with(py, self.threads, progress, |options| {
            self.own.contacts_with(gap, options)
        })?;
        let index = |item: Item| match item {
            Item::Sphere(index) => index as i64,
            wall => self.own.problem().spheres().len() as i64 + i64::from(wall == Item::Ceiling),
        };
        let (pairs, fields) = (
            Vec::from_iter(found.pairs().iter().map(|pair| pair.map(index))),
            PyDict::new(py),
        );
        fields.set_item("pairs", aview2(&pairs).to_pyarray(py))?;
        fields.set_item("gaps", found.gaps().to_pyarray(py))?;
        fields.set_item("normals", found.normals().to_pyarray(py))?;
        fields.set_item("fields", found.fields().to_pyarray(py))?;
        Ok(fields)
    }

    fn compare(&self, py: Python<'_>, other: &Self, is_relative: bool) -> PyResult<f64> {
        run(py, self.threads, || {
            if is_relative {
                self.own.relative_error(&other.own)
            } else {
                self.own.charge_distance(&other.own)
            }
        })
    }

    fn report<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        report_fields(py, self.own.report())
    }

    fn write(&self, py: Python<'_>, path: PathBuf, source: Option<&Frame>) -> PyResult<()> {
        run(py, self.threads, || {
            io::write(path, &self.own, source.map(|frame| &frame.0))
        })
    }

    fn write_grid(
        &self,
        py: Python<'_>,
        path: PathBuf,
        low: [f64; 3],
        high: [f64; 3],
        points: [usize; 3],
    ) -> PyResult<()> {
        run(py, self.threads, || {
            io::write_grid(path, &self.own, io::Grid::new(low, high, points))
        })
    }
}

/// The arguments of Python's `Report`.
pub(crate) fn report_fields<'py>(py: Python<'py>, report: &Report) -> PyResult<Bound<'py, PyDict>> {
    let fields = PyDict::new(py);
    fields.set_item("solver", format!("{:?}", report.solver()).to_lowercase())?;
    fields.set_item("iterations", report.iterations())?;
    fields.set_item("rounds", report.rounds())?;
    fields.set_item(
        "evaluators",
        pyo3::types::PyTuple::new(fields.py(), report.evaluators())?,
    )?;
    fields.set_item("residual", report.residual())?;
    fields.set_item(
        "extreme_eigenvalues",
        report.extreme_eigenvalues().map(<(f64, f64)>::from),
    )?;
    fields.set_item("truncation", report.truncation())?;
    fields.set_item("setup_time", report.setup_time().as_secs_f64())?;
    fields.set_item("solve_time", report.solve_time().as_secs_f64())?;
    fields.set_item("_text", format!("{report:#}"))?;
    Ok(fields)
}
