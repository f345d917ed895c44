//! The steps that all translations share, applied to a batch of them in scratch memory: rotate the
//! sources to their axes, shift them along z, and *deliver* them (rotate them back and add them to
//! the targets). The *orders* of a translation are the highest degrees of its source and target.

use super::axial::{self, Shift, each_degree};
use super::frame::Frame;
use super::general::{self, SHIFT_BLOCK};
use super::lanes::Lanes;
use super::radial::Screening;
use super::screened::{self, Matrices};
use super::tables::{Real, Scaling, UNROLLED};
use crate::harmonics::count;
use crate::simd::{Row, rows_for};

/// The most sources that go through each degree's kernel together, which keeps that kernel's code
/// in the cache. Beyond eight, there is little of the cost of fetching the code left to share.
pub(super) const BATCH: usize = 8;

/// The bytes of the first-level cache that a batch may fill. This is a little over half of the
/// usual 32 KiB, since the constants and the sums of the targets need the rest.
const BATCH_BYTES: usize = 18 * 1024;

/// Views `scratch` as vectors, after growing it to hold at least `count` of them.
#[inline(always)]
pub(crate) fn vectors<V: bytemuck::Pod>(scratch: &mut Vec<Row>, count: usize) -> &mut [V] {
    let rows = rows_for::<V>(count);
    if scratch.len() < rows {
        scratch.resize(rows, Row::ZERO);
    }
    bytemuck::cast_slice_mut(scratch)
}

/// The scratch memory of a batch of translations with the same orders.
pub(super) struct Work<'a, V> {
    orders: (usize, usize),
    /// The lowest target degree that the source's degree 0 reaches; see `Batch::monopole_from`.
    monopole_from: usize,
    /// The highest `|m|` that is needed in the frame of the axis. At a high degree, leaving out the
    /// other orders saves up to half of a rotation.
    pub(super) axial_order: usize,
    /// The angles and radial factors: `frame_count` frames for each translation.
    pub(super) frames: &'a mut [Frame<V>],
    frame_count: usize,
    /// The source in the frame of its axis, for each translation.
    pub(super) rotated: &'a mut [V],
    /// The weights of the shift along z, which all translations of the batch share.
    pub(super) weights: &'a mut [V],
    /// The source after its shift. With `shifted_apart`, as in an electrolyte, each translation has
    /// its own; otherwise they all reuse one.
    pub(super) shifted: &'a mut [V],
    shifted_apart: bool,
    pub(super) spare: &'a mut [V],
}

impl<'a, V: bytemuck::Pod> Work<'a, V> {
    /// Makes room for up to `wanted` translations, and also returns how many fit. With
    /// `shifted_apart`, as in an electrolyte, the shift is a separate step that fills
    /// [`Self::shifted`] before the translations are delivered.
    #[inline(always)]
    pub(super) fn new(
        scratch: &'a mut Vec<Row>,
        orders: (usize, usize),
        wanted: usize,
        shifted_apart: bool,
    ) -> (Self, usize) {
        let frame_count = orders.0.max(orders.1) + 1;
        let each = 6 * frame_count + count(orders.0);
        let extra = if shifted_apart { count(orders.1) } else { 0 };
        let batch = (BATCH_BYTES / ((each + extra) * size_of::<V>()))
            .clamp(1, BATCH)
            .min(wanted);
        let weight_count = orders.0.max(UNROLLED) + orders.1 + 1 + SHIFT_BLOCK;
        let shifted_count = count(orders.1).max(batch * extra);
        let total = batch * each + weight_count + shifted_count + 2 * Matrices::<V>::room(orders);
        let rest = vectors(scratch, total);
        let (frames, rest) = rest.split_at_mut(batch * 6 * frame_count);
        let (rotated, rest) = rest.split_at_mut(batch * count(orders.0));
        let (weights, rest) = rest.split_at_mut(weight_count);
        let (shifted, spare) = rest.split_at_mut(shifted_count);
        let frames = frames.as_chunks_mut().0;
        (
            Self {
                orders,
                monopole_from: 0,
                // A shift along the axis keeps the order.
                axial_order: orders.0.min(orders.1),
                frames,
                frame_count,
                rotated,
                weights,
                shifted,
                shifted_apart,
                spare,
            },
            batch,
        )
    }

    #[inline(always)]
    pub(super) fn frames_of(&mut self, item: usize) -> &mut [Frame<V>] {
        &mut self.frames[item * self.frame_count..][..self.frame_count]
    }

    /// Sets the weights of a multipole-to-local shift: `k! / λ^k`, where `k` is the sum of the
    /// source and target degrees and `λ` is the constant of `tables.rs`.
    #[inline(always)]
    pub(super) fn weigh_multipoles_to_locals<N: Lanes<Vector = V>>(
        &mut self,
        n: N,
        monopole_from: usize,
    ) {
        self.monopole_from = monopole_from;
        let mut weight = 1.0;
        let (used, padding) = self.weights.split_at_mut(self.orders.0 + self.orders.1 + 1);
        for (k, entry) in (1_u32..).zip(used) {
            *entry = n.constant(weight);
            weight *= f64::from(k) * (1.0 / N::Real::LAMBDA);
        }
        padding[..SHIFT_BLOCK].fill(n.constant(0.0));
    }

