//! The two halves of a translation for one degree `L` known at compile time: the rotation to the
//! axis between source and target, and the shift along that axis with the rotation back.
//!
//! Every loop has constant bounds, so the compiler unrolls it and keeps the degree's coefficients
//! in registers. `general.rs` does the same work for any degree.
//!
//! A rotation is two *turns* about z and two *swaps* of the x and z axes (`frame.rs`). Of the swaps
//! `[plain, scaled]`, the second includes the scaling of the coefficients that makes the weights of
//! a shift independent of the order `m` (`tables.rs`).

use super::frame::{Frame, SOURCE, TARGET, TILT, TURN, turn};
use super::lanes::Lanes;
use super::smooth::SMOOTH_DEGREE;
use super::tables::{Swaps, UNROLLED, entries_below};
use crate::harmonics::{band, count, swap};
use crate::simd::LANES;

/// Runs `$body` for the constants `$degree = 0, 1, …, UNROLLED`, for as long as `$condition` holds.
macro_rules! each_degree {
    ($degree:ident while $condition:expr, $body:expr) => {
        each_degree!($degree, $condition, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    ($degree:ident, $condition:expr, $body:expr, $($value:literal)*) => {
        'degrees: {
            $({
                const $degree: usize = $value;
                if !$condition {
                    break 'degrees;
                }
                $body;
            })*
        }
    };
}

pub(super) use each_degree;

/// Up to this target degree a shift is unrolled over all source degrees, since a loop's counting
/// would cost more than its few terms.
const NARROW: usize = 4;

// The kernels of `general.rs` cannot subtract the smooth part of the mesh.
const _: () = assert!(SMOOTH_DEGREE <= UNROLLED);

/// The coefficients of one degree.
type Band<V> = [V; 2 * UNROLLED + 1];

/// The weights of a shift along z: source degree `ℓ` reaches target degree `n` by `at(n)[ℓ]`.
#[derive(Clone, Copy)]
pub(super) struct Shift<'a, V> {
    pub(super) weights: &'a [V],
    /// `None` if the weight depends on `ℓ + n`. Otherwise it depends on `ℓ − n`, and this is the
    /// index of the weight for `ℓ = n`.
    pub(super) diagonal: Option<usize>,
    /// The highest source degree.
    pub(super) order: usize,
    /// The lowest target degree that source degree 0 reaches. Lower degrees get that term from a
    /// separate translation, in a higher precision.
    pub(super) monopole_from: usize,
    /// Whether the source has been shifted already, as it has in an electrolyte.
    pub(super) is_done: bool,
}

impl<'a, V> Shift<'a, V> {
    #[inline(always)]
    pub(super) fn at(&self, target_degree: usize) -> &'a [V] {
        &self.weights[self
            .diagonal
            .map_or(target_degree, |diagonal| diagonal - target_degree)..]
    }
}

/// Applies block `B` of the swap of the x and z axes. The block's entries are at the start of
/// `matrix`, and those after them are returned.
#[inline(always)]
fn swap_block<'a, N: Lanes, const L: usize, const B: usize>(
    n: N,
    matrix: &'a [N::Real],
    x: &Band<N::Vector>,
    y: &mut Band<N::Vector>,
) -> &'a [N::Real] {
    let (rows, columns) = const { swap::block(L, B) };
    let (entries, rest) = matrix.split_at(rows.len * columns.len);
    if columns.len > 0 {
        for i in 0..rows.len {
            let mut sum = n.mul(n.splat(entries[i]), x[columns.first]);
            for j in 1..columns.len {
                sum = n.mul_add(n.splat(entries[j * rows.len + i]), x[columns.place(j)], sum);
            }
            y[rows.place(i)] = sum;
        }
    }
    rest
}

#[inline(always)]
fn swap_axes<N: Lanes, const L: usize>(
    n: N,
    swaps: &Swaps<N::Real>,
    x: &Band<N::Vector>,
    y: &mut Band<N::Vector>,
) {
    let matrix = &swaps[const { entries_below(L) }..];
    let matrix = swap_block::<N, L, 0>(n, matrix, x, y);
    let matrix = swap_block::<N, L, 1>(n, matrix, x, y);
    let matrix = swap_block::<N, L, 2>(n, matrix, x, y);
    swap_block::<N, L, 3>(n, matrix, x, y);
}

