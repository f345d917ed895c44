//! The C interface of `dielectric-spheres`: one handle around a stepper. `docs/c.md` describes it.
//!
//! Every function trusts its caller for one thing: a pointer that is not null is valid for the length given.

mod boundary;
mod contacts;
mod getters;
mod handle;
mod population;
mod potential;
mod setters;
mod settings;
mod warnings;

pub use boundary::{Status, ds_message};
pub use contacts::*;
pub use getters::*;
pub use handle::Handle;
pub use population::*;
pub use potential::*;
pub use setters::*;
pub use settings::*;