    /// Rotates each of `sources` to the axes of its frames. `None` means a different source in each
    /// lane, which [`Self::rotated`] holds already.
    pub(super) fn rotate<N: Lanes<Vector = V>>(
        &mut self,
        n: N,
        sources: &[Option<&[N::Real]>],
        scaling: Scaling,
    ) {
        let order = self.orders.0;
        let size = count(self.orders.0);
        let frame_count = self.frame_count;
        let frames = &*self.frames;
        let rotated = &mut *self.rotated;
        if const { N::UNROLL } {
            let rotated = &mut *rotated;
            n.enter(
                #[inline(always)]
                move || {
                    let swaps = scaling.swaps();
                    let degrees = order + 1;
                    each_degree!(L while L < degrees, {
                        let (mut frames, mut rotated) = (frames, &mut *rotated);
                        for &source in sources {
                            let (own_frames, own);
                            (own_frames, frames) = frames.split_at(frame_count);
                            (own, rotated) = rotated.split_at_mut(size);
                            axial::to_axis::<N, L>(n, swaps, source, own_frames, own);
                        }
                    });
                },
            );
        }
        let first = if N::UNROLL { UNROLLED + 1 } else { 0 };
        for (i, source) in sources.iter().enumerate().filter(|_| first <= order) {
            let frames = &frames[i * frame_count..];
            let rotated = &mut rotated[i * size..];
            if let Some(source) = source {
                n.enter(
                    #[inline(always)]
                    || (first * first..size).for_each(|k| rotated[k] = n.splat(source[k])),
                );
            }
            general::to_axis(
                n,
                (first..=order, self.axial_order),
                scaling,
                frames,
                rotated,
                self.spare,
            );
        }
    }

    /// In an electrolyte, shifts the first rotated sources to local expansions, one for each of
    /// `screenings`. Otherwise this does nothing.
    #[inline(always)]
    pub(super) fn screen<N: Lanes<Vector = V>>(&mut self, n: N, screenings: &[Screening<V>]) {
        if self.shifted_apart {
            screened::to_locals(
                n,
                (self.orders, self.monopole_from),
                (screenings, self.weights),
                self.rotated,
                [self.shifted, self.spare],
            );
        }
    }

    /// Shifts the first `items` rotated sources, unless that was a separate step, rotates them back
    /// and adds them to `rows`. `diagonal` is `None` from multipole to local; see `axial::Shift`.
    #[inline(always)]
    pub(super) fn deliver<N: Lanes<Vector = V>>(
        &mut self,
        n: N,
        items: usize,
        diagonal: Option<usize>,
        scaling: Scaling,
        rows: &mut [V],
    ) {
        self.deliver_with(n, &[&[][..]; BATCH][..items], diagonal, scaling, rows);
    }

    /// Like `deliver`, for one source for each entry of `added`. That entry is added to the first
    /// coefficients of the shifted source before the rotation back. Only the unrolled kernels add it,
    /// and only up to `SMOOTH_DEGREE`, which is all that the mesh needs.
    pub(super) fn deliver_with<N: Lanes<Vector = V>>(
        &mut self,
        n: N,
        added: &[&[V]],
        diagonal: Option<usize>,
        scaling: Scaling,
        rows: &mut [V],
    ) {
        let order = self.orders.1;
        let size = count(if self.shifted_apart {
            order
        } else {
            self.orders.0
        });
        let frame_count = self.frame_count;
        let frames = &*self.frames;
        let shift = Shift {
            weights: self.weights,
            diagonal,
            order: self.orders.0,
            monopole_from: self.monopole_from,
            is_done: self.shifted_apart,
        };
        if const { N::UNROLL } {
            let rows = &mut *rows;
            let rotated = if self.shifted_apart {
                &*self.shifted
            } else {
                &*self.rotated
            };
            n.enter(
                #[inline(always)]
                move || {
                    let swaps = scaling.swaps();
                    let degrees = order + 1;
                    each_degree!(L while L < degrees, {
                        let (mut frames, mut rotated) = (frames, rotated);
                        for added in added {
                            let (own_frames, own);
                            (own_frames, frames) = frames.split_at(frame_count);
                            (own, rotated) = rotated.split_at(size);
                            axial::from_axis::<N, L>(n, swaps, shift, [own, added], own_frames, rows);
                        }
                    });
                },
            );
        }
        let first = if N::UNROLL { UNROLLED + 1 } else { 0 };
        for i in (0..added.len()).filter(|_| first <= order) {
            let shifted = &mut self.shifted[if self.shifted_apart { i * size } else { 0 }..];
            if !self.shifted_apart {
                general::shift(n, first..=order, shift, &self.rotated[i * size..], shifted);
            }
            let memory = [shifted, &mut *self.spare, &mut *rows];
            general::from_axis(
                n,
                (first..=order, self.axial_order),
                scaling,
                &frames[i * frame_count..],
                memory,
            );
        }
    }
}
