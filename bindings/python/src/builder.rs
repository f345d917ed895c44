//! The library's builder, which Python fills with tables and settings by the names of its keywords.

use crate::arguments::{Table, applied_potential, points, rows, units, wall};
use dielectric_spheres::operators::Formulation;
use dielectric_spheres::{DielectricProblem, Solver, Sphere};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

#[pyclass(module = "dielectric_spheres._core")]
pub(crate) struct Builder(pub(crate) DielectricProblem);

impl Builder {
    fn update(&mut self, change: impl FnOnce(DielectricProblem) -> DielectricProblem) {
        self.0 = change(std::mem::take(&mut self.0));
    }

    /// A copy of the spheres, which the builder shows only to `map_spheres`.
    pub(crate) fn spheres(&self) -> Vec<Sphere> {
        let mut spheres = Vec::new();
        drop(self.0.clone().map_spheres(|_, sphere| {
            spheres.push(sphere.clone());
            sphere
        }));
        spheres
    }

    /// Changes each sphere by its row of `table`. Python has checked that there is one for each.
    fn each<const K: usize>(
        &mut self,
        table: &Table<'_>,
        change: impl Fn(Sphere, [f64; K]) -> Sphere,
    ) -> PyResult<()> {
        let rows = rows(table)?;
        self.update(|builder| builder.map_spheres(|index, sphere| change(sphere, rows[index])));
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
                self.update(|builder| {
                    builder.map_spheres(|index, sphere| {
                        let row = all.row(index);
                        if row.iter().all(|&value| value == 0.0) {
                            sphere
                        } else {
                            sphere.with_free_charge(row.to_vec())
                        }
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
}
