//! The images of the sources: their copies in a periodic lattice, and their reflections in walls.
//!
//! The *near* images, within a set radius, are further sources for the evaluator. All *far* images
//! together act through one translation, from the multipole of all sources and its mirror image to
//! one local expansion. That translation needs sums over the images, which depend on the geometry
//! alone.
//!
//! `near` chooses the radius, and `far` the way to sum. `ewald` handles three periodic directions,
//! `slab` two, and `rows` one direction or walls alone. `screened` handles an electrolyte, `column`
//! very long cells, and `rates` the derivatives for the virial and for the forces on walls.

mod background;
mod column;
mod ewald;
mod far;
mod near;
mod rates;
mod rows;
mod screened;
mod slab;
mod sums;
mod terms;

pub(super) use column::Column;
pub(super) use far::{EXACT_ORDER, Images, mirror};
pub(crate) use rates::{ceiling_rate, strain_rates};
