//! The public entry points: the builder, the solves and the stepper. They only compose the layers
//! under them.

mod alternating;
mod builder;
mod contacts;
mod debye;
mod matrices;
mod options;
mod solve;
mod stepper;

pub use builder::DielectricProblem;
pub use options::SolveOptions;
pub(crate) use solve::Trajectory;
pub use stepper::Stepper;
