//! The compiled part of the Python package. It takes arrays that the Python part has checked and shaped, and
//! `dielectric_spheres/_core.pyi` lists what it offers.

mod alternating;
mod arguments;
mod builder;
mod command;
mod errors;
mod files;
mod functions;
mod handle;
mod problem;
mod solution;
mod stepper;
mod worker;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    worker::collect_warnings();
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<builder::Builder>()?;
    module.add_class::<problem::Problem>()?;
    module.add_class::<handle::Solution>()?;
    module.add_class::<stepper::Stepper>()?;
    module.add_class::<alternating::Frequencies>()?;
    module.add_class::<alternating::AlternatingSolution>()?;
    module.add_function(wrap_pyfunction!(functions::losses, module)?)?;
    module.add_function(wrap_pyfunction!(command::command, module)?)?;
    module.add_class::<files::Frame>()?;
    module.add_class::<files::Reader>()?;
    module.add_function(wrap_pyfunction!(functions::debye_length, module)?)?;
    module.add_function(wrap_pyfunction!(functions::project, module)?)
}
