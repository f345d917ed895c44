//! The command `solve_file`, from the modules of the library's example.

#[path = "../../../examples/solve_file/arguments.rs"]
mod arguments;
#[path = "../../../examples/solve_file/command.rs"]
mod entry;
#[path = "../../../examples/solve_file/names.rs"]
mod names;
#[path = "../../../examples/solve_file/neutrality.rs"]
mod neutrality;
#[path = "../../../examples/solve_file/report.rs"]
mod report;
#[path = "../../../examples/solve_file/run.rs"]
mod run;
#[path = "../../../examples/solve_file/scene.rs"]
mod scene;

use crate::worker::print_log;
use pyo3::prelude::*;
use std::ffi::OsString;

/// Runs the command, and returns its exit status. From then on the log is printed, and gives no Python warnings.
#[pyfunction]
pub(crate) fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    print_log(&entry::MESSAGES);
    py.detach(|| entry::main(words))
}
