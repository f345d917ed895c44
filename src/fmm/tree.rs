//! A k-d tree of full groups: eight spheres to a half, two halves to a leaf, then four cells each.
//!
//! Cuts go by count across the longest side, so the tree is balanced whatever the geometry and
//! only the last cell of a level is short of children. Building it costs `O(N log N)`.

use super::kernel::{Group, LANES, Row};
use super::sites::Ball;
use crate::parallel;
use crate::vec3::{self, Vec3};
use std::ops::Range;

/// The spheres of a cell of the lowest level, which is half a leaf.
pub(crate) const HALF: usize = LANES / 2;

/// The level of the leaves.
pub(crate) const LEAF_LEVEL: usize = 1;

/// The children, spheres or cells, of a full cell of this level.
pub(crate) fn fan(level: usize) -> usize {
    match level {
        0 => HALF,
        LEAF_LEVEL => 2,
        _ => 4,
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Cell {
    /// Holds every sphere of the cell, and scales its expansions.
    pub(crate) ball: Ball,
    /// How far the cell reaches as an expansion sees it: to each centre, plus half that radius.
    pub(crate) extent: f64,
    /// The radius of its largest sphere.
    pub(crate) largest: f64,
    /// 2 if the centres lie on a line, far less on a plane, and 0 if they fill space.
    pub(crate) alignment: f64,
    /// Empty at the lowest level, whose cell `i` is half `i % 2` of leaf `i / 2`.
    pub(crate) children: Range<u32>,
    /// Whether it came from another process without its contents, as it serves every target here.
    pub(crate) sealed: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    /// The spheres of each leaf.
    pub(crate) leaves: Vec<Group>,
    /// The index of the sphere at each place, leaf after leaf.
    pub(crate) order: Vec<u32>,
    /// Level after level from the halves to the root, whose level is odd.
    pub(crate) cells: Vec<Cell>,
    pub(crate) levels: Vec<Range<usize>>,
}

type Item = (Vec3, u32);

impl Tree {
    pub(crate) fn new(balls: &[Ball]) -> Self {
        if balls.is_empty() {
            return Self::default();
        }
        let mut items: Vec<Item> = balls
            .iter()
            .zip(0..)
            .map(|(ball, i)| (ball.center, i))
            .collect();
        arrange(&mut items);
        let sorted = parallel::map(items.len(), 4096, |place| balls[items[place].1 as usize]);
        let run =
            |index: usize, size: usize| &sorted[index * size..sorted.len().min((index + 1) * size)];
        let leaves = parallel::map(sorted.len().div_ceil(LANES), 256, |leaf| {
            let balls = run(leaf, LANES);
            Group::new(balls.len(), |lane| balls[lane])
        });

        let mut cells = Vec::new();
        let mut levels = Vec::<Range<usize>>::new();
        let mut size = 1;
        while levels.len() % 2 == 1 || levels.last().is_none_or(|top| top.len() > 1) {
            let below = levels.last().cloned().unwrap_or(0..0);
            let fan = fan(levels.len());
            size *= fan;
            let level = parallel::map(sorted.len().div_ceil(size), 4096 / size, |index| {
                let first = below.end.min(below.start + fan * index);
                enclose(
                    run(index, size),
                    first as u32..below.end.min(first + fan) as u32,
                )
            });
            levels.push(cells.len()..cells.len() + level.len());
            cells.extend(level);
        }
        Self {
            leaves,
            order: items.into_iter().map(|item| item.1).collect(),
            cells,
            levels,
        }
    }

    /// The index of the root, unless there are no spheres.
    pub(crate) fn root(&self) -> Option<usize> {
        self.cells.len().checked_sub(1)
    }

    /// The indices of the spheres of a leaf.
    #[inline(always)]
    pub(crate) fn members(&self, leaf: usize) -> &[u32] {
        &self.order[leaf * LANES..][..self.leaves[leaf].len]
    }

    /// Block `index` of sixteen consecutive cells of a level.
    pub(crate) fn block(&self, level: usize, index: usize) -> Range<usize> {
        let Range { start, end } = self.levels[level];
        start + index * LANES..end.min(start + (index + 1) * LANES)
    }

    pub(crate) fn group(&self, cells: Range<usize>) -> Group {
        Group::new(cells.len(), |lane| self.cells[cells.start + lane].ball)
    }

    /// Block `index` of the sixteen children, spheres or cells, of consecutive cells of a level;
    /// and lane by lane their parents.
    pub(crate) fn families(&self, level: usize, index: usize) -> (Group, Group) {
        let children = if level == 0 {
            self.leaves[index]
        } else {
            self.group(self.block(level - 1, index))
        };
        let first = self.levels[level].start + index * (LANES / fan(level));
        (
            children,
            Group::new(children.len, |lane| {
                self.cells[first + lane / fan(level)].ball
            }),
        )
    }

    /// The lanes of its leaf that a cell of the lowest level has, as bits of its own half.
    #[inline(always)]
    pub(crate) fn occupied(&self, half: usize) -> u8 {
        (self.leaves[half / 2].mask() >> (half % 2 * HALF)) as u8
    }

    /// Makes a record of `width` numbers for each cell, from the lowest level up.
    ///
    /// `own(leaf, rows)` gives the records of a leaf's spheres, one in each lane. `lift(scratch,
    /// children, parents, records, shares)` adds to `shares` what each child gives its parent.
    pub(crate) fn climb<S>(
        &self,
        width: usize,
        scratch: impl Fn() -> S + Sync,
        own: impl Fn(usize, &mut Vec<Row>) + Sync,
        lift: impl Fn(&mut S, &Group, &Group, &[Row], &mut [Row]) + Sync,
    ) -> Vec<f64> {
        const BLOCKS_PER_TASK: usize = 16;
        let mut records = vec![0.0; self.cells.len() * width];
        for (level, cells) in self.levels.iter().enumerate() {
            let (below, rest) = records.split_at_mut(cells.start * width);
            let size = width * LANES / fan(level);
            parallel::for_each_chunk(
                &mut rest[..cells.len() * width],
                size * BLOCKS_PER_TASK,
                1,
                |task, blocks| {
                    let mut scratch = scratch();
                    let mut rows = Vec::new();
                    let mut shares = vec![Row::ZERO; width];
                    for (index, parents) in (task * BLOCKS_PER_TASK..).zip(blocks.chunks_mut(size))
                    {
                        rows.clear();
                        if level == 0 {
                            own(index, &mut rows);
                        } else {
                            let block = self.block(level - 1, index);
                            Row::transpose(
                                below[block.start * width..block.end * width].chunks(width),
                                &mut rows,
                            );
                        }
                        let (children, families) = self.families(level, index);
                        shares.fill(Row::ZERO);
                        lift(&mut scratch, &children, &families, &rows, &mut shares);
                        match fan(level) {
                            2 => sum_families::<2>(&shares, parents),
                            4 => sum_families::<4>(&shares, parents),
                            _ => sum_families::<HALF>(&shares, parents),
                        }
                    }
                },
            );
        }
        records
    }
}

/// Sums each `FAN` lanes of `rows` into the record of their parent.
fn sum_families<const FAN: usize>(rows: &[Row], parents: &mut [f64]) {
    for (family, parent) in parents.chunks_mut(rows.len()).enumerate().take(LANES / FAN) {
        for (value, row) in parent.iter_mut().zip(rows) {
            let pairs = row.as_chunks::<FAN>().0[family].as_chunks::<2>().0;
            let [even, odd] = pairs
                .iter()
                .fold([-0.0; 2], |sum, pair| [sum[0] + pair[0], sum[1] + pair[1]]);
            *value = even + odd;
        }
    }
}

/// The least and the greatest coordinates.
pub(crate) fn bounds(points: impl Iterator<Item = Vec3>) -> (Vec3, Vec3) {
    let mut low = [f64::INFINITY; 3];
    let mut high = [f64::NEG_INFINITY; 3];
    for point in points {
        for axis in 0..3 {
            low[axis] = if point[axis] < low[axis] {
                point[axis]
            } else {
                low[axis]
            };
            high[axis] = if point[axis] > high[axis] {
                point[axis]
            } else {
                high[axis]
            };
        }
    }
    (low, high)
}

/// Orders the items so that each aligned run of 8 or `4^k` is compact in space.
fn arrange(items: &mut [Item]) {
    if items.len() <= HALF {
        return;
    }
    let child = 1_usize << ((items.len() - 1).ilog2() & !1);
    let cut = items.len().div_ceil(child).div_ceil(2) * child;
    let (low, high) = bounds(items.iter().map(|item| item.0));
    let mut axes = [0, 1, 2];
    axes.sort_by(|&a, &b| (high[b] - low[b]).total_cmp(&(high[a] - low[a])));
    // Ties go by the other axes, so that a cut through a lattice plane leaves two compact pieces.
    items.select_nth_unstable_by(cut, |a, b| {
        let along = |k: usize| a.0[axes[k]].total_cmp(&b.0[axes[k]]);
        along(0).then_with(|| along(1)).then_with(|| along(2))
    });
    let large = items.len() > 4096;
    let (left, right) = items.split_at_mut(cut);
    if large {
        parallel::join(&mut || arrange(left), &mut || arrange(right));
    } else {
        arrange(left);
        arrange(right);
    }
}

fn enclose(balls: &[Ball], children: Range<u32>) -> Cell {
    let (low, high) = bounds(balls.iter().map(|ball| ball.center));
    let center = vec3::scale(vec3::add(low, high), 0.5);
    let mut radius = 0.0_f64;
    let mut extent = 0.0_f64;
    let mut moments = [[0.0; 3]; 3];
    for ball in balls {
        let arm = vec3::sub(ball.center, center);
        moments = [0, 1, 2].map(|axis| vec3::add(moments[axis], vec3::scale(arm, arm[axis])));
        let offset = vec3::norm(arm);
        radius = radius.max(offset + ball.radius);
        extent = extent.max(offset + 0.5 * ball.radius);
    }
    // The margin covers rounding, so that what is outside the cell is outside each sphere.
    let radius = radius * (1.0 + 1e-12) + 4.0 * f64::EPSILON * vec3::max_abs(center);
    Cell {
        ball: Ball { center, radius },
        extent,
        largest: balls.iter().fold(0.0, |most, ball| ball.radius.max(most)),
        alignment: alignment(moments),
        children,
        sealed: false,
    }
}

/// [`Cell::alignment`] from the invariants of the second moments, which are 1 for a ball of points.
fn alignment(moments: [Vec3; 3]) -> f64 {
    let mean = (moments[0][0] + moments[1][1] + moments[2][2]) / 3.0;
    if mean == 0.0 {
        return 0.0;
    }
    let [x, y, z] = moments.map(|row| row.map(|moment| moment / mean));
    let volume = vec3::dot(x, vec3::cross(y, z));
    let area = (9.0 - vec3::dot(x, x) - vec3::dot(y, y) - vec3::dot(z, z)) / 6.0;
    0.2 * (1.0 - volume / 0.25).max(0.0) + 1.8 * (1.0 - area / 0.4).max(0.0)
}
