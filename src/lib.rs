//! How N charged dielectric spheres polarise each other, at `O(N)` cost.

#![forbid(unsafe_code)]

pub mod fmm;
pub mod harmonics;
#[cfg(feature = "io")]
pub mod io;
pub mod krylov;
pub mod operators;
mod parallel;
mod problem;
mod vec3;

pub use fmm::FarFieldEvaluator;
pub use harmonics::Basis;
pub use krylov::LinearOperator;
pub use ndarray;
pub use problem::{
    ChargeDensity, DielectricProblem, Error, Item, PointCharge, Problem, Progress, Report,
    Shrinkage, Solution, SolveOptions, Solver, Sphere, Units,
};
