//! The two halves of a translation for any degree: the rotation to the axis between source and
//! target, and the shift along that axis with the rotation back.
//!
//! The loops work on blocks that fit the registers. These kernels serve the degrees that have no
//! unrolled kernel in `axial.rs`. A *swap* is the matrix that exchanges the x and z axes.

use super::axial::Shift;
use super::frame::{Frame, SOURCE, TARGET, TILT, TURN, turn};
use super::lanes::Lanes;
use super::tables::{Real, Scaling};
use crate::harmonics::band;
use crate::harmonics::swap::{self, Comb};
use crate::simd::LANES;
use std::ops::{Range, RangeInclusive};

/// The number of target degrees that one pass of [`shift`] serves. The weights are padded by as
/// many entries. Four degrees make eight independent sums, enough to hide the latency of a
/// multiply–add. Only the time depends on it.
pub(super) const SHIFT_BLOCK: usize = 4;

/// The most rows of a swap that stay in registers together. Ten sums and their operands fit the
/// sixteen registers of AVX2. Only the time depends on it.
const ROW_BLOCK: usize = 10;

/// Applies `R` rows of a block of the swap, from row `first` on, to an `x` that vanishes outside
/// the `used` columns.
#[inline(always)]
fn swap_rows<N: Lanes, const R: usize>(
    n: N,
    entries: &[N::Real],
    (rows, columns, used): (Comb, Comb, &Range<usize>),
    first: usize,
    x: &[N::Vector],
    y: &mut [N::Vector],
) {
    let mut sums = [n.constant(0.0); R];
    for j in used.clone() {
        let column = &entries[j * rows.len + first..][..R];
        let value = x[columns.place(j)];
        for i in 0..R {
            sums[i] = n.mul_add(n.splat(column[i]), value, sums[i]);
        }
    }
    let y = &mut y[rows.place(first)..][..2 * R - 1];
    for i in 0..R {
        y[2 * i] = sums[i];
    }
}

/// The indices of the orders `|m| ≤ order` within degree `l`.
#[inline(always)]
fn low_orders(l: usize, order: usize) -> Range<usize> {
    l - order.min(l)..l + order.min(l) + 1
}

/// Applies the swap of degree `l`. It reads the orders `|m| ≤ given` of `x`, and writes the orders
/// `|m| ≤ wanted` of `y`.
fn swap_axes<N: Lanes>(
    n: N,
    l: usize,
    (x, given): (&[N::Vector], usize),
    (y, wanted): (&mut [N::Vector], usize),
) {
    n.enter(
        #[inline(always)]
        move || {
            let mut entries = N::Real::degree(l).swap.as_slice();
            for b in 0..4 {
                let (rows, columns) = swap::block(l, b);
                let block = (rows, columns, &columns.within(low_orders(l, given)));
                let Range {
                    start: mut first,
                    end,
                } = rows.within(low_orders(l, wanted));
                while first < end {
                    let left = end - first;
                    let size = if left <= ROW_BLOCK {
                        left
                    } else {
                        (left / 2).min(ROW_BLOCK)
                    };
                    match size {
                        1 => swap_rows::<N, 1>(n, entries, block, first, x, y),
                        2 => swap_rows::<N, 2>(n, entries, block, first, x, y),
                        3 => swap_rows::<N, 3>(n, entries, block, first, x, y),
                        4 => swap_rows::<N, 4>(n, entries, block, first, x, y),
                        5 => swap_rows::<N, 5>(n, entries, block, first, x, y),
                        6 => swap_rows::<N, 6>(n, entries, block, first, x, y),
                        7 => swap_rows::<N, 7>(n, entries, block, first, x, y),
                        8 => swap_rows::<N, 8>(n, entries, block, first, x, y),
                        9 => swap_rows::<N, 9>(n, entries, block, first, x, y),
                        _ => swap_rows::<N, ROW_BLOCK>(n, entries, block, first, x, y),
                    }
                    first += size;
                }
                entries = &entries[rows.len * columns.len..];
            }
        },
    );
}

