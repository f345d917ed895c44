//! Conjugate gradients and restarted GMRES for any [`LinearOperator`], in `f32` or `f64`.
//!
//! [`cg()`] and [`gmres()`] are the convenient calls. [`Cg`] and [`Gmres`] keep their work vectors
//! between solves and take a callback that can watch or stop the iteration. Both start from the
//! `x` that they are given and confirm convergence by a true residual. A preconditioner is one more
//! [`LinearOperator`].
//!
//! ```
//! use dielectric_spheres::krylov::{Options, gmres};
//! use dielectric_spheres::ndarray::array;
//!
//! let a = array![[4.0_f64, 1.0], [2.0, 3.0]];
//! let mut x = [0.0; 2];
//! let convergence = gmres(&a, &[6.0, 8.0], &mut x, Options::new(1e-12))?;
//! assert!((x[0] - 1.0).abs() < 1e-10 && (x[1] - 2.0).abs() < 1e-10);
//! assert!(convergence.iterations() <= 2);
//! # Ok::<(), dielectric_spheres::krylov::KrylovError>(())
//! ```

mod cg;
pub(crate) mod complex;
mod control;
mod error;
mod gmres;
mod method;
mod monitor;
mod operator;
mod spectrum;
mod vector;

pub use cg::{Cg, cg};
pub use control::{Convergence, Options, Step};
pub use error::KrylovError;
pub use gmres::{Gmres, gmres};
pub(crate) use method::{Method, extrapolated_rate};
pub(crate) use operator::System;
pub use operator::{LinearOperator, OperatorError};
pub(crate) use vector::{dot, real_dot};
