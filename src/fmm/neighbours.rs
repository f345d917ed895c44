//! Finds the spheres that are near each other, through their trees, in `O(N log N)`.

use super::kernel::{Group, Level, Row, dispatch, lanes_of};
use super::sites::{Ball, Geometry};
use super::tree::{HALF, LEAF_LEVEL, Tree};
use crate::parallel;
use crate::vec3::{self, Vec3};

/// A target, and a source or one of its images.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbour {
    pub(crate) target: usize,
    pub(crate) source: usize,
    /// The source, where this image of it lies.
    pub(crate) ball: Ball,
}

impl Geometry {
    /// Folds over the pairs whose centres are at most `factor` times the sum of their radii apart.
    /// A site that is both source and target pairs with itself. The order is always the same.
    pub(crate) fn fold_neighbours<R: Default + Send>(
        &self,
        factor: f64,
        visit: impl Fn(&mut R, Neighbour) + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let (sources, targets, level) =
            (self.sources().tree(), self.targets().tree(), Level::best());
        let piece = |leaves: std::ops::Range<usize>| {
            let (mut result, mut near) = (R::default(), Vec::new());
            for leaf in leaves {
                let shift = [0.0; 3];
                near.clear();
                if let Some(root) = sources.root() {
                    let ball = targets.cells[targets.levels[LEAF_LEVEL].start + leaf]
                        .ball
                        .shifted(vec3::scale(shift, -1.0));
                    find_halves(sources, root, ball, factor, &mut near);
                }
                let mut found = |target: usize, source: usize, ball| {
                    visit(
                        &mut result,
                        Neighbour {
                            target: targets.members(leaf)[target] as usize,
                            source,
                            ball,
                        },
                    );
                };
                let group = &targets.leaves[leaf];
                dispatch!(level, |simd| find_pairs(
                    simd, group, sources, &near, shift, factor, &mut found
                ));
            }
            result
        };
        parallel::reduce(0..targets.leaves.len(), 64, &piece, &merge)
    }
}

/// Adds the halves under `cell` that may hold a neighbour of something inside `ball`.
fn find_halves(tree: &Tree, cell: usize, ball: Ball, factor: f64, halves: &mut Vec<usize>) {
    let own = &tree.cells[cell];
    if vec3::distance(own.ball.center, ball.center)
        > factor.max(1.0) * (own.ball.radius + ball.radius)
    {
        return;
    }
    if own.children.is_empty() {
        halves.push(cell);
    }
    for child in own.children.clone() {
        find_halves(tree, child as usize, ball, factor, halves);
    }
}

#[inline(always)]
fn find_pairs<S: pulp::Simd>(
    simd: S,
    group: &Group,
    sources: &Tree,
    halves: &[usize],
    shift: Vec3,
    factor: f64,
    found: &mut dyn FnMut(usize, usize, Ball),
) {
    for &half in halves {
        let leaf = half / 2;
        for (lane, &source) in sources
            .members(leaf)
            .iter()
            .enumerate()
            .skip(half % 2 * HALF)
            .take(HALF)
        {
            let ball = sources.leaves[leaf].ball(lane).shifted(shift);
            let squares = group.squared_distances(simd, ball.center);
            let near =
                Row::mask(|i| squares[i] <= (factor * (group.radius[i] + ball.radius)).powi(2));
            lanes_of(near & group.mask()).for_each(|target| found(target, source as usize, ball));
        }
    }
}
