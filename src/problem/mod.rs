//! The problem as it is solved: a valid model, its settings, its geometry, and the *plan*, which is
//! what the far-field evaluator has prepared for that geometry.

mod available;
mod bounds;
mod construction;
mod evaluator;
mod failure;
mod limit;
mod memory;
mod partner;
mod phases;
mod sampling;
mod validated;

pub(crate) use construction::Lineage;
pub(crate) use evaluator::Evaluator;
pub(crate) use failure::Failure;
#[cfg(feature = "mpi")]
pub(crate) use memory::Allowance;
#[cfg(feature = "mpi")]
pub(crate) use partner::{Bodies, Partners};
pub(crate) use phases::Phases;
pub(crate) use sampling::{Expansions, Sampler};
#[cfg(feature = "mpi")]
pub(crate) use validated::Parts;
pub use validated::Problem;
