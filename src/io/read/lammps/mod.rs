//! The text files of LAMMPS and LIGGGHTS.

mod atoms;
pub(super) mod data;
pub(super) mod dump;
mod header;
mod styles;
mod syntax;
