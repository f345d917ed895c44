//! The orders `m` about a pair's axis. They do not couple, so a *block* of four is solved together
//! in SIMD vectors. The file also has the factors that convert a multipole `c` of degree `ℓ` to
//! the variable `x = ρ_m √μ c`, in which the coupling `K` of `kernel.rs` does not depend on `m`.
//! Here `ρ_m = ℓ! / √((ℓ + m)! (ℓ − m)!)`, and `μ = a (2ℓ + 1) / 4π` is the weight of `c` in the
//! energy, on a sphere of radius `a` without an electrolyte.

use crate::harmonics::{DEGREE_LIMIT, dot};
use crate::model::response::pairing;
use bytemuck::{Pod, Zeroable};
use pulp::Simd;
use std::sync::OnceLock;

/// The number of orders `|m|` in a block. Their cosines and sines fill the widest SIMD vector.
pub(super) const BLOCK: usize = 4;

/// The highest order of a two-body charge, which is a stated limit of a solve. With order 0, and the
/// further order that the torques need, it fills a whole number of blocks.
pub(crate) const ORDER_LIMIT: usize = 32 * BLOCK - 2;

/// The number of blocks for the orders up to `order + 1`. The torques need that extra order.
pub(super) fn blocks(order: usize) -> usize {
    (order + 1) / BLOCK + 1
}

/// The coefficients of the cosine and the sine for each of four successive orders.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(super) struct Block(pub(super) [[f64; 2]; BLOCK]);

impl Block {
    /// Block `index`, with `value(m)` for both the cosine and the sine of each order `m` up to
    /// `order`, and zero above it.
    pub(super) fn up_to(order: usize, index: usize, value: impl Fn(usize) -> f64) -> Self {
        let value = |m: usize| if m <= order { value(m) } else { 0.0 };
        Self(std::array::from_fn(|k| [value(index * BLOCK + k); 2]))
    }

    /// A block with one number for each order, used for both its cosine and its sine.
    #[inline(always)]
    pub(super) fn widen(orders: [f64; BLOCK]) -> Self {
        let [a, b, c, d] = orders;
        Self([[a, a], [b, b], [c, c], [d, d]])
    }

    /// The cosines.
    #[inline(always)]
    pub(super) fn narrow(self) -> [f64; BLOCK] {
        let [[a, _], [b, _], [c, _], [d, _]] = self.0;
        [a, b, c, d]
    }

    #[inline(always)]
    pub(super) fn splat(value: f64) -> Self {
        Self([[value; 2]; BLOCK])
    }

    #[inline(always)]
    fn zip<S: Simd>(blocks: [Self; 3], operation: impl Fn([S::f64s; 3]) -> S::f64s) -> Self {
        let mut result = [Self::splat(0.0)];
        let (all, vectors): (&[S::f64s], &mut [S::f64s]) = (
            bytemuck::cast_slice(&blocks),
            bytemuck::cast_slice_mut(&mut result),
        );
        let each = vectors.len();
        for (v, vector) in vectors.iter_mut().enumerate() {
            *vector = operation([all[v], all[each + v], all[2 * each + v]]);
        }
        result[0]
    }

    #[inline(always)]
    pub(super) fn times<S: Simd>(self, simd: S, other: Self) -> Self {
        Self::zip::<S>(
            [self, other, other],
            #[inline(always)]
            |[a, b, _]| simd.mul_f64s(a, b),
        )
    }

    #[inline(always)]
    pub(super) fn over<S: Simd>(self, simd: S, other: Self) -> Self {
        Self::zip::<S>(
            [self, other, other],
            #[inline(always)]
            |[a, b, _]| simd.div_f64s(a, b),
        )
    }

    /// `self + a b`.
    #[inline(always)]
    pub(super) fn plus<S: Simd>(self, simd: S, a: Self, b: Self) -> Self {
        Self::zip::<S>(
            [a, b, self],
            #[inline(always)]
            |[a, b, c]| simd.mul_add_e_f64s(a, b, c),
        )
    }

    /// `self − a b`.
    #[inline(always)]
    pub(super) fn minus<S: Simd>(self, simd: S, a: Self, b: Self) -> Self {
        Self::zip::<S>(
            [a, b, self],
            #[inline(always)]
            |[a, b, c]| simd.negate_mul_add_e_f64s(a, b, c),
        )
    }
}

/// The scalar product over the blocks that both have.
pub(super) fn dot_blocks(a: &[Block], b: &[Block]) -> f64 {
    dot(bytemuck::cast_slice(a), bytemuck::cast_slice(b))
}

/// The element of angular momentum between the real harmonics of the orders `m` and `m + 1` at
/// degree `l`. A turn across the axis couples them by this much.
#[inline(always)]
pub(super) fn ladder(l: usize, m: usize) -> f64 {
    (((l - m) * (l + m + 1)) as f64 * if m == 0 { 0.5 } else { 0.25 }).sqrt()
}

/// `ρ_m²`. It vanishes at the integer degrees below `m`, and may be negative between them.
pub(super) fn squared_rho(m: usize, degree: f64) -> f64 {
    (1..=m).map(|k| rho_step(k, degree)).product()
}

/// `ρ_m² / ρ_(m−1)²`.
#[inline]
pub(super) fn rho_step(m: usize, degree: f64) -> f64 {
    match m {
        0 => 1.0,
        _ => (degree + 1.0 - m as f64) / (degree + m as f64),
    }
}

/// For one degree of a unit sphere: the factor from a multipole to the variable `x` of the kernel,
/// and that from the kernel's potential to a local coefficient. They hold `ρ_m`, `√μ`, and the
/// mirror that turns the second end's z axis towards the first.
pub(super) fn weight(side: usize, block: usize, degree: usize) -> [Block; 2] {
    let squares = std::array::from_fn(|k| squared_rho(block * BLOCK + k, degree as f64));
    weight_from((side, block, degree), squares)
}

/// As `weight`, given the `squares` `ρ_m²` of the block.
pub(super) fn weight_from(
    (side, block, degree): (usize, usize, usize),
    squares: [f64; BLOCK],
) -> [Block; 2] {
    let root = pairing(1.0, degree).sqrt();
    let signed = |m: usize| {
        let rho = squares[m % BLOCK].abs().sqrt();
        if side == 1 && (degree + m) % 2 == 1 {
            -rho
        } else {
            rho
        }
    };
    let signed: [f64; BLOCK] = std::array::from_fn(|k| signed(block * BLOCK + k));
    [root, 1.0 / root].map(|factor| Block::widen(signed.map(|rho| factor * rho)))
}

/// The [`weight`] of each degree.
#[inline]
pub(super) fn weights(side: usize, block: usize) -> &'static [[Block; 2]] {
    static TABLES: [[OnceLock<Vec<[Block; 2]>>; 2]; ORDER_LIMIT / BLOCK + 1] =
        [const { [const { OnceLock::new() }; 2] }; _];
    TABLES[block][side].get_or_init(|| (0..=DEGREE_LIMIT).map(|l| weight(side, block, l)).collect())
}
