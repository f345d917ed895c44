//! The state that the parser of every format works with, and that lasts from one frame to the next.

use super::lines::Lines;
use super::numbers::Numbers;
use super::roles::Role;
use super::warnings::Warnings;
use crate::io::Cell;

pub(super) struct Input<R> {
    pub(super) lines: Lines<R>,
    pub(super) numbers: Numbers,
    /// The caller's names for the columns.
    pub(super) columns: Option<Vec<Role>>,
    /// A cell that was stated once, for all frames.
    pub(super) cell: Option<Cell>,
    pub(super) warnings: Warnings,
}
