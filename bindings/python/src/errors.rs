//! The library's errors as the exceptions of `dielectric_spheres.errors`.

use crate::handle::Solution;
use dielectric_spheres::harmonics::HarmonicsError;
use dielectric_spheres::io::FileError;
use dielectric_spheres::{Error, Item};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;

pub(crate) trait Raise {
    /// `threads` are those of a solution that the exception may carry.
    fn raise(self, py: Python<'_>, threads: usize) -> PyErr;
}

/// The exception of this class. `subject` is the quantity or the reason, from which Python finds the argument.
fn exception(
    py: Python<'_>,
    class: &str,
    message: String,
    subject: String,
    best: Option<Solution>,
) -> PyErr {
    let made = py
        .import("dielectric_spheres.errors")
        .and_then(|errors| errors.call_method1("_make", (class, message, subject, best)));
    made.map_or_else(|error| error, PyErr::from_value)
}

impl Raise for Error {
    fn raise(self, py: Python<'_>, threads: usize) -> PyErr {
        let message = self.to_string();
        let about = |item: Item, what: &str| match item {
            Item::Sphere(_) | Item::Problem => what.to_owned(),
            _ if what.contains("applied potential") => what.to_owned(),
            other => other.to_string(),
        };
        let (class, subject, best) = match self {
            Self::OutOfRange { item, quantity, .. } => ("InputError", about(item, quantity), None),
            Self::Conflict { item, reason, .. } => ("InputError", about(item, reason), None),
            Self::AppliedPotential { source, .. } => match source.downcast::<PyErr>() {
                Ok(raised) => return *raised,
                Err(_) => ("InputError", "applied potential".into(), None),
            },
            Self::MisplacedCharge { .. } => ("InputError", "point charge".into(), None),
            Self::NetCharge { .. } => ("InputError", "charge".into(), None),
            Self::MixedContrasts { .. } => ("InputError", "CG".into(), None),
            Self::Harmonics(HarmonicsError::Unresolved { .. }) => {
                ("NotConvergedError", String::new(), None)
            }
            Self::Harmonics(_) | Self::FarField(_) => ("InputError", message.clone(), None),
            Self::Overlap { .. } => ("OverlapError", "centre".into(), None),
            Self::Resonance { .. } => ("ResonanceError", String::new(), None),
            Self::TooLarge { .. } => ("TooLargeError", String::new(), None),
            Self::Cancelled { .. } => ("CancelledError", String::new(), None),
            Self::AccuracyNotReached { best, .. } => (
                "NotConvergedError",
                String::new(),
                Some(Solution {
                    own: *best,
                    threads,
                }),
            ),
            _ => ("NotConvergedError", String::new(), None),
        };
        exception(py, class, message, subject, best)
    }
}

impl Raise for FileError {
    fn raise(self, py: Python<'_>, threads: usize) -> PyErr {
        match self {
            Self::Solution(error) => error.raise(py, threads),
            Self::System { ref source, .. } => {
                PyOSError::new_err((source.raw_os_error(), self.to_string()))
            }
            _ => exception(py, "FileError", self.to_string(), String::new(), None),
        }
    }
}
