//! The three translations: multipole to local, child to parent, and parent to child.

use super::axial::{self, Shift, each_degree};
use super::frame::{Direction, Frame};
use super::general::{self, SHIFT_BLOCK};
use super::lanes::{Double, Lanes, Level, Single, dispatch};
use super::row::{Group, LANES, Mask, Row};
use super::tables::{Real, Scaling, UNROLLED};
use crate::fmm::sites::Ball;
use crate::harmonics::{count, degree_of};

/// The most sources that go through each degree's kernel together, which keeps its code hot.
const BATCH: usize = 8;

/// The share of the first-level cache that a batch may fill.
const BATCH_BYTES: usize = 18 * 1024;

/// The highest degrees that a translation reads and writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Orders {
    pub(crate) source: u16,
    pub(crate) target: u16,
}

impl Orders {
    #[inline(always)]
    pub(crate) fn new(source: usize, target: usize) -> Self {
        Self {
            source: source as u16,
            target: target as u16,
        }
    }

    fn get(self) -> (usize, usize) {
        (self.source.into(), self.target.into())
    }
}

/// A multipole expansion, `amplitude · coefficients`, on its way to some lanes of a group.
#[derive(Clone, Copy)]
pub(crate) struct Source<'a, T> {
    pub(crate) ball: Ball,
    pub(crate) coefficients: &'a [T],
    pub(crate) amplitude: f64,
    pub(crate) lanes: Mask,
    pub(crate) orders: Orders,
}

/// A group of targets, and the units in which its translations are worked.
#[derive(Clone, Copy)]
pub(super) struct Targets<'a> {
    pub(super) group: &'a Group,
    /// Multiplies every length.
    pub(super) zoom: f64,
    /// Multiplies each lane's results.
    pub(super) gain: &'a Row,
}

/// Runs translations, and owns their scratch memory.
pub(crate) struct Translator {
    level: Level,
    scratch: Vec<Row>,
}

impl Translator {
    pub(crate) fn new(level: Level) -> Self {
        Self {
            level,
            scratch: Vec::new(),
        }
    }

