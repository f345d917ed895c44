//! The far field: from multipoles on spheres to local expansions on spheres.
//!
//! [`Fmm`] is the default and [`DirectSum`] its exact counterpart. Both can be used alone:
//!
//! ```
//! use dielectric_spheres::fmm::{FarFieldEvaluator, Fmm, Geometry, Request, Sites};
//! use dielectric_spheres::harmonics::Layout;
//!
//! let sites = Sites::new([([0.0; 3], 1.0), ([0.0, 0.0, 4.0], 1.0)])?;
//! let plan = Fmm::new().plan(&Geometry::new(sites.clone(), sites))?;
//! let layout = Layout::new([0, 0])?;
//! let mut locals = [0.0; 2];
//! plan.evaluate(&Request::new(&layout, &[1.0, 2.0], &layout, 1e-9)?, &mut locals)?;
//! assert!((locals[0] - 0.5).abs() < 1e-14 && (locals[1] - 0.25).abs() < 1e-14);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod adaptive;
mod direct;
mod evaluator;
mod kernel;
mod neighbours;
mod periodic;
pub(crate) mod relative;
mod sites;
mod tree;
mod uniform;

pub use adaptive::Fmm;
pub use direct::DirectSum;
pub(crate) use evaluator::{Budget, check_length};
pub use evaluator::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Request};
pub(crate) use kernel::Aligner;
pub use kernel::InstructionSet;
pub(crate) use neighbours::Neighbour;
pub(crate) use sites::Ball;
pub use sites::{Geometry, Sites};
pub use uniform::UniformFmm;
