//! Vector instructions, and rows of sixteen numbers for them to work on.
//!
//! A *lane* is one position in a vector, and an instruction acts on all lanes at once.

mod backend;
mod row;
mod transpose;

pub use backend::InstructionSet;
pub(crate) use backend::{Backend, dispatch, enable};
pub(crate) use row::{LANES, Mask, Row, lanes_of, rows_for};
pub(crate) use transpose::{Tile, Transpose};
