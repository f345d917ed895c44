//! The solve: from the operators of a problem to its induced charges.
//!
//! `discretisation` states the equations, and `refine` solves them by iterative refinement, in
//! stages of rising precision. `accuracy` chooses the degrees, `path` carries work from one step of
//! a trajectory to the next, and `state` holds the outcome.
//!
//! These terms are used throughout:
//!
//! - A *site* is a sphere or a point charge.
//! - A *held* conductor is one at a fixed potential, and *salt* is an electrolyte (Debye
//!   screening).
//! - The *incident* potential on a site is that of all other sites and of the applied field.
//! - A *product* is one evaluation of the potential that the sites make on each other, which is a
//!   matrix–vector product. An evaluator is *adaptive* if it is faster when fewer digits are asked
//!   for, and *exact* otherwise.
//! - A *contact* is a close pair whose high degrees are solved as a two-body problem.

pub(crate) mod accuracy;
pub(crate) mod alternating;
mod applied;
mod approach;
mod approximation;
pub(crate) mod columns;
mod corrector;
mod discretisation;
mod extrapolation;
mod floors;
mod forces;
mod forcing;
mod free_tail;
mod history;
mod inexact;
mod magnitudes;
mod monitor;
mod norms;
mod overlay;
mod path;
mod pose;
mod products;
mod profile;
mod radial;
mod refine;
mod report;
mod spot_check;
mod start;
mod state;
mod stress;
mod terms;
mod truncation;

pub use accuracy::Limit;
pub(crate) use accuracy::{CUTOFF_LIMIT, FREE_LIMIT};
pub(crate) use discretisation::{Discretisation, Iterate};
pub(crate) use floors::VANISHING;
pub(crate) use forcing::Forcing;
pub use monitor::Progress;
pub(crate) use monitor::{Callback, Monitor};
pub(crate) use path::Path;
pub(crate) use pose::Pose;
pub(crate) use profile::Side;
pub(crate) use report::UNDERRESOLVED;
pub use report::{Report, Stage};
pub(crate) use state::State;
pub(crate) use truncation::truncation;
