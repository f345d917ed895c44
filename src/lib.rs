//! Polarisation of dielectric spheres.
pub mod harmonics;
pub mod krylov;
mod parallel;
mod vec3;
pub use harmonics::Basis;
pub use krylov::LinearOperator;
pub use ndarray;
