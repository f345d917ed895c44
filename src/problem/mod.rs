//! From spheres to results: the builder, the validated problem, the solve and its solution.

mod accuracy;
mod arrangement;
mod bounds;
mod builder;
mod collisions;
#[cfg(feature = "mpi")]
mod distributed;
mod error;
mod free_charge;
mod memory;
mod periodic;
mod placement;
mod planned;
mod scene;
mod self_energy;
mod settings;
mod shrink;
mod solution;
mod solve;
mod sphere;
mod units;
mod validate;

pub use builder::DielectricProblem;
#[cfg(feature = "mpi")]
pub use distributed::DistributedSolution;
pub use error::{Error, Item};
pub use planned::Problem;
pub use settings::Solver;
pub use shrink::Shrinkage;
pub use solution::{ChargeDensity, Report, Solution};
pub use solve::{Progress, SolveOptions};
pub use sphere::{PointCharge, Sphere};
pub use units::Units;
