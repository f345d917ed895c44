//! The two-body problem of one contact, for a block of orders at a time.
//!
//! The *ends* 0 and 1 are the two bodies, and the *nodes* are the degrees at which their two-body
//! charge is sampled. With `K` the coupling of `kernel.rs`, `s` the strengths of an end's nodes
//! (response times quadrature weight) and `f` the potential on them from the other end's global
//! degrees, their charges solve
//!
//! ```text
//! x₀ = −s₀ (f₀ + K x₁),        (1/s₁ − Kᵀ s₀ K) x₁ = Kᵀ s₀ f₀ − f₁
//! ```
//!
//! That matrix is banded, and `elimination.rs` solves with it.

use super::Contact;
use super::elimination::Factor;
use super::frames::Aligned;
use super::free::FreeEnds;
use super::matrices::{Entry, Matrices, add_products};
use super::nodes::Nodes;
use super::orders::{BLOCK, Block, blocks, dot_blocks, weights};
use super::screened::{Screened, ScreenedKernel, Sum};
use crate::simd::{Backend, dispatch};
use pulp::Simd;
use std::ops::Range;
use std::sync::Arc;

/// The matrices of a pair in an electrolyte, where `K` depends on the order.
#[derive(Clone)]
struct Salty {
    /// The matrices for each block of orders.
    blocks: Vec<Matrices<[f64; BLOCK]>>,
    /// The global degrees of each end.
    degrees: [Vec<Screened>; 2],
    /// The [`scale`](super::screened::scale) of each of those degrees.
    scales: [Vec<f64>; 2],
}

#[derive(Clone)]
enum Coupling {
    Plain(Matrices<f64>),
    Salty(Box<Salty>),
}

/// Runs `$body` with `$matrices` bound to the matrices of a block, with or without an electrolyte.
macro_rules! with_matrices {
    ($coupling:expr, $block:expr, |$matrices:ident| $body:expr) => {
        match $coupling {
            Coupling::Plain($matrices) => $body,
            Coupling::Salty(salty) => {
                let $matrices = &salty.blocks[$block];
                $body
            }
        }
    };
}

#[derive(Clone)]
pub(super) struct Pair {
    pub(super) nodes: [Arc<Nodes>; 2],
    coupling: Coupling,
    factor: Factor,
    /// For each end, the number of its global degrees.
    degrees: [usize; 2],
    /// For each end, the square root of its radius.
    roots: [f64; 2],
    /// The number of blocks of orders.
    blocks: usize,
}

impl Pair {
    pub(super) fn new(
        backend: Backend,
        contact: &Contact,
        nodes: [Arc<Nodes>; 2],
        scratch: &mut Vec<Block>,
    ) -> Self {
        let blocks = blocks(contact.order);
        let coupling = if contact.salt() > 0.0 {
            let kernel = ScreenedKernel::new(contact);
            let [(first, own), (second, other)] = contact
                .ends
                .each_ref()
                .map(|end| Screened::whole(end.degree(), end.response.salt).unzip());
            let degrees = [first, second];
            let blocks = (0..blocks)
                .map(|block| Matrices::screened(&kernel, (&degrees, &nodes), block, Sum::Potential))
                .collect();
            Coupling::Salty(Box::new(Salty {
                blocks,
                degrees,
                scales: [own, other],
            }))
        } else {
            Coupling::Plain(Matrices::plain(contact, &nodes))
        };
        let mut factor = Factor::with_capacity(blocks, nodes[1].len());
        dispatch!(backend, |simd| for block in 0..blocks {
            with_matrices!(&coupling, block, |matrices| factor.eliminate(
                simd,
                (&matrices.inner, &nodes),
                block,
                scratch
            ));
        });
        factor.shrink_to_fit();
        Self {
            degrees: contact.ends.each_ref().map(|end| end.degree() + 1),
            roots: contact.ends.each_ref().map(|end| end.radius.sqrt()),
            nodes,
            coupling,
            factor,
            blocks,
        }
    }

    /// `√μ` over its value for a unit sphere without electrolyte, where `μ` is the weight of a
    /// degree in the energy.
    #[inline(always)]
    pub(super) fn root(&self, side: usize, degree: usize) -> f64 {
        match &self.coupling {
            Coupling::Plain(_) => self.roots[side],
            Coupling::Salty(salty) => self.roots[side] * salty.scales[side][degree],
        }
    }

    /// Where the nodes of an end lie among the charges, for one block of orders.
    #[inline(always)]
    pub(super) fn places(&self, side: usize, block: usize) -> Range<usize> {
        let [first, second] = [self.nodes[0].len(), self.nodes[1].len()];
        let start = block * (first + second) + side * first;
        start..start + [first, second][side]
    }

