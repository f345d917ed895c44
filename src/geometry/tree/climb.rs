//! A pass up the tree that sums children into their parents, sixteen children at a time.
//!
//! Each child takes one SIMD *lane*, and a `Row` holds one number for each of the sixteen lanes.

use super::Tree;
use super::cell::{HALF, fan};
use crate::geometry::Group;
use crate::parallel;
use crate::simd::{LANES, Row};

impl Tree {
    /// Computes a *record* of `width` numbers, such as a multipole expansion, for each cell, from
    /// the lowest level up. Returns the records in the order of `self.cells`.
    ///
    /// `own(leaf, rows)` gives the records of a leaf's spheres, one in each lane. `lift(scratch,
    /// children, parents, records, shares)` adds to `shares` what each child gives its parent.
    /// There each lane holds the ball of a child, the ball of its parent, and the child's record.
    /// `scratch()` makes the work space for `lift`, once for each parallel task.
    pub(crate) fn climb<S>(
        &self,
        width: usize,
        scratch: impl Fn() -> S + Sync,
        own: impl Fn(usize, &mut Vec<Row>) + Sync,
        lift: impl Fn(&mut S, &Group, &Group, &[Row], &mut [Row]) + Sync,
    ) -> Vec<f64> {
        // A task makes its work space once for this many blocks. Only the time depends on it.
        const BLOCKS_PER_TASK: usize = 16;
        let mut records = vec![0.0; self.cells.len() * width];
        for (level, cells) in self.levels.iter().enumerate() {
            let (below, rest) = records.split_at_mut(cells.start * width);
            let size = width * LANES / fan(level);
            parallel::for_each_chunk(
                &mut rest[..cells.len() * width],
                size * BLOCKS_PER_TASK,
                1,
                |task, blocks| {
                    let mut scratch = scratch();
                    let mut rows = Vec::new();
                    let mut shares = vec![Row::ZERO; width];
                    for (index, parents) in (task * BLOCKS_PER_TASK..).zip(blocks.chunks_mut(size))
                    {
                        rows.clear();
                        if level == 0 {
                            own(index, &mut rows);
                        } else {
                            let block = self.block(level - 1, index);
                            Row::transpose(
                                below[block.start * width..block.end * width].chunks(width),
                                &mut rows,
                            );
                        }
                        let (children, families) = self.families(level, index);
                        shares.fill(Row::ZERO);
                        lift(&mut scratch, &children, &families, &rows, &mut shares);
                        match fan(level) {
                            2 => sum_families::<2>(&shares, parents),
                            4 => sum_families::<4>(&shares, parents),
                            _ => sum_families::<HALF>(&shares, parents),
                        }
                    }
                },
            );
        }
        records
    }
}

/// Sums each run of `FAN` lanes of `rows` into the record of their parent.
fn sum_families<const FAN: usize>(rows: &[Row], parents: &mut [f64]) {
    for (family, parent) in parents.chunks_mut(rows.len()).enumerate().take(LANES / FAN) {
        for (value, row) in parent.iter_mut().zip(rows) {
            let pairs = row.as_chunks::<FAN>().0[family].as_chunks::<2>().0;
            let [even, odd] = pairs
                .iter()
                .fold([-0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]]);
            *value = even + odd;
        }
    }
}