    /// Adds the local expansions of `sources`, which share their orders, to `rows`.
    pub(super) fn receive(
        &mut self,
        targets: Targets<'_>,
        sources: &[Source<'_, f64>],
        rows: &mut [Row],
    ) {
        let scratch = &mut self.scratch;
        dispatch!(self.level, |simd| receive(
            Double(simd),
            scratch,
            targets,
            sources,
            rows
        ));
    }

    /// The same in single precision, where each of `rows` holds two coefficients.
    pub(super) fn receive_single(
        &mut self,
        targets: Targets<'_>,
        sources: &[Source<'_, f32>],
        rows: &mut [Row],
    ) {
        let scratch = &mut self.scratch;
        dispatch!(self.level, |simd| receive(
            Single(simd),
            scratch,
            targets,
            sources,
            rows
        ));
    }

    /// Adds to `rows` the local expansions of `sources` that each go to one lane of `group`. Here
    /// the lanes of a vector hold such pairs, which at high orders repays gathering them.
    pub(super) fn receive_pairs(
        &mut self,
        group: &Group,
        sources: &[Source<'_, f64>],
        rows: &mut [Row],
    ) {
        let scratch = &mut self.scratch;
        dispatch!(self.level, |simd| receive_pairs(
            Double(simd),
            scratch,
            group,
            sources,
            rows
        ));
    }

    /// Adds to `rows` each lane's multipole in `expansions`, moved from its child to its parent.
    pub(crate) fn raise(
        &mut self,
        children: &Group,
        parents: &Group,
        expansions: &[Row],
        rows: &mut [Row],
    ) {
        let (scratch, moved) = (&mut self.scratch, Moved::Multipoles(expansions));
        dispatch!(self.level, |simd| recentre(
            Double(simd),
            scratch,
            children,
            parents,
            moved,
            rows
        ));
    }

    /// Adds to `rows` the local expansion `local` of `parent`, moved to each child.
    pub(crate) fn lower(
        &mut self,
        parent: Ball,
        local: &[f64],
        children: &Group,
        rows: &mut [Row],
    ) {
        let (scratch, moved, parents) = (
            &mut self.scratch,
            Moved::Local(local),
            &Group::new(1, |_| parent),
        );
        dispatch!(self.level, |simd| recentre(
            Double(simd),
            scratch,
            children,
            parents,
            moved,
            rows
        ));
    }
}

/// The scratch memory of a batch of translations with the same orders.
pub(super) struct Work<'a, V> {
    orders: (usize, usize),
    /// `frame_count` for each translation.
    pub(super) frames: &'a mut [Frame<V>],
    frame_count: usize,
    /// The source in the frame of its axis, for each translation.
    pub(super) rotated: &'a mut [V],
    weights: &'a mut [V],
    shifted: &'a mut [V],
    pub(super) spare: &'a mut [V],
}

impl<'a, V: bytemuck::Pod> Work<'a, V> {
    /// Room for up to `wanted` translations, and how many that is.
    #[inline(always)]
    pub(super) fn new(
        scratch: &'a mut Vec<Row>,
        orders: (usize, usize),
        wanted: usize,
    ) -> (Self, usize) {
        let frame_count = orders.0.max(orders.1) + 1;
        let each = 6 * frame_count + count(orders.0);
        let batch = (BATCH_BYTES / (each * size_of::<V>()))
            .clamp(1, BATCH)
            .min(wanted);
        let weight_count = orders.0 + orders.1 + 1 + SHIFT_BLOCK;
        let total = batch * each + weight_count + count(orders.1) + 2 * frame_count;
        let rows = (total * size_of::<V>()).div_ceil(size_of::<Row>());
        if scratch.len() < rows {
            scratch.resize(rows, Row::ZERO);
        }
        let rest: &mut [V] = bytemuck::cast_slice_mut(scratch);
        let (frames, rest) = rest.split_at_mut(batch * 6 * frame_count);
        let (rotated, rest) = rest.split_at_mut(batch * count(orders.0));
        let (weights, rest) = rest.split_at_mut(weight_count);
        let (shifted, spare) = rest.split_at_mut(count(orders.1));
        let frames = frames.as_chunks_mut().0;
        (
            Self {
                orders,
                frames,
                frame_count,
                rotated,
                weights,
                shifted,
                spare,
            },
            batch,
        )
    }

    #[inline(always)]
    fn frames_of(&mut self, item: usize) -> &mut [Frame<V>] {
        &mut self.frames[item * self.frame_count..][..self.frame_count]
    }

    #[inline(always)]
    fn weigh_multipoles_to_locals<N: Lanes<Vector = V>>(&mut self, n: N) {
        let mut weight = 1.0;
        for (k, entry) in (0_u32..).zip(self.weights.iter_mut()) {
            *entry = n.constant(if k as usize <= self.orders.0 + self.orders.1 {
                weight
            } else {
                0.0
            });
            weight *= f64::from(k + 1) * (1.0 / N::Real::LAMBDA);
        }
    }

    /// Rotates each of `sources` to the axes of its frames.
    fn rotate<N: Lanes<Vector = V>>(&mut self, n: N, sources: &[&[N::Real]], scaling: Scaling) {
        let (order, size, frame_count) = (self.orders.0, count(self.orders.0), self.frame_count);
        let (frames, rotated) = (&*self.frames, &mut *self.rotated);
        if const { N::UNROLL } {
            let rotated = &mut *rotated;
            n.enter(
                #[inline(always)]
                move || {
                    each_degree!(L <= order, {
                        let swaps = axial::swaps::<_, L>(scaling);
                        for (i, source) in sources.iter().enumerate() {
                            axial::to_axis::<N, L>(
                                n,
                                swaps,
                                source,
                                &frames[i * frame_count..],
                                &mut rotated[i * size..],
                            );
                        }
                    });
                },
            );
        }
        let first = if N::UNROLL { UNROLLED + 1 } else { 0 };
        for (i, source) in sources.iter().enumerate().filter(|_| first <= order) {
            let (frames, rotated) = (&frames[i * frame_count..], &mut rotated[i * size..]);
            n.enter(
                #[inline(always)]
                || (first * first..size).for_each(|k| rotated[k] = n.splat(source[k])),
            );
            general::to_axis(n, first..=order, scaling, frames, rotated, self.spare);
        }
    }

    /// Shifts the first `items` rotated sources, rotates them back and adds them to `rows`.
    fn deliver<N: Lanes<Vector = V>>(
        &mut self,
        n: N,
        items: usize,
        diagonal: Option<usize>,
        scaling: Scaling,
        rows: &mut [V],
    ) {
        let (order, size, frame_count) = (self.orders.1, count(self.orders.0), self.frame_count);
        let (frames, rotated) = (&*self.frames, &*self.rotated);
        let shift = Shift {
            weights: self.weights,
            diagonal,
            order: self.orders.0,
        };
        if const { N::UNROLL } {
            let rows = &mut *rows;
            n.enter(
                #[inline(always)]
                move || {
                    each_degree!(L <= order, {
                        let swaps = axial::swaps::<_, L>(scaling);
                        for i in 0..items {
                            axial::from_axis::<N, L>(
                                n,
                                swaps,
                                shift,
                                &rotated[i * size..],
                                &frames[i * frame_count..],
                                rows,
                            );
                        }
                    });
                },
            );
        }
        let first = if N::UNROLL { UNROLLED + 1 } else { 0 };
        for i in (0..items).filter(|_| first <= order) {
            general::shift(n, first..=order, shift, &rotated[i * size..], self.shifted);
            let memory = [&mut *self.shifted, &mut *self.spare, &mut *rows];
            general::from_axis(
                n,
                first..=order,
                scaling,
                &frames[i * frame_count..],
                memory,
            );
        }
    }
}

#[inline(always)]
fn receive<N: Lanes>(
    n: N,
    scratch: &mut Vec<Row>,
    Targets { group, zoom, gain }: Targets<'_>,
    sources: &[Source<'_, N::Real>],
    rows: &mut [Row],
) {
    let orders = sources[0].orders.get();
    let (mut work, batch) = Work::new(scratch, orders, sources.len());
    work.weigh_multipoles_to_locals(n);
    let floor = n.constant(N::Real::floor(orders.0 + orders.1));
    let rows: &mut [N::Vector] = bytemuck::cast_slice_mut(rows);
    for vector in 0..group.len.min(LANES).div_ceil(N::WIDTH) {
        let first = vector * N::WIDTH;
        let [x, y, z] = group
            .center
            .each_ref()
            .map(|row| &row[first..first + N::WIDTH]);
        let radius = n.build(|i| group.radius[first + i] * zoom);
        let gain = n.build(|i| gain[first + i]);
        let mut queued: [&[N::Real]; BATCH] = [&[]; BATCH];
        let mut items = 0;
        for (index, source) in sources.iter().enumerate() {
            let lanes = u32::from(source.lanes) >> first & ((1 << N::WIDTH) - 1);
            if lanes != 0 {
                let [from_x, from_y, from_z] = source.ball.center;
                let offset = [
                    n.build(|i| (x[i] - from_x) * zoom),
                    n.build(|i| (y[i] - from_y) * zoom),
                    n.build(|i| (z[i] - from_z) * zoom),
                ];
                let direction = Direction::new(n, offset);
                let mut reach = direction.inverse_length;
                if lanes != (1 << N::WIDTH) - 1 {
                    reach = n.mul(reach, n.build(|i| f64::from(lanes >> i & 1)));
                }
                let ratio = n.mul(reach, n.constant(source.ball.radius * zoom));
                let amplitude = n.mul(
                    n.mul(reach, gain),
                    n.constant(source.amplitude * source.ball.radius * zoom),
                );
                direction.unfold(
                    n,
                    [ratio, n.mul(reach, radius), amplitude],
                    floor,
                    work.frames_of(items),
                );
                queued[items] = source.coefficients;
                items += 1;
            }
            if items == batch || (items > 0 && index + 1 == sources.len()) {
                work.rotate(n, &queued[..items], Scaling::FromMultipole);
                work.deliver(
                    n,
                    items,
                    None,
                    Scaling::ToMirroredLocal,
                    &mut rows[vector..],
                );
                items = 0;
            }
        }
    }
}

#[inline(always)]
fn receive_pairs<N: Lanes<Real = f64>>(
    n: N,
    scratch: &mut Vec<Row>,
    group: &Group,
    sources: &[Source<'_, f64>],
    rows: &mut [Row],
) {
    let mut results = Vec::new();
    for pairs in sources.chunks(N::WIDTH) {
        let highest = |(a, b): (usize, usize), (c, d): (usize, usize)| (a.max(c), b.max(d));
        let orders = pairs
            .iter()
            .map(|pair| pair.orders.get())
            .fold((0, 0), highest);
        let (mut work, _) = Work::new(scratch, orders, 1);
        work.weigh_multipoles_to_locals(n);
        let pair = |i: usize| &pairs[i.min(pairs.len() - 1)];
        let lane = |i: usize| pair(i).lanes.trailing_zeros() as usize % LANES;
        let along = |axis: usize, i: usize| group.center[axis][lane(i)] - pair(i).ball.center[axis];
        let direction = Direction::new(
            n,
            [
                n.build(|i| along(0, i)),
                n.build(|i| along(1, i)),
                n.build(|i| along(2, i)),
            ],
        );
        let source = n.mul(direction.inverse_length, n.build(|i| pair(i).ball.radius));
        let target = n.mul(direction.inverse_length, n.build(|i| group.radius[lane(i)]));
        direction.unfold(
            n,
            [source, target, source],
            n.constant(<f64 as Real>::floor(0)),
            work.frames,
        );

        work.rotated.fill(n.constant(0.0));
        let gathered: &mut [f64] = bytemuck::cast_slice_mut(work.rotated);
        for (i, pair) in pairs.iter().enumerate() {
            gathered
                .chunks_exact_mut(N::WIDTH)
                .zip(pair.coefficients)
                .for_each(|(vector, &value)| vector[i] = value);
        }
        general::to_axis(
            n,
            0..=orders.0,
            Scaling::FromMultipole,
            work.frames,
            work.rotated,
            work.spare,
        );
        results.clear();
        results.resize(count(orders.1), Row::ZERO);
        work.deliver(
            n,
            1,
            None,
            Scaling::ToMirroredLocal,
            bytemuck::cast_slice_mut(&mut results),
        );
        let lanes: [usize; LANES] = std::array::from_fn(lane);
        for (row, result) in rows.iter_mut().zip(&results) {
            lanes
                .iter()
                .zip(&result[..pairs.len()])
                .for_each(|(&lane, value)| row[lane % LANES] += value);
        }
    }
}

/// What moves between parents and children.
#[derive(Clone, Copy)]
enum Moved<'a> {
    Multipoles(&'a [Row]),
    Local(&'a [f64]),
}

#[inline(always)]
fn recentre<N: Lanes<Real = f64>>(
    n: N,
    scratch: &mut Vec<Row>,
    children: &Group,
    parents: &Group,
    moved: Moved<'_>,
    rows: &mut [Row],
) {
    let orders = match moved {
        Moved::Multipoles(expansions) => (degree_of(expansions.len()), degree_of(rows.len())),
        Moved::Local(local) => (
            degree_of(local.len()),
            degree_of(rows.len().min(local.len())),
        ),
    };
    let (mut work, _) = Work::new(scratch, orders, 1);
    let (one, floor, diagonal) = (
        n.constant(1.0),
        n.constant(<f64 as Real>::floor(0)),
        orders.1 + SHIFT_BLOCK,
    );
    let rows: &mut [N::Vector] = bytemuck::cast_slice_mut(rows);
    for vector in 0..children.len.min(LANES).div_ceil(N::WIDTH) {
        let first = vector * N::WIDTH;
        let zoom = n.build(|i| 1.0 / parents.radius[first + i]);
        let along = |axis: usize, i: usize| {
            children.center[axis][first + i] - parents.center[axis][first + i]
        };
        let x = n.mul(zoom, n.build(|i| along(0, i)));
        let y = n.mul(zoom, n.build(|i| along(1, i)));
        let z = n.mul(zoom, n.build(|i| along(2, i)));
        let direction = Direction::new(n, [x, y, z]);
        let length = n.mul(
            n.mul_add(x, x, n.mul_add(y, y, n.mul(z, z))),
            direction.inverse_length,
        );
        let ratio = n.mul(zoom, n.build(|i| children.radius[first + i]));

        // A multipole feeds its own degree and those above, a local expansion those below.
        let upward = matches!(moved, Moved::Multipoles(_));
        work.weights.fill(n.constant(0.0));
        let mut weight = one;
        for k in 0..=if upward { orders.1 } else { orders.0 } {
            work.weights[if upward { diagonal - k } else { diagonal + k }] = weight;
            weight = n.mul(
                weight,
                n.mul(length, n.constant(f64::LAMBDA / (k + 1) as f64)),
            );
        }
        let scaling = match moved {
            Moved::Multipoles(expansions) => {
                direction.unfold(n, [ratio, one, ratio], floor, work.frames);
                for (rotated, row) in work.rotated.iter_mut().zip(expansions) {
                    *rotated = n.build(|i| row[first + i]);
                }
                general::to_axis(
                    n,
                    0..=orders.0,
                    Scaling::FromMultipole,
                    work.frames,
                    work.rotated,
                    work.spare,
                );
                Scaling::ToMultipole
            }
            Moved::Local(local) => {
                direction.unfold(n, [one, ratio, one], floor, work.frames);
                work.rotate(n, &[local], Scaling::FromLocal);
                Scaling::ToLocal
            }
        };
        work.deliver(n, 1, Some(diagonal), scaling, &mut rows[vector..]);
    }
}
