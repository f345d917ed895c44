//! The far field: from multipoles on spheres to local expansions on spheres.
//!
//! Both are series in spherical harmonics. A *multipole* gives the potential that a source makes
//! outside its sphere, and a *local expansion* the potential that the other sources make inside a
//! target's sphere.
//!
//! A *site* is a sphere or a point charge, as a source or a target of the field. One evaluation of
//! the far field is a *product*, since it is one matrix–vector product of the linear system. An
//! *evaluator* is a method that computes products, and a *plan* is what it has prepared for one
//! geometry.
//!
//! The default, [`Auto`], chooses among the [`Mesh`], the [`Fmm`] and their exact counterpart, the
//! [`DirectSum`]. Each can be used alone. Here two spheres of radius 1 are 4 apart and have the
//! coefficients 1 and 2 at degree 0, so each receives a quarter of the other's coefficient:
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

pub(crate) mod adaptive;
mod auto;
mod cache;
mod direct;
mod error;
mod evaluator;
mod images;
mod kernel;
mod mesh;
mod meter;
mod ranges;
pub(crate) mod relative;
mod request;
mod screened;
mod uniform;

pub use crate::geometry::{Geometry, Sites};
pub use crate::simd::InstructionSet;
pub use adaptive::Fmm;
pub use auto::Auto;
pub(crate) use cache::Cache;
pub use direct::DirectSum;
pub use error::FarFieldError;
pub(crate) use error::{backend, check_length};
pub use evaluator::{FarFieldEvaluator, FarFieldPlan};
pub(crate) use images::{ceiling_rate, strain_rates};
pub(crate) use kernel::lanes::{Double, Lanes, Single};
pub(crate) use kernel::{
    Aligner, Alignment, Real, SINGLE_ORDER_LIMIT, Way, gather, gather_rows, scatter, scatter_rows,
    vectors,
};
pub use mesh::Mesh;
pub use meter::Translation;
pub(crate) use meter::{Meter, Work};
pub(crate) use meter::{Method, Pass};
pub use request::{Budget, Request};
pub use uniform::UniformFmm;
