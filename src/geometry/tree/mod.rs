//! A k-d tree whose cells are full. Eight spheres make a *half*, two halves make a *leaf*, and each
//! higher cell has four children. A leaf thus fills the sixteen *lanes* of a SIMD row.
//!
//! Each cut is across the longest side and divides the spheres by count, so the tree is balanced
//! whatever the geometry and only the last cell of a level is short of children. Building it costs
//! `O(N log N)`.

mod cell;
mod climb;
mod order;

pub(crate) use cell::{Cell, HALF, LEAF_LEVEL};

use super::{Ball, Group};
use crate::parallel;
use crate::simd::LANES;
use cell::fan;
use order::BALLS_PER_TASK;
use std::ops::Range;

#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    /// The spheres of each leaf.
    pub(crate) leaves: Vec<Group>,
    /// The index of the sphere at each place, leaf after leaf.
    pub(crate) order: Vec<u32>,
    /// All cells, level after level from the halves to the root, whose level is odd.
    pub(crate) cells: Vec<Cell>,
    /// The range of each level in `cells`.
    pub(crate) levels: Vec<Range<usize>>,
}

impl Tree {
    pub(crate) fn new(balls: &[Ball]) -> Self {
        Self::in_order(balls, order::of(balls))
    }

    /// Builds the tree in `O(N)`, with the balls in the `order` of another tree.
    pub(crate) fn in_order(balls: &[Ball], order: Vec<u32>) -> Self {
        if balls.is_empty() {
            return Self::default();
        }
        let sorted = parallel::map(order.len(), BALLS_PER_TASK, |place| {
            balls[order[place] as usize]
        });
        let run =
            |index: usize, size: usize| &sorted[index * size..sorted.len().min((index + 1) * size)];
        let leaves = parallel::map(
            sorted.len().div_ceil(LANES),
            BALLS_PER_TASK / LANES,
            |leaf| {
                let balls = run(leaf, LANES);
                Group::new(balls.len(), |lane| balls[lane])
            },
        );

        let mut cells = Vec::new();
        let mut levels = Vec::<Range<usize>>::new();
        let mut size = 1;
        while levels.len() % 2 == 1 || levels.last().is_none_or(|top| top.len() > 1) {
            let below = levels.last().cloned().unwrap_or(0..0);
            let fan = fan(levels.len());
            size *= fan;
            let level = parallel::map(
                sorted.len().div_ceil(size),
                BALLS_PER_TASK / size,
                |index| {
                    let first = below.end.min(below.start + fan * index);
                    Cell::around(
                        run(index, size),
                        first as u32..below.end.min(first + fan) as u32,
                    )
                },
            );
            levels.push(cells.len()..cells.len() + level.len());
            cells.extend(level);
        }
        Self {
            leaves,
            order,
            cells,
            levels,
        }
    }

    /// The tree's mirror image in the plane `z = 0`.
    pub(crate) fn mirrored(&self) -> Self {
        let mut tree = self.clone();
        tree.cells
            .iter_mut()
            .for_each(|cell| cell.ball.center[2] *= -1.0);
        tree.leaves
            .iter_mut()
            .flat_map(|leaf| leaf.center[2].iter_mut())
            .for_each(|z| *z *= -1.0);
        tree
    }

    /// Whether this tree has the order of `other`, and no ball's surface has moved by more than
    /// `skin` times its radius. A point charge takes the radius of the smallest sphere, or of its
    /// half if that is less and it is not alone there.
    pub(crate) fn is_near(&self, other: &Self, skin: f64) -> bool {
        let Some(root) = self.cells.last().filter(|_| self.order == other.order) else {
            return self.order == other.order;
        };
        let places = 0..self.order.len();
        let radii = places.clone().map(|place| self.ball(place).radius);
        let smallest = radii
            .filter(|&radius| radius > order::POINT * root.largest)
            .fold(root.largest, f64::min);
        let scale = |place: usize| {
            let cell = self.cells[place / HALF].ball.radius;
            let is_alone = place.is_multiple_of(HALF) && place + 1 == self.order.len();
            self.ball(place).radius.max(if is_alone {
                smallest
            } else {
                smallest.min(cell)
            })
        };
        places
            .into_iter()
            .all(|place| self.ball(place).shift_from(&other.ball(place)) <= skin * scale(place))
    }

    /// The ball at a place of the tree's order.
    #[inline(always)]
    pub(super) fn ball(&self, place: usize) -> Ball {
        self.leaves[place / LANES].ball(place % LANES)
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

    /// `record(sphere)` for each lane of a leaf; an empty slice for a lane without a sphere.
    #[inline(always)]
    pub(crate) fn records<'a>(
        &self,
        leaf: usize,
        record: impl Fn(usize) -> &'a [f64],
    ) -> [&'a [f64]; LANES] {
        let mut records: [&[f64]; LANES] = [&[]; LANES];
        for (own, &sphere) in records.iter_mut().zip(self.members(leaf)) {
            *own = record(sphere as usize);
        }
        records
    }

    /// Block `index` of sixteen consecutive cells of a level.
    pub(crate) fn block(&self, level: usize, index: usize) -> Range<usize> {
        let Range { start, end } = self.levels[level];
        start + index * LANES..end.min(start + (index + 1) * LANES)
    }

    /// The bounding balls of up to sixteen `cells`, one in each lane.
    pub(crate) fn group(&self, cells: Range<usize>) -> Group {
        Group::new(cells.len(), |lane| self.cells[cells.start + lane].ball)
    }

    /// The children (spheres or cells) of consecutive cells of a level come in blocks of sixteen.
    /// Returns block `index`, and a group with the parent of each child in the same lane.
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

    /// A bit mask of the occupied lanes of a half, counted from the start of that half.
    #[inline(always)]
    pub(crate) fn occupied(&self, half: usize) -> u8 {
        (self.leaves[half / 2].mask() >> (half % 2 * HALF)) as u8
    }
}
