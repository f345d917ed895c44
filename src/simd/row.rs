//! A row of sixteen numbers, one in each *lane* (position in a vector).
//!
//! A row has the same length on every processor, so data that are laid out in rows do not depend on
//! the instruction set.

use bytemuck::{Pod, Zeroable};
use pulp::Simd;
use std::ops::{Deref, DerefMut};

/// The number of lanes in a row, and so of targets that share one list of sources. Sixteen `f32`
/// fill one vector in AVX-512, and several vectors otherwise.
pub(crate) const LANES: usize = 16;

/// One bit for each lane.
pub(crate) type Mask = u16;

/// The lanes whose bit is set.
#[inline(always)]
pub(crate) fn lanes_of(mut mask: Mask) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (mask != 0).then_some(mask.trailing_zeros() as usize % LANES);
        mask &= mask.wrapping_sub(1);
        lane
    })
}

/// The number of rows that hold `count` values of the type `T`, where rows serve as aligned memory.
#[inline(always)]
pub(crate) fn rows_for<T>(count: usize) -> usize {
    (count * size_of::<T>()).div_ceil(size_of::<Row>())
}

/// One number for each lane, aligned for any vector load.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C, align(64))]
pub(crate) struct Row(pub(crate) [f64; LANES]);

impl Row {
    pub(crate) const ZERO: Self = Self([0.0; LANES]);

    #[inline(always)]
    pub(crate) fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// The row of `value(lane)`. Under `dispatch!` the compiler makes vector code of it.
    #[inline(always)]
    pub(crate) fn build(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut row = Self::ZERO;
        for lane in 0..LANES {
            row.0[lane] = value(lane);
        }
        row
    }

    /// Fills the empty `rows` with up to sixteen records, one in each lane, padded with zeros.
    pub(crate) fn transpose<'a>(records: impl Iterator<Item = &'a [f64]>, rows: &mut Vec<Self>) {
        for (lane, record) in (0..LANES).zip(records) {
            rows.resize(rows.len().max(record.len()), Self::ZERO);
            rows.iter_mut()
                .zip(record)
                .for_each(|(row, &value)| row[lane] = value);
        }
    }

    /// Applies `operation` to the vectors of three rows, for hot loops that must not rely on the
    /// compiler to vectorise them.
    #[inline(always)]
    pub(crate) fn zip<S: Simd>(
        rows: [&Self; 3],
        operation: impl Fn([S::f64s; 3]) -> S::f64s,
    ) -> Self {
        let mut result = Self::ZERO;
        let vectors: &mut [S::f64s] = bytemuck::cast_slice_mut(&mut result.0);
        let at = |k: usize, v: usize| bytemuck::cast_slice::<f64, S::f64s>(&rows[k].0)[v];
        for (v, vector) in vectors.iter_mut().enumerate() {
            *vector = operation([at(0, v), at(1, v), at(2, v)]);
        }
        result
    }

    #[inline(always)]
    pub(crate) fn times<S: Simd>(&self, simd: S, other: &Self) -> Self {
        Self::zip::<S>(
            [self, other, other],
            #[inline(always)]
            |[a, b, _]| simd.mul_f64s(a, b),
        )
    }

    #[inline(always)]
    pub(crate) fn plus<S: Simd>(&self, simd: S, other: &Self) -> Self {
        Self::zip::<S>(
            [self, other, other],
            #[inline(always)]
            |[a, b, _]| simd.add_f64s(a, b),
        )
    }

    /// `self += a · b`, fused where the processor can.
    #[inline(always)]
    pub(crate) fn add_product<S: Simd>(&mut self, simd: S, a: &Self, b: &Self) {
        *self = Self::zip::<S>(
            [a, b, self],
            #[inline(always)]
            |[a, b, c]| simd.mul_add_e_f64s(a, b, c),
        );
    }

    /// The greatest value of any lane, where the lanes outside `mask` count as zero.
    #[inline(always)]
    pub(crate) fn greatest(&self, mask: Mask) -> f64 {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let kept = Self::build(|i| if mask >> i & 1 == 1 { self.0[i] } else { 0.0 });
        let half: [f64; 8] = std::array::from_fn(|i| larger(kept[i], kept[i + 8]));
        let quarter: [f64; 4] = std::array::from_fn(|i| larger(half[i], half[i + 4]));
        larger(
            larger(quarter[0], quarter[2]),
            larger(quarter[1], quarter[3]),
        )
    }

    /// The lanes in which `test(lane)` holds.
    #[inline(always)]
    pub(crate) fn mask(test: impl Fn(usize) -> bool) -> Mask {
        let mut mask = 0;
        for lane in 0..LANES {
            mask |= Mask::from(test(lane)) << lane;
        }
        mask
    }
}

impl Deref for Row {
    type Target = [f64; LANES];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}
