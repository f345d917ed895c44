//! Solving to an accuracy: solve at a resolution, measure the error, and refine until it is small
//! enough.
//!
//! The error is *measured*, as the change between the solution and a *companion* that is coarser in
//! every respect. The models in `images`, `leak` and `choice` only say where to start and what to
//! refine. A poor model costs another round, and does not spoil a result. So their constants
//! are round fits to pairs and packings, on which only the time depends. Trust rests on the few
//! that keep the companion coarser than the solution: `LEAD`, `RATIO`, `PATTERN_RATIO`,
//! `LEAST_STEP`, `COMPANION_ORDERS` and the ratio in `two_body::nested`. Run the census after any
//! change to those.
//!
//! A *site* is a sphere or a point charge. A *link* is a pair of nearby sites, and a *contact* is a
//! link that is solved as a two-body problem to high degrees. A sphere's *window* is the share of
//! its response at each degree that stays in the global system; the rest goes to its contacts. A
//! *resolution* is a choice of all degrees, windows and contacts, and a *round* is one solve at a
//! resolution with the measurement of its error. An *exponent* `X` stands for a relative error of
//! `exp(−X)`; `docs/contacts.md` calls it the effort.

mod arms;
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
pub(crate) use limit::{COMPARED_SHARE, CUTOFF_LIMIT, FREE_LIMIT, LEAST_TOLERANCE};
pub(crate) use obstacle::{LISTED, Obstacle, Outcome, Shortfall};
pub(super) use resolution::plain_degrees;
pub(crate) use rounds::solve;
pub(super) use step::{KeptResolution, step};
