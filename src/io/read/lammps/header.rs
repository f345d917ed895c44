//! Reads the header of a LAMMPS data file, which has the counts of atoms and types, and the box.

use crate::io::read::numbers::{self, Numbers};
use crate::io::{Cell, FileError};

/// Things that a header may count, and that the atom style `sphere` cannot have.
pub(super) const OTHER_COUNTS: [&str; 8] = [
    "bonds",
    "angles",
    "dihedrals",
    "impropers",
    "ellipsoids",
    "lines",
    "triangles",
    "bodies",
];

/// The bounds that LAMMPS assumes along an axis that the header leaves out.
const UNIT_BOUNDS: [f64; 2] = [-0.5, 0.5];

#[derive(Default)]
pub(super) struct Header {
    /// The number of atoms.
    pub(super) count: Option<usize>,
    /// The number of atom types.
    pub(super) types: Option<u64>,
    /// The first of [`OTHER_COUNTS`] that is not zero.
    pub(super) other: Option<&'static str>,
    bounds: [Option<[f64; 2]>; 3],
    /// The tilt factors `xy`, `xz` and `yz`.
    tilts: [f64; 3],
    /// The edges `avec`, `bvec` and `cvec`. If all three are given, they and `origin` define the
    /// box, in place of `bounds` and `tilts`.
    vectors: [Option<[f64; 3]>; 3],
    origin: [f64; 3],
}

impl Header {
    /// Takes in the words of one line, in lower case.
    pub(super) fn read(
        &mut self,
        words: &[&str],
        numbers: &mut Numbers,
        line: usize,
    ) -> Result<(), FileError> {
        let axis = |word: &str, first: u8| usize::from(word.as_bytes()[0] - first);
        match words {
            [count, "atoms"] if numbers::is_number(count) => {
                self.count = Some(numbers::claimed_count(count, line)?)
            }
            [count, "atom", "types"] => self.types = count.parse().ok(),
            [values @ .., low @ ("xlo" | "ylo" | "zlo"), _] => {
                self.bounds[axis(low, b'x')] = Some(numbers.array(values, "box bound", line)?)
            }
            [values @ .., "xy", "xz", "yz"] => self.tilts = numbers.array(values, "tilt", line)?,
            [values @ .., edge @ ("avec" | "bvec" | "cvec")] => {
                self.vectors[axis(edge, b'a')] = Some(numbers.array(values, "box edge", line)?)
            }
            [values @ .., "abc", "origin"] => {
                self.origin = numbers.array(values, "box origin", line)?
            }
            [count, what] if *count != "0" => {
                self.other = self
                    .other
                    .or(OTHER_COUNTS.into_iter().find(|other| other == what))
            }
            _ => {}
        }
        Ok(())
    }

    pub(super) fn has_cell(&self) -> bool {
        self.bounds.iter().any(Option::is_some) || self.vectors.iter().all(Option::is_some)
    }

    /// The box that LAMMPS would take.
    pub(super) fn cell(&self) -> Cell {
        match self.vectors {
            [Some(a), Some(b), Some(c)] => Cell {
                origin: self.origin,
                vectors: [a, b, c],
                periodic: [true; 3],
            },
            _ => Cell::between(self.bounds.map(|bounds| bounds.unwrap_or(UNIT_BOUNDS)))
                .tilted(self.tilts),
        }
    }
}
