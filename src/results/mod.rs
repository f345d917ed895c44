//! What a solve gives: the solution in the user's units and all that follows from it, or an error.

mod alternating;
mod compare;
mod contacts;
mod conversion;
mod error;
mod mechanics;
mod messages;
mod near;
mod probes;
mod samples;
mod soft;
mod solution;
mod stress;
mod surface;

pub use alternating::AlternatingSolution;
pub use contacts::Contacts;
pub use error::Error;
#[cfg(feature = "mpi")]
pub(crate) use samples::{Sample, Samples};
pub use solution::Solution;
pub use surface::ChargeDensity;
