//! The matrices of the coupling `K` for one contact. The *inner* matrix couples the nodes (sampled
//! degrees) of the two ends. The *outer* matrices couple the global degrees of one end to the nodes
//! of the other. Negligible entries are left out, which makes the inner matrix banded. `kernel.rs`
//! defines `K`, and `mod.rs` the ends and the global degrees.

use super::Contact;
use super::ends::TYPICAL_BAND;
use super::kernel::Kernel;
use super::nodes::Nodes;
use super::orders::{BLOCK, Block};
use super::screened::{Screened, ScreenedKernel, Sum};
use pulp::Simd;
use std::ops::Range;
use std::sync::Arc;

/// A matrix that stores each row without its leading and trailing zeros.
#[derive(Clone)]
pub(super) struct Banded<T> {
    /// Each row's first column, and its end in `values`.
    rows: Vec<[u32; 2]>,
    pub(super) values: Vec<T>,
}

impl<T> Banded<T> {
    pub(super) fn with_capacity(rows: usize, values: usize) -> Self {
        Self {
            rows: Vec::with_capacity(rows),
            values: Vec::with_capacity(values),
        }
    }

    /// Ends a row, made of the values pushed since the last row. It begins at the column `first`.
    pub(super) fn close_row(&mut self, first: usize) {
        self.rows.push([first as u32, self.values.len() as u32]);
    }

    #[inline(always)]
    pub(super) fn row(&self, k: usize) -> (Range<usize>, &[T]) {
        let [first, end] = self.rows[k].map(|place| place as usize);
        let start = k
            .checked_sub(1)
            .map_or(0, |before| self.rows[before][1] as usize);
        (first..first + end - start, &self.values[start..end])
    }
}

/// An entry of `K`: one number for all orders, or in an electrolyte one for each order of a block.
pub(super) trait Entry: Copy {
    fn block(self) -> Block;
}

impl Entry for f64 {
    #[inline(always)]
    fn block(self) -> Block {
        Block::splat(self)
    }
}

impl Entry for [f64; BLOCK] {
    #[inline(always)]
    fn block(self) -> Block {
        Block::widen(self)
    }
}

#[derive(Clone)]
pub(super) struct Matrices<E> {
    /// For each end, `K` between its global degrees and the other end's nodes, up to the last node
    /// for which that is not negligible.
    pub(super) outer: [Vec<E>; 2],
    /// `K` between the nodes, with a row for each node of the first end. The first and the last
    /// column never decrease from one row to the next.
    pub(super) inner: Banded<E>,
}

impl Matrices<f64> {
    /// The matrices without an electrolyte, which serve all orders.
    pub(super) fn plain(contact: &Contact, nodes: &[Arc<Nodes>; 2]) -> Self {
        let (kernel, coupling) = (Kernel::new(contact), contact.coupling());
        let outer = |side: usize| {
            let (degree, nodes) = (contact.ends[side].degree(), &nodes[1 - side]);
            outer(&kernel, (side, degree), nodes, |j| {
                kernel
                    .row(1 - side, nodes.degrees[j].value)
                    .map(|size| (coupling * size, size))
            })
        };
        let entry = |i: usize, j: usize| {
            let size = kernel.at(0, nodes[0].degrees[i], nodes[1].degrees[j]);
            (coupling * size, size)
        };
        Self {
            outer: [0, 1].map(outer),
            inner: inner(&kernel, nodes, entry),
        }
    }
}

impl Matrices<[f64; BLOCK]> {
    /// The matrices of one block of orders in an electrolyte, for the `global` degrees of each end.
    pub(super) fn screened(
        kernel: &ScreenedKernel,
        (global, nodes): (&[Vec<Screened>; 2], &[Arc<Nodes>; 2]),
        block: usize,
        sum: Sum,
    ) -> Self {
        let outer = |side: usize| {
            let row = |j: usize| {
                global[side].iter().map(move |&own| {
                    kernel.at(side, [own, nodes[1 - side].screened[j]], block, sum)
                })
            };
            outer(
                &kernel.plain,
                (side, global[side].len() - 1),
                &nodes[1 - side],
                row,
            )
        };
        let entry = |i: usize, j: usize| {
            kernel.at(0, [nodes[0].screened[i], nodes[1].screened[j]], block, sum)
        };
        Self {
            outer: [0, 1].map(outer),
            inner: inner(&kernel.plain, nodes, entry),
        }
    }
}

/// [`Matrices::outer`] for the global degrees of `side`. `row(node)` gives their entries, each with
/// the size that decides whether it is negligible.
fn outer<E, R: Iterator<Item = (E, f64)>>(
    kernel: &Kernel,
    (side, degree): (usize, usize),
    nodes: &Nodes,
    row: impl Fn(usize) -> R,
) -> Vec<E> {
    let mut rows = Vec::with_capacity((degree + 1) * nodes.len().min(TYPICAL_BAND));
    for (j, node) in nodes.degrees.iter().enumerate() {
        let mut is_felt = false;
        rows.extend(row(j).take(degree + 1).map(|(entry, size)| {
            is_felt |= size >= kernel.negligible;
            entry
        }));
        if !is_felt && kernel.is_finer(1 - side, node.value, degree as f64) {
            rows.truncate(rows.len() - degree - 1);
            break;
        }
    }
    rows.shrink_to_fit();
    rows
}

/// [`Matrices::inner`], from each `entry` with its size.
fn inner<E>(
    kernel: &Kernel,
    [rows, columns]: &[Arc<Nodes>; 2],
    entry: impl Fn(usize, usize) -> (E, f64),
) -> Banded<E> {
    let mut inner = Banded::with_capacity(rows.len(), rows.len() * columns.len().min(TYPICAL_BAND));
    let (mut first, mut end) = (0, 0);
    for (i, own) in rows.degrees.iter().enumerate() {
        for (j, &other) in columns.degrees.iter().enumerate().skip(first) {
            let (entry, size) = entry(i, j);
            if size < kernel.negligible {
                if kernel.is_finer(1, other.value, own.value) {
                    if j >= end {
                        break;
                    }
                } else if j == first {
                    first += 1;
                    continue;
                }
            }
            inner.values.push(entry);
            end = end.max(j + 1);
        }
        inner.close_row(first);
    }
    inner.values.shrink_to_fit();
    inner
}

/// `sum + Σ entries[i] · blocks[i]`.
#[inline(always)]
pub(super) fn add_products<S: Simd, E: Entry>(
    simd: S,
    mut sum: Block,
    entries: &[E],
    blocks: &[Block],
) -> Block {
    for (&entry, &block) in entries.iter().zip(blocks) {
        sum = sum.plus(simd, entry.block(), block);
    }
    sum
}
