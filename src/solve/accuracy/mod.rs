//! Solving to an accuracy: solve at a resolution, measure the error, and refine until it is small enough.
//!
//! The error is *measured*, as the change between the solution and a *companion* that is coarser in every respect.
//! The models in `images`, `leak` and `choice` only say where to start and what to refine. A poor model costs
//! another round, and does not spoil a result.

mod bridging;
mod change;
mod choice;
mod companion;
mod features;
mod images;
mod leak;
mod level;
mod limit;
mod link;
mod links;
pub(crate) mod matrix;
mod obstacle;
mod resolution;
mod rounds;
mod short_circuit;
mod side;
mod step;
mod two_body;

pub use limit::Limit;
pub(crate) use limit::{CUTOFF_LIMIT, FREE_LIMIT, LEAST_TOLERANCE};
pub(crate) use obstacle::{Obstacle, Outcome, Shortfall};
pub(super) use resolution::plain_degrees;
pub(crate) use rounds::solve;
pub(super) use step::{KeptResolution, step};
