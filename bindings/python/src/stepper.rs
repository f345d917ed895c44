//! The library's `Stepper`, behind a lock that refuses a second call while one is running.

use crate::arguments::{Table, WallFields, applied_potential, points, wall};
use crate::builder::Builder;
use crate::errors::Raise;
use crate::handle::Solution;
use crate::worker::run_with;
use numpy::PyReadonlyArray1;
use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard};

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct Stepper {
    own: Mutex<dielectric_spheres::Stepper>,
    threads: usize,
    has_undone: AtomicBool,
}

impl Stepper {
    pub(crate) fn new(own: dielectric_spheres::Stepper, threads: usize) -> Self {
        Self {
            own: own.into(),
            threads,
            has_undone: false.into(),
        }
    }

    fn lock(&self) -> PyResult<MutexGuard<'_, dielectric_spheres::Stepper>> {
        self.own
            .try_lock()
            .map_err(|_| PyRuntimeError::new_err("the stepper is in use by another call"))
    }
}

#[pymethods]
impl Stepper {
    fn set(&self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let mut own = self.lock()?;
        let outcome = match name {
            "centers" => own.set_centers(value.extract::<Table<'_>>()?.as_array()),
            "charges" => own.set_charges(value.extract::<PyReadonlyArray1<'_, f64>>()?.as_array()),
            "radii" => own.set_radii(value.extract::<PyReadonlyArray1<'_, f64>>()?.as_array()),
            "permittivities" => {
                own.set_permittivities(value.extract::<PyReadonlyArray1<'_, f64>>()?.as_array())
            }
            "inserted" => own.insert_spheres(value.cast::<Builder>()?.borrow().spheres()),
            "removed" => own.remove_spheres(&value.extract::<Vec<_>>()?),
            "applied_potential" => {
                own.set_applied_potential(applied_potential(value));
                Ok(())
            }
            "orientations" => own.set_orientations(value.extract::<Table<'_>>()?.as_array()),
            "potential" => value
                .extract()
                .map(|(sphere, potential)| own.set_potential(sphere, potential))?,
            "point_charges" => own.set_point_charges(points(&value.extract()?)?),
            "uniform_field" => own.set_uniform_field(value.extract()?),
            "periodic_cell" => own.set_periodic_cell(value.extract()?),
            "periodic_vectors" => own.set_periodic_vectors(&value.extract::<Vec<_>>()?),
            "floor" => own.set_floor(wall(value.extract::<WallFields>()?)),
            "ceiling" => own.set_ceiling(wall(value.extract()?)),
            _ => {
                return Err(PyValueError::new_err(format!(
                    "a step cannot change {name}"
                )));
            }
        };
        outcome.map_err(|error| error.raise(value.py(), self.threads))
    }

    fn count(&self) -> PyResult<usize> {
        Ok(self.lock()?.spheres().len())
    }

    /// Whether the last step found its input bad, and went back to that of the step before.
    fn has_undone(&self) -> bool {
        self.has_undone.load(Ordering::SeqCst)
    }

    fn solve(&self, py: Python<'_>, progress: Option<Py<PyAny>>) -> PyResult<Solution> {
        let stepper = &mut *self.lock()?;
        Ok(Solution {
            own: run_with(py, self.threads, progress, |options| {
                let steps = stepper.steps();
                let outcome = stepper.solve_with(options);
                self.has_undone
                    .store(stepper.steps() == steps, Ordering::SeqCst);
                outcome
            })?,
            threads: self.threads,
        })
    }
}
