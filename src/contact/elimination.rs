//! The banded elimination that gives the charges on the nodes of one contact, a block of orders at
//! a time. The equations and symbols are those of [`Pair`](super::pair::Pair).
//!
//! The matrix `1/s₁ − Kᵀ s₀ K` is factorised as `L D Lᵀ`. That needs no pivoting, since the
//! coupling is a contraction.

use super::ends::TYPICAL_BAND;
use super::matrices::{Banded, Entry, add_products};
use super::nodes::Nodes;
use super::orders::{BLOCK, Block};
use pulp::Simd;
use std::sync::Arc;

/// Block after block, the rows of `L`. Each ends with `1/D` in place of its 1.
#[derive(Clone)]
pub(super) struct Factor(Banded<[f64; BLOCK]>);

impl Factor {
    /// An empty factor, with room for this many `blocks` of `size` rows.
    pub(super) fn with_capacity(blocks: usize, size: usize) -> Self {
        let rows = blocks * size;
        Self(Banded::with_capacity(
            rows,
            rows * (size.min(TYPICAL_BAND) + 1) / 2,
        ))
    }

    pub(super) fn shrink_to_fit(&mut self) {
        self.0.values.shrink_to_fit();
    }

    /// Appends one block of orders to the factor. `row` is scratch space, which holds first a row
    /// of `−Kᵀ s₀ K`, and then that row of `L D`.
    #[inline(always)]
    pub(super) fn eliminate<S: Simd, E: Entry>(
        &mut self,
        simd: S,
        (inner, [rows, columns]): (&Banded<E>, &[Arc<Nodes>; 2]),
        block: usize,
        row: &mut Vec<Block>,
    ) {
        let (factor, size) = (&mut self.0, columns.len());
        let mut top = 0;
        for (j, s) in columns.strengths(block).iter().enumerate() {
            while top < rows.len() && inner.row(top).0.end <= j {
                top += 1;
            }
            let first = if top < rows.len() {
                inner.row(top).0.start.min(j)
            } else {
                j
            };
            row.clear();
            row.resize(j + 1 - first, Block::default());
            for (i, strength) in rows.strengths(block).iter().enumerate().skip(top) {
                let (places, entries) = inner.row(i);
                if places.start > j {
                    break;
                }
                let Some(own) = entries.get(j - places.start) else {
                    continue;
                };
                let weighted = strength.times(simd, own.block());
                for (sum, &entry) in row[places.start - first..].iter_mut().zip(entries) {
                    *sum = sum.minus(simd, weighted, entry.block());
                }
            }
            for k in first..j {
                let (places, above) = factor.row(block * size + k);
                let mut u = row[k - first];
                for n in places.start.max(first)..k {
                    u = u.minus(simd, row[n - first], Block::widen(above[n - places.start]));
                }
                let l = u.times(simd, Block::widen(above[above.len() - 1]));
                (row[k - first], row[j - first]) = (u, row[j - first].minus(simd, u, l));
                factor.values.push(l.narrow());
            }
            factor.values.push(
                s.over(simd, Block::splat(1.0).plus(simd, *s, row[j - first]))
                    .narrow(),
            );
            factor.close_row(first);
        }
    }

    /// Replaces the potentials on the nodes of both ends by their charges.
    #[inline(always)]
    pub(super) fn solve<S: Simd, E: Entry>(
        &self,
        simd: S,
        (inner, nodes): (&Banded<E>, &[Arc<Nodes>; 2]),
        block: usize,
        first: &mut [Block],
        second: &mut [Block],
    ) {
        let strengths = nodes[0].strengths(block);
        for (i, (&f, s)) in first.iter().zip(strengths).enumerate() {
            let ((columns, row), charge) = (inner.row(i), s.times(simd, f));
            for (f, &entry) in second[columns].iter_mut().zip(row) {
                *f = f.minus(simd, entry.block(), charge);
            }
        }
        self.substitute(simd, block, second);
        for (i, (f, &s)) in first.iter_mut().zip(strengths).enumerate() {
            let (columns, row) = inner.row(i);
            *f = Block::splat(0.0).minus(simd, s, add_products(simd, *f, row, &second[columns]));
        }
    }

    /// `x ← −(L D Lᵀ)⁻¹ x`.
    #[inline(always)]
    fn substitute<S: Simd>(&self, simd: S, block: usize, x: &mut [Block]) {
        let first = block * x.len();
        for j in 0..x.len() {
            let ((columns, row), mut sum) = (self.0.row(first + j), x[j]);
            for (&l, &known) in row.iter().zip(&x[columns.start..j]) {
                sum = sum.minus(simd, Block::widen(l), known);
            }
            x[j] = sum;
        }
        for (j, x) in x.iter_mut().enumerate() {
            let (_, row) = self.0.row(first + j);
            *x = Block::splat(0.0).minus(simd, Block::widen(row[row.len() - 1]), *x);
        }
        for j in (0..x.len()).rev() {
            let ((columns, row), known) = (self.0.row(first + j), x[j]);
            for (x, &l) in x[columns.start..j].iter_mut().zip(row) {
                *x = x.minus(simd, Block::widen(l), known);
            }
        }
    }
}
