//! How N charged dielectric spheres polarise each other, at `O(N)` cost.
//!
//! Describe the bodies to a [`DielectricProblem`], build it into a [`Problem`], and solve that for
//! a [`Solution`] with the energy, forces and fields.
//!
//! ```
//! use dielectric_spheres::{DielectricProblem, Sphere};
//!
//! let large = Sphere::dielectric([0.0, 0.0, 0.0], 3.0, 40.0).with_charge(1.0);
//! let small = Sphere::dielectric([0.0, 0.0, 4.1], 1.0, 40.0).with_charge(1.0);
//! let solution = DielectricProblem::new().spheres([large, small]).accuracy(1e-6).build()?.solve()?;
//! // This close, like charges attract.
//! assert!(solution.forces()[[1, 2]] < 0.0);
//! # Ok::<(), dielectric_spheres::Error>(())
//! ```
//!
//! For spheres that move, [`Problem::stepper`] reuses the earlier solutions to make each solve
//! cheaper.
//!
//! Units are Gaussian unless [`Units`] says otherwise. A solve runs in the caller's rayon pool, and
//! gives bitwise identical results for any number of threads. Build with `--release`: unoptimised
//! kernels are far slower.
//!
//! The modules [`harmonics`], [`fmm`], [`operators`] and [`krylov`] are the layers under the solve,
//! and each can be used alone.
//!
//! Throughout, `κ` is the relative permittivity of a sphere, `κ₀` that of the medium, and `k` the
//! Coulomb constant. The *degree* `ℓ` is that of the spherical harmonics. "The paper" is B. Bramas,
//! M. Hassan and B. Stamm, *An Integral Equation Formulation of the N-Body Dielectric Spheres
//! Problem. Part II: Complexity Analysis* (arXiv:1911.07258).
//!
//! | Feature | Default | Adds |
//! |---|---|---|
//! | `io` | on | the module `io`: particle files in, results out |
//! | `mpi` | off | `DielectricProblem::solve_distributed`; it needs an MPI library and libclang |

#![forbid(unsafe_code)]

mod contact;
#[cfg(feature = "mpi")]
mod distributed;
mod driver;
pub mod fmm;
mod geometry;
pub mod harmonics;
#[cfg(feature = "io")]
pub mod io;
pub mod krylov;
mod model;
pub mod operators;
mod parallel;
mod peers;
mod problem;
mod results;
mod scramble;
mod simd;
mod solve;
mod vec3;
mod wording;

pub use driver::{DielectricProblem, SolveOptions, Stepper};
pub use fmm::FarFieldEvaluator;
pub use geometry::Shrinkage;
pub use harmonics::Basis;
pub use krylov::LinearOperator;
pub use model::{
    Alternating, AppliedPotential, Item, Material, PointCharge, Solver, Sphere, Units, Wall,
};
pub use ndarray;
pub use num_complex::Complex64;
pub use problem::Problem;
pub use results::{AlternatingSolution, ChargeDensity, Contacts, Error, Solution};
pub use solve::{Limit, Progress, Report, Stage};
#[cfg(feature = "mpi")]
pub use {
    distributed::{DistributedSolution, DistributedStepper},
    mpi,
};
