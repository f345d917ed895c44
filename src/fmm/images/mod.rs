//! The images of the sources, in a lattice and in walls.
//!
//! The near ones are further sources for the evaluator. The far ones take the multipole of all sources,
//! and its mirror image, to one local expansion, through sums that depend on the geometry alone.

mod background;
mod column;
mod ewald;
mod far;
mod rates;
mod rows;
mod screened;
mod slab;
mod sums;
mod terms;

pub(super) use column::Column;
pub(super) use far::{EXACT_ORDER, Images};
pub(crate) use rates::{Rates, ceiling_rate};
