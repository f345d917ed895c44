//! The operators of the boundary integral equation, each a
//! [`LinearOperator`](crate::LinearOperator).
//!
//! They act on the spherical-harmonic coefficients of functions on the spheres, laid out by a
//! [`Space`]. A [`Problem`](crate::Problem) composes them for you; use them directly to study the
//! method. "The paper" is Bramas, Hassan and Stamm, arXiv:1911.07258.
//!
//! ```
//! use dielectric_spheres::fmm::{DirectSum, Sites};
//! use dielectric_spheres::harmonics::Layout;
//! use dielectric_spheres::krylov::{Options, cg};
//! use dielectric_spheres::operators::{Formulation, ReducedSystem, SingleLayer, Space};
//!
//! let sites = Sites::new([([0.0; 3], 1.0), ([0.0, 0.0, 3.0], 1.0)])?;
//! let space = Space::new(sites, Layout::new([4, 4])?)?;
//! let single_layer = SingleLayer::new(space, &DirectSum::new(), 1e-12)?;
//! let system = ReducedSystem::new(single_layer, &[10.0, 10.0], Formulation::Scaled)?;
//!
//! let mut free_charge = vec![0.0; 50];
//! free_charge[0] = 1.0;
//! let mut x = vec![0.0; 50];
//! cg(&system, &system.right_hand_side(&free_charge)?, &mut x, Options::new(1e-10))?;
//! let induced_charge = system.induced_charge(&x, &free_charge)?;
//! assert!(induced_charge[25 + 2] > 0.0); // the second sphere's dipole points away from the first
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod diagonal;
mod preconditioner;
mod reduced;
mod sharing;
mod single_layer;
mod space;

pub use crate::model::Formulation;
pub use diagonal::Diagonal;
pub(crate) use preconditioner::Preconditioner;
pub use reduced::ReducedSystem;
pub(crate) use sharing::Sharing;
pub(crate) use single_layer::Precision;
pub use single_layer::SingleLayer;
pub use space::Space;
pub(crate) use space::dual_weight;
