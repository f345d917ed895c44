//! Translations between the cells of the FMM's tree: multipoles from children up to their parents,
//! and local expansions from a parent down to its children. Each vector lane holds one child.

use super::frame::Direction;
use super::general::SHIFT_BLOCK;
use super::lanes::Lanes;
use super::radial::regular;
use super::screened::{Kind, Matrices};
use super::tables::{Real, Scaling};
use super::work::Work;
use crate::geometry::{Group, Salt};
use crate::harmonics::degree_of;
use crate::simd::{LANES, Row};

/// A parent whose radius exceeds this many Debye lengths exchanges nothing with its children. No
/// cell that has expansions is so wide, and nor is the ball on which far images act.
const WIDEST: f64 = 100.0;

/// The expansions to translate: one multipole for each child, or the parent's local expansion.
#[derive(Clone, Copy)]
pub(super) enum Moved<'a> {
    Multipoles(&'a [Row]),
    Local(&'a [f64]),
}

/// Adds the translated expansions to `rows`, one in each lane: a child's multipole about its
/// parent's centre, or the parent's local expansion about the child's centre. Lengths are worked in
/// units of the parent's radius.
#[inline(always)]
pub(super) fn recentre<N: Lanes<Real = f64>>(
    n: N,
    scratch: &mut Vec<Row>,
    (children, parents, salt): (&Group, &Group, Salt),
    moved: Moved<'_>,
    rows: &mut [Row],
) {
    let orders = match moved {
        Moved::Multipoles(expansions) => (degree_of(expansions.len()), degree_of(rows.len())),
        Moved::Local(local) => (
            degree_of(local.len()),
            degree_of(if salt.is_some() {
                rows.len()
            } else {
                rows.len().min(local.len())
            }),
        ),
    };
    let (mut work, _) = Work::new(scratch, orders, 1, salt.is_some());
    let one = n.constant(1.0);
    let floor = n.constant(<f64 as Real>::floor(0));
    let diagonal = orders.1 + SHIFT_BLOCK;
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

        // A multipole feeds its own degree and those above, a local expansion those below. Across
        // `k` degrees the weight is `(λ length)^k / k!`, with the `λ` of `tables.rs`. An
        // electrolyte couples all degrees, and the weights then go into the first row of the
        // shift's matrix.
        let upward = matches!(moved, Moved::Multipoles(_));
        work.weights.fill(n.constant(0.0));
        // The parents' radii in Debye lengths, or zero beyond `WIDEST`.
        let widths = Row::build(|i| {
            Some(salt.0 * parents.radius[i])
                .filter(|&width| width <= WIDEST)
                .unwrap_or(0.0)
        });
        let width = n.build(|i| widths[first + i]);
        let (mut weight, mut last) = (one, if upward { orders.1 } else { orders.0 });
        if salt.is_some() {
            let decay =
                n.exp(n.mul_sub_from(width, n.mul_sub_from(ratio, one, one), n.constant(0.0)));
            (weight, last) = (
                n.if_above(width, n.constant(0.0), decay, width),
                orders.0 + orders.1,
            );
        }
        for k in 0..=last {
            work.weights[if salt.is_some() {
                k
            } else if upward {
                diagonal - k
            } else {
                diagonal + k
            }] = weight;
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
                work.rotate(n, &[None], Scaling::FromMultipole);
                Scaling::ToMultipole
            }
            Moved::Local(local) => {
                direction.unfold(n, [one, ratio, one], floor, work.frames);
                work.rotate(n, &[Some(local)], Scaling::FromLocal);
                Scaling::ToLocal
            }
        };
        if salt.is_some() {
            let (radial, room) = work.spare.split_at_mut(last + 1);
            let x = n.mul(width, length);
            regular(n, (n.mul(x, x), widths.greatest(children.mask())), radial);
            let (scaled, weights) = (n.mul(width, n.constant(1.0 / f64::LAMBDA)), &*work.weights);
            let kind = if upward {
                Kind::Multipoles
            } else {
                Kind::Locals
            };
            Matrices {
                kind,
                orders,
                square: n.mul(scaled, scaled),
                monopole_from: 0,
            }
            .shift(
                n,
                #[inline(always)]
                |m, l| n.mul(radial[l], weights[l - m]),
                work.rotated,
                work.shifted,
                room,
            );
        }
        work.deliver(n, 1, Some(diagonal), scaling, &mut rows[vector..]);
    }
}
