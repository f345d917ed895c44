//! The library's `Problem`, with the number of threads that all its work runs on.

use crate::alternating::{AlternatingSolution, Frequencies};
use crate::builder::Builder;
use crate::handle::Solution;
use crate::stepper::Stepper;
use crate::worker::{run, run_with};
use dielectric_spheres::Complex64;
use numpy::{IntoPyArray, PyArray2, PyArray3};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct Problem {
    own: dielectric_spheres::Problem,
    threads: usize,
}

#[pymethods]
impl Problem {
    /// Builds the problem, and leaves the builder empty. With `threads` of 0 there is one for each core.
    #[new]
    fn new(py: Python<'_>, builder: &mut Builder, threads: usize) -> PyResult<Self> {
        let builder = std::mem::take(&mut builder.0);
        Ok(Self {
            own: run(py, threads, || builder.build())?,
            threads,
        })
    }

    fn solve(
        &self,
        py: Python<'_>,
        guess: Option<&Solution>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Solution> {
        let own = run_with(py, self.threads, progress, |options| {
            self.own.solve_with(match guess {
                Some(guess) => options.guess(&guess.own),
                None => options,
            })
        })?;
        Ok(Solution {
            own,
            threads: self.threads,
        })
    }

    /// Solves at the first of the `frequencies`.
    fn solve_ac(
        &self,
        py: Python<'_>,
        frequencies: &Frequencies,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<AlternatingSolution> {
        let frequency = frequencies
            .0
            .first()
            .ok_or_else(|| PyValueError::new_err("there is no frequency"))?;
        let own = run_with(py, self.threads, progress, |options| {
            self.own.solve_ac_with(frequency, options)
        })?;
        Ok(AlternatingSolution {
            own,
            threads: self.threads,
        })
    }

    fn spectrum<'py>(
        &self,
        py: Python<'py>,
        frequencies: &Frequencies,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyArray3<Complex64>>> {
        Ok(run_with(py, self.threads, progress, |options| {
            self.own.spectrum_with(&frequencies.0, options)
        })?
        .into_pyarray(py))
    }

    fn stepper(&self) -> Stepper {
        Stepper::new(self.own.stepper(), self.threads)
    }

    fn matrix<'py>(
        &self,
        py: Python<'py>,
        name: &str,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyArray2<f64>>> {
        let matrix = match name {
            "polarizability" => dielectric_spheres::Problem::polarizability_with,
            "effective_permittivity" => dielectric_spheres::Problem::effective_permittivity_with,
            "capacitance_matrix" => dielectric_spheres::Problem::capacitance_matrix_with,
            _ => return Err(PyValueError::new_err(format!("there is no matrix {name}"))),
        };
        Ok(run_with(py, self.threads, progress, |options| {
            matrix(&self.own, options)
        })?
        .into_pyarray(py))
    }
}
