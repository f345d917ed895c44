//! Multipole-to-local translations in which each source is broadcast to the targets in the lanes of
//! a vector.
//!
//! Sources of degree 0, and translations with no degree above 1, have closed forms. All others are
//! rotated to the axis, shifted and rotated back.

use super::frame::Direction;
use super::lanes::Lanes;
use super::radial::Screening;
use super::source::{Batch, Targets, power_floor};
use super::tables::Scaling;
use super::work::{BATCH, Work};
use super::{dipole, monopole};
use crate::simd::Row;

/// Adds the local expansions that the sources of `batch` make on the `targets` to `rows`, which
/// hold the coefficients one after another, with one target in each lane.
#[inline(always)]
pub(super) fn receive<N: Lanes>(
    n: N,
    scratch: &mut Vec<Row>,
    targets: Targets<'_>,
    batch: Batch<'_, N::Real>,
    rows: &mut [Row],
) {
    let rows: &mut [N::Vector] = bytemuck::cast_slice_mut(rows);
    match batch.orders.get() {
        (..=1, ..=1) => dipole::receive(n, targets, batch, rows),
        (0, _) => monopole::receive(n, scratch, targets, batch, rows),
        _ => by_rotation(n, scratch, targets, batch, rows),
    }
}

/// The general case of `receive`. For each vector of targets, it queues the sources that reach any
/// of them, and translates as many at a time as the scratch memory has room for.
#[inline(always)]
fn by_rotation<N: Lanes>(
    n: N,
    scratch: &mut Vec<Row>,
    targets: Targets<'_>,
    batch: Batch<'_, N::Real>,
    rows: &mut [N::Vector],
) {
    let orders = batch.orders.get();
    let (mut work, room) = Work::new(scratch, orders, batch.sources.len(), targets.salt.is_some());
    work.weigh_multipoles_to_locals(n, batch.monopole_from);
    let floor = power_floor(n, targets.salt, orders.0 + orders.1);
    let mut screenings = [Screening::idle(n); BATCH];
    for vector in 0..targets.vectors::<N>() {
        let targets = targets.vector(n, vector);
        let mut queued = [None; BATCH];
        let mut items = 0;
        for (index, source) in batch.sources.iter().enumerate() {
            if targets.reached_by(source) != 0 {
                let direction = Direction::new(n, targets.offset(source));
                let (factors, screening) =
                    targets.factors(source, [direction.inverse_length, direction.square]);
                direction.unfold(n, factors, floor, work.frames_of(items));
                if let Some(screening) = screening {
                    screenings[items] = screening;
                }
                queued[items] = Some(source.coefficients);
                items += 1;
            }
            if items == room || (items > 0 && index + 1 == batch.sources.len()) {
                work.rotate(n, &queued[..items], Scaling::FromMultipole);
                work.screen(n, &screenings[..items]);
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
