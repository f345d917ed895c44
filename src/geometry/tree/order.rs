//! The order of the spheres in the tree, by recursive cuts.

use super::cell::HALF;
use crate::geometry::ball::{Ball, largest_radius};
use crate::parallel;
use crate::vec3::{self, Vec3};

/// The indices of the `balls`, in the order of the tree.
pub(super) fn of(balls: &[Ball]) -> Vec<u32> {
    let mut items = items(balls);
    arrange(&mut items);
    items.iter().map(|item| item.index).collect()
}

/// A ball counts as a point charge if its radius is below this fraction of the largest radius. It
/// is about ten times the greatest nominal radius of a point charge (`POINT_RADIUS` in
/// `configuration.rs`).
pub(super) const POINT: f64 = 1e-11;

/// The number of balls that is worth a parallel task while the tree is built. Only the time depends
/// on it: copying that many takes some microseconds, of the order of waking a thread.
pub(super) const BALLS_PER_TASK: usize = 4096;

struct Item {
    center: Vec3,
    index: u32,
    /// Whether it is a point charge that is sorted after all spheres.
    apart: bool,
}

/// Point charges have a far lower degree than spheres and take no part in an iteration, so their
/// SIMD lanes are mostly idle in a leaf shared with spheres. If they are more than a third of all
/// balls, they get cells of their own.
fn items(balls: &[Ball]) -> Vec<Item> {
    let largest = largest_radius(balls);
    let is_point = |ball: &Ball| ball.radius < POINT * largest;
    let many = 3 * balls.iter().filter(|ball| is_point(ball)).count() > balls.len();
    let item = |(ball, index): (&Ball, u32)| Item {
        center: ball.center,
        index,
        apart: many && is_point(ball),
    };
    balls.iter().zip(0..).map(item).collect()
}

/// Orders the items so that each aligned run of 8, 16, 64, 256, … items, which is a cell of the
/// tree, is compact in space. Each cut is across the longest side of the items' bounding box.
fn arrange(items: &mut [Item]) {
    if items.len() <= HALF {
        return;
    }
    // `child` is the greatest power of 4 below the count. The cut leaves half of the runs of that
    // length, rounded up, on the left, so that only the last cell of a level can be short.
    let child = 1_usize << ((items.len() - 1).ilog2() & !1);
    let cut = items.len().div_ceil(child).div_ceil(2) * child;
    let (low, high) = vec3::bounds(items.iter().map(|item| item.center));
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| (high[b] - low[b]).total_cmp(&(high[a] - low[a])));
    // Ties go by the other axes, so that a cut through a lattice plane leaves two compact pieces.
    items.select_nth_unstable_by(cut, |a, b| {
        let along = |k: usize| a.center[axes[k]].total_cmp(&b.center[axes[k]]);
        a.apart
            .cmp(&b.apart)
            .then_with(|| along(0))
            .then_with(|| along(1))
            .then_with(|| along(2))
    });
    let large = items.len() > BALLS_PER_TASK;
    let (left, right) = items.split_at_mut(cut);
    if large {
        parallel::join(&mut || arrange(left), &mut || arrange(right));
    } else {
        arrange(left);
        arrange(right);
    }
}
