//! The interaction list of a block of sixteen target cells, one in each lane of a vector. It is
//! built by testing one source at a time against all of them.
//!
//! A source is translated to the lanes where some *orders* (the highest degrees kept on the source
//! and on the target) meet the error limit. For each other lane, the source is opened into its
//! children if it is clearly the larger of the two cells, and is otherwise deferred to the target's
//! children.

use super::block::{Block, Candidate, DOUBLE};
use super::error_model::{OPENING_RATIO, OrderEstimator, Profile, Side};
use super::list::{Interaction, ListBuilder};
use crate::geometry::HALF;
use crate::simd::{LANES, Mask, Row, lanes_of};
use pulp::Simd;

/// A source cell that cannot be translated is opened if its extent (effective radius) exceeds this
/// many times the target's. In an even packing, each level's cells are at least `∛2 = 1.26` times
/// as wide as those of the level below. So a value between 1 and that opens the cells of higher
/// levels, and not those of the target's own. It affects the time, and not the accuracy.
const OPEN_CELL: f64 = 1.2;

/// Replaces `OPEN_CELL` for a cell of the lowest level (half a leaf), where opening costs eight
/// translations. Target cells are at least whole leaves, so a half is opened only where the sources
/// lie much farther apart than the targets.
const OPEN_HALF: f64 = 3.0;

/// The sizes of the target cells, one in each lane.
pub(super) struct Shape {
    /// The effective radius of each cell for an expansion.
    pub(super) extent: Row,
    /// The further distance that sources must keep from each cell.
    pub(super) clearance: Row,
}

#[derive(Default)]
pub(super) struct CellList {
    estimator: OrderEstimator,
    /// The sources still to be tested, each with the lanes that have yet to receive it.
    stack: Vec<(Candidate, Mask)>,
}

impl CellList {
    /// Adds to `list` the translations for `candidates`, and to `deferred` the sources that each
    /// lane leaves to its children.
    #[inline(always)]
    pub(super) fn build<S: Simd>(
        &mut self,
        simd: S,
        block: &Block<'_>,
        shape: &Shape,
        candidates: &[Candidate],
        list: &mut ListBuilder,
        deferred: &mut [Vec<Candidate>],
    ) {
        self.stack.extend(
            candidates
                .iter()
                .map(|&candidate| (candidate, block.group.mask())),
        );
        while let Some((candidate, lanes)) = self.stack.pop() {
            let (open, defer) = self.offer(simd, block, shape, candidate, lanes, list);
            lanes_of(defer).for_each(|lane| deferred[lane].push(candidate));
            if open != 0 {
                let tree = &block.image(candidate).0.tree;
                let children = tree.cells[candidate.cell as usize].children.clone();
                if children.is_empty() {
                    let spheres = lanes_of(tree.occupied(candidate.cell as usize).into());
                    self.stack.extend(spheres.map(|lane| {
                        (
                            Candidate {
                                spheres: 1 << lane,
                                ..candidate
                            },
                            open,
                        )
                    }));
                }
                self.stack
                    .extend(children.map(|cell| (Candidate { cell, ..candidate }, open)));
            }
        }
    }

    /// Translates a cell or one sphere to those of `lanes` that can take it. Returns the lanes for
    /// which it must be opened, and those that leave it to their children.
    #[inline(always)]
    fn offer<S: Simd>(
        &mut self,
        simd: S,
        block: &Block<'_>,
        shape: &Shape,
        candidate: Candidate,
        lanes: Mask,
        list: &mut ListBuilder,
    ) -> (Mask, Mask) {
        let (sources, shift) = block.image(candidate);
        let reach = &shape.extent;
        let index = candidate.cell as usize;
        let cell = &sources.tree.cells[candidate.cell as usize];
        let sphere = lanes_of(candidate.spheres.into())
            .next()
            .map(|lane| index % 2 * HALF + lane);
        let (ball, extent, item) = match sphere {
            None => (cell.ball, cell.extent, index),
            Some(lane) => (
                sources.tree.leaves[index / 2].ball(lane),
                0.0,
                index / 2 * LANES + lane,
            ),
        };
        let ball = ball.shifted(shift);
        let clear = ball.radius
            + if sphere.is_none() {
                sources.profiles.clearances[index]
            } else {
                0.0
            };
        let squares = block.group.squared_distances(simd, ball.center);
        let least = Row::build(|i| {
            let converging = (extent + reach[i]) * (1.0 / OPENING_RATIO);
            let outside = clear + reach[i] + shape.clearance[i];
            if converging > outside {
                converging
            } else {
                outside
            }
        });
        let (mut lanes, mut apart) = (
            lanes,
            lanes & Row::mask(|i| squares[i] >= least[i] * least[i]),
        );
        let radii = |i: usize| ball.radius + block.group.radius[i];
        if block.salt.is_some() {
            lanes &= Row::mask(|i| squares[i] < (radii(i) + block.salt.range()).powi(2));
            let is_wide = sphere.is_none() && block.salt.is_wide(ball.radius);
            apart &= lanes & Row::mask(|i| !is_wide & !block.salt.is_wide(block.group.radius[i]));
        }
        let factor = if cell.children.is_empty() {
            OPEN_HALF
        } else {
            OPEN_CELL
        };
        let smaller = Row::mask(|i| !cell.sealed & (extent > factor * reach[i]));
        // If the children are needed anyway, they serve the other lanes at no further cost.
        let give_up = |able: Mask| (lanes & (smaller | able), lanes & !(smaller | able));
        if lanes & !apart & smaller != 0 || apart == 0 {
            return give_up(apart);
        }

        let (rows, values) = match sphere {
            None => (&[][..], sources.profiles.cell(index)),
            Some(_) => (sources.profiles.leaf(index / 2), &[][..]),
        };
        let highest = sphere.map_or(block.order, |lane| {
            rows.iter().rposition(|row| row[lane] != 0.0).unwrap_or(0)
        });
        let source = Side {
            profile: sphere.map_or(Profile::Shared(values), |lane| {
                Profile::Lane(&rows[..=highest], lane)
            }),
            radius: Row::splat(ball.radius),
        };
        let target = Side {
            profile: Profile::Each(block.profile),
            radius: block.group.radius,
        };
        let squares = Row::build(|i| {
            if apart >> i & 1 == 1 {
                squares[i]
            } else {
                f64::INFINITY
            }
        });
        let needs = self.estimator.needs(
            simd,
            source,
            target,
            block.separation(&squares),
            block.limit,
        );
        let most = (highest as f64, block.degree as f64);
        let accepted =
            apart & Row::mask(|i| (needs.source[i] <= most.0) & (needs.target[i] <= most.1));
        if lanes & !accepted & smaller != 0 {
            return give_up(accepted);
        }

        // In double precision each half of the lanes is a vector of its own, with its own orders.
        let closeness = Row::build(|i| 1.0 / squares[i]);
        let choose =
            |part: Mask| block.choose(needs.greatest(part), most.0, 1.0 / closeness.greatest(part));
        let felt = accepted & block.felt(&needs, &squares, radii);
        let interaction = |lanes| Interaction {
            source: item as u32,
            image: candidate.image,
            lanes,
            is_cell: sphere.is_none(),
        };
        let whole = choose(accepted);
        if felt != 0 && whole.precision != DOUBLE {
            list.broadcast(whole, interaction(accepted));
        } else {
            for half in [0x00ff, 0xff00] {
                if felt & half != 0 {
                    list.broadcast(choose(accepted & half), interaction(accepted & half));
                }
            }
        }
        (0, lanes & !accepted)
    }
}