/// Rotates degree `L` to the axis of each lane, and writes it to `rotated`. The input is `source`,
/// which all lanes share, or else `rotated` itself.
#[inline(always)]
pub(super) fn to_axis<N: Lanes, const L: usize>(
    n: N,
    [plain, scaled]: [&Swaps<N::Real>; 2],
    source: Option<&[N::Real]>,
    frames: &[Frame<N::Vector>],
    rotated: &mut [N::Vector],
) {
    let frames = &frames[..=L];
    let rotated = &mut rotated[band(L)];
    let mut x = [n.constant(0.0); _];
    let mut y = x;
    if let Some(source) = source {
        let source = &source[band(L)];
        for k in 0..2 * L + 1 {
            x[k] = n.splat(source[k]);
        }
    } else {
        x[..2 * L + 1].copy_from_slice(rotated);
    }
    if L == 0 {
        rotated[0] = n.mul(x[0], frames[0][SOURCE]);
        return;
    }
    turn::<N, TURN, false>(n, L, frames, &mut x);
    swap_axes::<N, L>(n, plain, &x, &mut y);
    turn::<N, TILT, false>(n, L, frames, &mut y);
    swap_axes::<N, L>(n, scaled, &y, &mut x);
    let factor = frames[L][SOURCE];
    for k in 0..2 * L + 1 {
        rotated[k] = n.mul(x[k], factor);
    }
}

/// Shifts a rotated source to degree `L`, rotates the result back and adds it to `rows`, in the
/// first of the vectors that hold each coefficient. `rotated` ends with the degree `shift.order`,
/// unless it has been shifted already. If `added` has degree `L`, it is added between the shift and
/// the rotation. The mesh uses that to subtract its smooth part.
#[inline(always)]
pub(super) fn from_axis<N: Lanes, const L: usize>(
    n: N,
    [plain, scaled]: [&Swaps<N::Real>; 2],
    shift: Shift<'_, N::Vector>,
    [rotated, added]: [&[N::Vector]; 2],
    frames: &[Frame<N::Vector>],
    rows: &mut [N::Vector],
) {
    let stride = LANES / N::WIDTH;
    let (weights, frames) = (shift.at(L), &frames[..=L]);
    let unrolled_weights = &weights[..=UNROLLED];
    let rows = &mut rows[L * L * stride..][..2 * L * stride + 1];
    let mut x = [n.constant(0.0); _];
    let mut y = x;
    if shift.is_done {
        x[..2 * L + 1].copy_from_slice(&rotated[band(L)]);
    } else {
        // A shift keeps the order m, so it couples only the middle entries of two degrees.
        each_degree!(
            K while (K < L || L <= NARROW) && count(K) <= rotated.len(),
            if const { K < L || L <= NARROW } && (K != 0 || L >= shift.monopole_from) {
                let half = const { if K < L { K } else { L } };
                let source = &rotated[K * K + K - half..count(K)];
                for k in 0..2 * half + 1 {
                    x[L - half + k] = n.mul_add(unrolled_weights[K], source[k], x[L - half + k]);
                }
            }
        );
        for l in if L <= NARROW { UNROLLED + 1 } else { L }..shift.order + 1 {
            let weight = weights[l];
            let source = &rotated[l * l + l - L..l * l + l + L + 1];
            for k in 0..2 * L + 1 {
                x[k] = n.mul_add(weight, source[k], x[k]);
            }
        }
    }
    if const { L <= SMOOTH_DEGREE }
        && let Some(added) = added.get(band(L))
    {
        for k in 0..2 * L + 1 {
            x[k] = n.add(x[k], added[k]);
        }
    }
    if L > 0 {
        swap_axes::<N, L>(n, scaled, &x, &mut y);
        turn::<N, TILT, true>(n, L, frames, &mut y);
        swap_axes::<N, L>(n, plain, &y, &mut x);
        turn::<N, TURN, true>(n, L, frames, &mut x);
    }
    let factor = frames[L][TARGET];
    for k in 0..2 * L + 1 {
        rows[k * stride] = n.mul_add(x[k], factor, rows[k * stride]);
    }
}