/// Rotates these degrees of `expansion` to the axis of each lane, in place, and scales them for the
/// shift. Afterwards only the orders `|m| ≤ order` are valid.
pub(super) fn to_axis<N: Lanes>(
    n: N,
    (degrees, order): (RangeInclusive<usize>, usize),
    scaling: Scaling,
    frames: &[Frame<N::Vector>],
    expansion: &mut [N::Vector],
    spare: &mut [N::Vector],
) {
    n.enter(
        #[inline(always)]
        move || {
            for l in degrees {
                let x = &mut expansion[band(l)];
                let y = &mut spare[..=2 * l];
                turn::<N, TURN, false>(n, l, frames, x);
                swap_axes(n, l, (x, l), (y, l));
                turn::<N, TILT, false>(n, l, frames, y);
                swap_axes(n, l, (y, l), (x, order));
                let low = low_orders(l, order);
                let scales = &N::Real::degree(l).scales[scaling as usize];
                for (x, &scale) in x[low.clone()].iter_mut().zip(&scales[low]) {
                    *x = n.mul(n.mul(*x, n.splat(scale)), frames[l][SOURCE]);
                }
            }
        },
    );
}

/// Shifts `rotated` along z to these degrees of `shifted`.
pub(super) fn shift<N: Lanes>(
    n: N,
    degrees: RangeInclusive<usize>,
    shift: Shift<'_, N::Vector>,
    rotated: &[N::Vector],
    shifted: &mut [N::Vector],
) {
    n.enter(
        #[inline(always)]
        move || {
            let (lowest, highest) = degrees.into_inner();
            shifted[lowest * lowest..band(highest).end].fill(n.constant(0.0));
            for m in 0..=shift.order.min(highest) {
                for first in (lowest.max(m)..=highest).step_by(SHIFT_BLOCK) {
                    // The weights of neighbouring target degrees lie side by side, in either
                    // direction.
                    let last = first + SHIFT_BLOCK - 1;
                    let reversed = shift.diagonal.is_some();
                    let weights = shift.at(if reversed { last } else { first });
                    let mut sums = [[n.constant(0.0); 2]; SHIFT_BLOCK];
                    if m == 0 {
                        for (k, sum) in sums.iter_mut().enumerate() {
                            if (if reversed { last - k } else { first + k }) >= shift.monopole_from
                            {
                                sum[0] = n.mul(weights[k], rotated[0]);
                            }
                        }
                    }
                    for l in m.max(1)..shift.order + 1 {
                        let cos = rotated[l * l + l + m];
                        let sin = rotated[l * l + l - m];
                        for (sum, &weight) in sums.iter_mut().zip(&weights[l..l + SHIFT_BLOCK]) {
                            *sum = [
                                n.mul_add(weight, cos, sum[0]),
                                n.mul_add(weight, sin, sum[1]),
                            ];
                        }
                    }
                    for (k, [cos, sin]) in sums.into_iter().enumerate() {
                        let degree = if reversed { last - k } else { first + k };
                        if degree <= highest {
                            shifted[degree * degree + degree - m] = sin;
                            shifted[degree * degree + degree + m] = cos;
                        }
                    }
                }
            }
        },
    );
}

/// Scales these degrees of `shifted`, rotates them back and adds them to the first vector of each
/// of `rows`. The orders `|m| > order` count as zero.
pub(super) fn from_axis<N: Lanes>(
    n: N,
    (degrees, order): (RangeInclusive<usize>, usize),
    scaling: Scaling,
    frames: &[Frame<N::Vector>],
    [shifted, spare, rows]: [&mut [N::Vector]; 3],
) {
    n.enter(
        #[inline(always)]
        move || {
            let stride = LANES / N::WIDTH;
            for l in degrees {
                let x = &mut shifted[band(l)];
                let y = &mut spare[..=2 * l];
                let low = low_orders(l, order);
                let scales = &N::Real::degree(l).scales[scaling as usize];
                for (x, &scale) in x[low.clone()].iter_mut().zip(&scales[low]) {
                    *x = n.mul(*x, n.splat(scale));
                }
                swap_axes(n, l, (x, order), (y, l));
                turn::<N, TILT, true>(n, l, frames, y);
                swap_axes(n, l, (y, l), (x, l));
                turn::<N, TURN, true>(n, l, frames, x);
                for (k, &x) in band(l).zip(x.iter()) {
                    rows[k * stride] = n.mul_add(x, frames[l][TARGET], rows[k * stride]);
                }
            }
        },
    );
}
