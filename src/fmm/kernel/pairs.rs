//! Multipole-to-local translations with a different pair of a source and a target in each vector
//! lane.
//!
//! This costs a transposition of the expansions on the way in and on the way out. It pays where few
//! of the sixteen targets of a group need high degrees from a source, as only the source's nearest
//! neighbours do.

use super::frame::Direction;
use super::gather::{gather, scatter};
use super::lanes::Lanes;
use super::source::{Batch, Targets, factors, power_floor};
use super::tables::Scaling;
use super::work::{Work, vectors};
use crate::geometry::Salt;
use crate::harmonics::count;
use crate::simd::{LANES, Row};

/// Adds the local expansions of a batch of pairs to `sums`, which holds the expansions of the
/// group's targets one after another. `results` is scratch memory.
#[inline(always)]
pub(super) fn receive<N: Lanes>(
    n: N,
    [scratch, results]: [&mut Vec<Row>; 2],
    targets: Targets<'_>,
    batch: Batch<'_, N::Real>,
    sums: &mut [Row],
) {
    let Targets { group, units, salt } = targets;
    let orders = batch.orders.get();
    let (mut work, _) = Work::new(scratch, orders, 1, salt.is_some());
    work.weigh_multipoles_to_locals(n, batch.monopole_from);
    let floor = power_floor(n, salt, orders.0 + orders.1);
    let sums: &mut [N::Vector] = bytemuck::cast_slice_mut(sums);
    let (stride, parts) = (LANES / N::WIDTH, sums.len() / LANES);
    let results =
        &mut vectors::<N::Vector>(results, count(orders.1) * stride)[..count(orders.1) * stride];
    for pairs in batch.sources.chunks(N::WIDTH) {
        // Spare lanes have the amplitude zero, and so add nothing.
        let mut numbers = [[0.0; LANES]; 6];
        let mut records = [pairs[0].coefficients; LANES];
        // For each pair, the place of its target in the group.
        let mut lanes = [0; LANES];
        for (i, pair) in (0..LANES).zip(pairs) {
            let lane = pair.lanes.trailing_zeros() as usize % LANES;
            for (axis, offsets) in numbers[..3].iter_mut().enumerate() {
                offsets[i] = group.center[axis][lane] - pair.ball.center[axis];
            }
            numbers[3][i] = pair.ball.radius;
            numbers[4][i] = group.radius[lane];
            numbers[5][i] = pair.amplitude * units.scale * units.gain[lane] * pair.ball.radius;
            (records[i], lanes[i]) = (pair.coefficients, lane);
        }
        let mut lengths = [n.constant(0.0); 6];
        for (length, numbers) in lengths.iter_mut().zip(&numbers) {
            *length = n.build(|i| numbers[i] * units.zoom);
        }
        let [x, y, z, source, target, amplitude] = lengths;
        let direction = Direction::new(n, [x, y, z]);
        let (factors, screening) = factors(
            n,
            Salt(salt.0 / units.zoom),
            [direction.inverse_length, direction.square],
            [source, target, amplitude],
        );
        direction.unfold(n, factors, floor, work.frames);
        gather(n, &records, work.rotated, 1);
        work.rotate(n, &[None], Scaling::FromMultipole);
        work.screen(n, screening.as_slice());
        results
            .iter_mut()
            .step_by(stride)
            .for_each(|result| *result = n.constant(0.0));
        work.deliver(n, 1, None, Scaling::ToMirroredLocal, results);
        scatter(
            n,
            results,
            stride,
            #[inline(always)]
            |i, index, part| {
                let sum = &mut sums[lanes[i] * parts + index];
                *sum = n.add(*sum, part);
            },
        );
    }
}

/// Adds the first `size` coefficients of the `sums` of [`receive`] to `rows`, where each target has
/// a lane, and zeroes them in `sums`.
#[inline(always)]
pub(super) fn collect<N: Lanes>(n: N, sums: &mut [Row], size: usize, rows: &mut [Row]) {
    let sums: &mut [N::Vector] = bytemuck::cast_slice_mut(sums);
    let rows: &mut [N::Vector] = bytemuck::cast_slice_mut(rows);
    let (stride, parts) = (LANES / N::WIDTH, sums.len() / LANES);
    for (vector, sums) in sums.chunks_mut(parts * N::WIDTH).enumerate() {
        for first in (0..size).step_by(N::WIDTH) {
            let mut tile = [n.constant(0.0); LANES];
            for (lane, part) in tile[..N::WIDTH].iter_mut().enumerate() {
                std::mem::swap(part, &mut sums[lane * parts + first / N::WIDTH]);
            }
            n.transpose(&mut tile);
            for (k, &value) in (first..size).zip(&tile[..N::WIDTH]) {
                rows[k * stride + vector] = n.add(rows[k * stride + vector], value);
            }
        }
    }
}
