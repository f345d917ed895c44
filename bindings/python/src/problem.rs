//! The builder and the problem.

use crate::alternating::{AlternatingSolution, Frequencies};
use crate::errors::Raise;
use crate::solution::Solution;
use crate::stepper::Stepper;
use crate::worker::{run, run_with};
use dielectric_spheres::harmonics::{Basis, SphericalHarmonics, expand};
use dielectric_spheres::operators::Formulation;
use dielectric_spheres::{
    AppliedPotential, Complex64, DielectricProblem, Error, PointCharge, Solver, Sphere, Units, Wall,
};
use numpy::{IntoPyArray, PyArray1, PyArray2, PyArray3, PyReadonlyArray1, PyReadonlyArray2, ToPyArray};
use pyo3::exceptions::PyValueError;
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

fn units(name: &Bound<'_, PyAny>) -> PyResult<Units> {
    Ok(match name.extract::<String>().as_deref() {
        Ok("gaussian") => Units::Gaussian,
        Ok("si") => Units::Si,
        Ok("real") => Units::LammpsReal,
        Ok("metal") => Units::LammpsMetal,
        _ => Units::Custom(name.extract()?),
    })
}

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
pub(crate) fn losses<'py>(system: &Bound<'py, PyAny>, pairs: Table<'_>) -> PyResult<Bound<'py, PyArray1<f64>>> {
    let units = units(system)?;
    let loss = |&[conductivity, frequency]: &[f64; 2]| units.complex_permittivity(0.0, conductivity, frequency).im;
    Ok(PyArray1::from_iter(system.py(), rows(&pairs)?.iter().map(loss)))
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

#[pyclass(module = "dielectric_spheres._core")]
pub(crate) struct Builder(DielectricProblem);

impl Builder {
    fn update(&mut self, change: impl FnOnce(DielectricProblem) -> DielectricProblem) {
        self.0 = change(std::mem::take(&mut self.0));
    }

    pub(crate) fn spheres(&self) -> Vec<Sphere> {
        let mut spheres = Vec::new();
        drop(self.0.clone().map_spheres(|_, sphere| {
            spheres.push(sphere.clone());
            sphere
        }));
        spheres
    }

    /// Changes each sphere by its row of `table`.
    fn each<const K: usize>(
        &mut self,
        table: &Table<'_>,
        change: impl Fn(Sphere, [f64; K]) -> Sphere,
    ) -> PyResult<()> {
        let rows = rows(table)?;
        self.update(|builder| {
            builder.map_spheres(|index, sphere| {
                rows.get(index).into_iter().copied().fold(sphere, &change)
            })
        });
        Ok(())
    }
}

#[pymethods]
impl Builder {
    #[new]
    fn new(spheres: Table<'_>) -> PyResult<Self> {
        let sphere = |&[x, y, z, radius, permittivity, charge]: &[f64; 6]| match permittivity {
            f64::INFINITY => Sphere::conductor([x, y, z], radius).with_charge(charge),
            _ => Sphere::dielectric([x, y, z], radius, permittivity).with_charge(charge),
        };
        Ok(Self(
            DielectricProblem::new().spheres(rows(&spheres)?.iter().map(sphere)),
        ))
    }

    fn add(&mut self, name: &str, table: Table<'_>) -> PyResult<()> {
        match name {
            "potentials" => self.each(&table, |sphere, [held]| {
                if held.is_nan() {
                    sphere
                } else {
                    sphere.with_potential(held)
                }
            }),
            "groups" => self.each(&table, |sphere, [group]| {
                if group >= 0.0 {
                    sphere.in_group(group as usize)
                } else {
                    sphere
                }
            }),
            "charge_regulation" => {
                self.each(&table, |sphere, [own]| sphere.with_charge_regulation(own))
            }
            "cores" => self.each(&table, |sphere, [radius, kappa]| {
                if radius == 0.0 {
                    sphere
                } else {
                    sphere.with_core(radius, kappa)
                }
            }),
            "patches" => self.each(&table, |sphere, [x, y, z, angle, charge]| {
                if charge == 0.0 {
                    sphere
                } else {
                    sphere.with_patch([x, y, z], angle, charge)
                }
            }),
            "interior_charges" => self.each(&table, |sphere, [x, y, z, charge]| {
                if charge == 0.0 {
                    sphere
                } else {
                    sphere.with_interior_charge([x, y, z], charge)
                }
            }),
            "free_charge" => {
                let all = table.as_array();
                let own = |index: usize| {
                    all.outer_iter()
                        .nth(index)
                        .filter(|row| row.iter().any(|&value| value != 0.0))
                        .map(|row| row.to_vec())
                };
                self.update(|builder| {
                    builder.map_spheres(|index, sphere| {
                        own(index)
                            .into_iter()
                            .fold(sphere, Sphere::with_free_charge)
                    })
                });
                Ok(())
            }
            "point_charges" => {
                points(&table).map(|points| self.update(|builder| builder.point_charges(points)))
            }
            _ => Err(PyValueError::new_err(format!("there is no table {name}"))),
        }
    }

    fn set(&mut self, name: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let builder = std::mem::take(&mut self.0);
        self.0 = match (name, value.extract::<String>().as_deref()) {
            ("medium", _) => builder.medium(value.extract()?),
            ("debye_length", _) => builder.debye_length(value.extract()?),
            ("units", _) => builder.units(units(value)?),
            ("uniform_field", _) => builder.uniform_field(value.extract()?),
            ("applied_potential", _) => builder.applied_potential(applied_potential(value)),
            ("periodic_cell", _) => builder.periodic_cell(value.extract()?),
            ("periodic_vectors", _) => builder.periodic_vectors(&value.extract::<Vec<_>>()?),
            ("neutralising_background", _) => builder.neutralising_background(value.extract()?),
            ("floor", _) => builder.floor(wall(value.extract()?)),
            ("ceiling", _) => builder.ceiling(wall(value.extract()?)),
            ("join_touching_conductors", _) => builder.join_touching_conductors(value.extract()?),
            ("min_gap", _) => builder.min_gap(value.extract()?),
            ("accuracy", _) => builder.accuracy(value.extract()?),
            ("degree", _) => builder.degree(value.extract()?),
            ("tolerance", _) => builder.tolerance(value.extract()?),
            ("max_iterations", _) => builder.max_iterations(value.extract()?),
            ("memory_limit", _) => builder.memory_limit(value.extract()?),
            ("solver", Ok("auto")) => builder.solver(Solver::Auto),
            ("solver", Ok("cg")) => builder.solver(Solver::Cg),
            ("solver", Ok("gmres")) => builder.solver(Solver::Gmres),
            ("formulation", Ok("scaled")) => builder.formulation(Formulation::Scaled),
            ("formulation", Ok("plain")) => builder.formulation(Formulation::Plain),
            ("formulation", Ok("symmetric")) => builder.formulation(Formulation::Symmetric),
            ("evaluator", Ok("auto")) => builder,
            ("evaluator", Ok("mesh")) => builder.evaluator(dielectric_spheres::fmm::Mesh::new()),
            ("evaluator", Ok("fmm")) => builder.evaluator(dielectric_spheres::fmm::Fmm::new()),
            ("evaluator", Ok("direct")) => {
                builder.evaluator(dielectric_spheres::fmm::DirectSum::new())
            }
            _ => {
                return Err(PyValueError::new_err(format!(
                    "there is no such setting of {name}"
                )));
            }
        };
        Ok(())
    }

    fn build(&mut self, py: Python<'_>, threads: usize) -> PyResult<Problem> {
        let builder = std::mem::take(&mut self.0);
        Ok(Problem {
            own: run(py, threads, || builder.build())?,
            threads,
        })
    }
}

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct Problem {
    own: dielectric_spheres::Problem,
    threads: usize,
}

#[pymethods]
impl Problem {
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

    /// At the first of the `frequencies`.
    fn solve_ac(&self, py: Python<'_>, frequencies: &Frequencies, progress: Option<Py<PyAny>>) -> PyResult<AlternatingSolution> {
        let frequency = frequencies.0.first().ok_or_else(|| PyValueError::new_err("there is no frequency"))?;
        let own = run_with(py, self.threads, progress, |options| self.own.solve_ac_with(frequency, options))?;
        Ok(AlternatingSolution { own, threads: self.threads })
    }

    fn spectrum<'py>(&self, py: Python<'py>, frequencies: &Frequencies, progress: Option<Py<PyAny>>) -> PyResult<Bound<'py, PyArray3<Complex64>>> {
        Ok(run_with(py, self.threads, progress, |options| self.own.spectrum_with(&frequencies.0, options))?.into_pyarray(py))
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