    /// Overwrites the `charges` of the nodes, given the multipoles of both `ends` and their `free`
    /// charge. The multipoles are converted in place to the kernel's variables `x = ρ_m √μ c`.
    pub(super) fn induce(
        &self,
        backend: Backend,
        (ends, free): (&mut Aligned, &FreeEnds),
        charges: &mut Vec<Block>,
    ) {
        charges.resize(self.places(0, self.blocks).start, Block::default());
        dispatch!(backend, |simd| for block in 0..self.blocks {
            for (side, multipoles) in ends.iter_mut().enumerate() {
                let x = &mut multipoles[block * self.degrees[side]..][..self.degrees[side]];
                for (l, (x, [weight, _])) in x.iter_mut().zip(weights(side, block)).enumerate() {
                    *x = weight
                        .times(simd, Block::splat(self.root(side, l)))
                        .times(simd, *x);
                }
            }
            with_matrices!(&self.coupling, block, |matrices| {
                self.spread(simd, (matrices, block), ends, charges);
                for (side, free) in free.iter().enumerate() {
                    if let Some(free) = free {
                        add_block(
                            &mut charges[self.places(1 - side, block)],
                            &free.on_nodes,
                            block,
                        );
                    }
                }
                let (first, second) = charges
                    [self.places(0, block).start..self.places(1, block).end]
                    .split_at_mut(self.nodes[0].len());
                self.factor
                    .solve(simd, (&matrices.inner, &self.nodes), block, first, second);
            });
        });
    }

    /// Overwrites one block of `potentials` with the potential that the global degrees of each end
    /// make on the nodes of the other.
    #[inline(always)]
    fn spread<S: Simd, E: Entry>(
        &self,
        simd: S,
        (matrices, block): (&Matrices<E>, usize),
        ends: &Aligned,
        potentials: &mut [Block],
    ) {
        for (side, degrees) in self.degrees.into_iter().enumerate() {
            let x = &ends[side][block * degrees..][..degrees];
            for (i, f) in potentials[self.places(1 - side, block)]
                .iter_mut()
                .enumerate()
            {
                *f = add_products(
                    simd,
                    Block::splat(0.0),
                    matrices.outer[side]
                        .get(i * degrees..(i + 1) * degrees)
                        .unwrap_or(&[]),
                    x,
                );
            }
        }
    }

    /// Overwrites both `ends` with the potential that the `charges` of the nodes and the `free`
    /// charge make on them.
    pub(super) fn answer(
        &self,
        backend: Backend,
        charges: &[Block],
        (ends, free): (&mut Aligned, &FreeEnds),
    ) {
        dispatch!(backend, |simd| for block in 0..self.blocks {
            for (side, locals) in ends.iter_mut().enumerate() {
                let (degrees, x) = (self.degrees[side], &charges[self.places(1 - side, block)]);
                let b = &mut locals[block * degrees..][..degrees];
                with_matrices!(&self.coupling, block, |matrices| {
                    for (l, (b, [_, weight])) in b.iter_mut().zip(weights(side, block)).enumerate()
                    {
                        let mut sum = Block::splat(0.0);
                        for (i, &x) in x.iter().enumerate() {
                            let Some(&entry) = matrices.outer[side].get(i * degrees + l) else {
                                break;
                            };
                            sum = sum.plus(simd, entry.block(), x);
                        }
                        *b = weight
                            .times(simd, Block::splat(1.0 / self.root(side, l)))
                            .times(simd, sum);
                    }
                });
                if let Some(free) = &free[1 - side] {
                    add_block(b, &free.on_global, block);
                }
            }
        });
    }

    /// The repulsive force times the distance `d` in an electrolyte, or `None` without one. It is
    /// `−d ∂K/∂d` between the variables and charges that [`Self::induce`] leaves.
    pub(super) fn screened_virial(
        &self,
        contact: &Contact,
        ends: &Aligned,
        charges: &[Block],
    ) -> Option<f64> {
        let Coupling::Salty(salty) = &self.coupling else {
            return None;
        };
        let kernel = ScreenedKernel::new(contact);
        let simd = pulp::Scalar;
        let mut slopes = charges.to_vec();
        for block in 0..self.blocks {
            let matrices =
                Matrices::screened(&kernel, (&salty.degrees, &self.nodes), block, Sum::Slope);
            self.spread(simd, (&matrices, block), ends, &mut slopes);
            for (i, slope) in slopes[self.places(0, block)].iter_mut().enumerate() {
                let (columns, row) = matrices.inner.row(i);
                *slope = add_products(simd, *slope, row, &charges[self.places(1, block)][columns]);
            }
        }
        Some(dot_blocks(&slopes, charges))
    }

    /// `Σ (ℓ + ½) x φ` over the nodes, where `φ = −x/s` is their potential. Without an electrolyte,
    /// `K` falls as `d^−(ℓ+n+1)`, so this plus the same sum over the global degrees is the
    /// repulsive force times the distance.
    pub(super) fn virial(&self, charges: &[Block]) -> f64 {
        let (mut charges, mut sum) = (charges.iter(), 0.0);
        for (nodes, block) in
            (0..self.blocks).flat_map(|block| self.nodes.iter().map(move |nodes| (nodes, block)))
        {
            for ((degree, s), x) in nodes
                .degrees
                .iter()
                .zip(nodes.strengths(block))
                .zip(&mut charges)
            {
                let orders = x.0.iter().zip(s.0).filter(|(_, [s, _])| *s != 0.0);
                sum -= (degree.value + 0.5)
                    * orders
                        .map(|([cos, sin], [s, _])| (cos * cos + sin * sin) / s)
                        .sum::<f64>();
            }
        }
        sum
    }
}

/// Adds one block of orders of `terms` to `sums`.
fn add_block(sums: &mut [Block], terms: &[Block], block: usize) {
    let terms = &terms[block * sums.len()..];
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum = sum.plus(pulp::Scalar, Block::splat(1.0), term);
    }
}
