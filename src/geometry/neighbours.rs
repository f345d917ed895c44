//! Finds the spheres that are near each other, through their trees, in `O(N log N)`.

use super::{Ball, Cell, Geometry, Group, HALF, Image, LEAF_LEVEL, Tree};
use crate::parallel;
use crate::simd::{Backend, Row, dispatch, lanes_of};
use crate::vec3::{self, Vec3};
use std::ops::ControlFlow;

/// The most leaves of the targets' tree in one piece of parallel work. They hold 1024 targets,
/// whose search far outweighs a task's cost.
const PIECE: usize = 64;

/// A search for bodies in contact reaches farther by this fraction, so that rounding hides no pair.
/// It covers the rounding of coordinates up to about a million radii, and the pairs that it adds
/// are judged by their gaps afterwards.
pub(crate) const SEARCH_MARGIN: f64 = 1e-9;

/// A target, and a source or one of its images (a periodic copy, or a mirror image in a wall).
#[derive(Clone, Copy, Debug)]
pub(crate) struct Neighbour {
    pub(crate) target: usize,
    pub(crate) source: usize,
    /// The position and radius of the source in this image.
    pub(crate) ball: Ball,
    pub(crate) image: Image,
}

impl Geometry {
    /// Folds over the pairs whose centres are at most `factor` times the sum of their radii apart.
    /// A site that is both source and target pairs with itself. `visit` adds a pair to the result
    /// of one piece of work, and `merge` joins two results. The order is always the same.
    pub(crate) fn fold_neighbours<R: Default + Send>(
        &self,
        factor: f64,
        visit: impl Fn(&mut R, Neighbour) + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let visit = |result: &mut R, pair| {
            visit(result, pair);
            ControlFlow::Continue(())
        };
        self.try_fold_neighbours(factor, visit, merge)
    }

    /// As `fold_neighbours`, but a break ends the piece of work (see `PIECE`) in which it occurs.
    /// The other pieces go on, so the result does not depend on the threads.
    pub(crate) fn try_fold_neighbours<R: Default + Send>(
        &self,
        factor: f64,
        visit: impl Fn(&mut R, Neighbour) -> ControlFlow<()> + Sync,
        merge: impl Fn(R, R) -> R + Sync,
    ) -> R {
        let sources = self.sources().tree();
        let targets = self.targets().tree();
        let backend = Backend::best();
        let (Some(root), Some(top)) = (sources.root(), targets.cells.last()) else {
            return R::default();
        };
        let images = self.images_within(factor * (sources.cells[root].largest + top.largest));
        let piece = |leaves: std::ops::Range<usize>| {
            let (mut result, mut near) = (R::default(), Vec::new());
            for (leaf, image) in
                leaves.flat_map(|leaf| images.iter().map(move |image| (leaf, image)))
            {
                near.clear();
                find_halves(
                    sources,
                    root,
                    (
                        &targets.cells[targets.levels[LEAF_LEVEL].start + leaf],
                        image,
                    ),
                    factor,
                    &mut near,
                );
                let mut found = |target: usize, source: usize, ball| {
                    visit(
                        &mut result,
                        Neighbour {
                            target: targets.members(leaf)[target] as usize,
                            source,
                            ball,
                            image: *image,
                        },
                    )
                };
                let group = &targets.leaves[leaf];
                let flow = dispatch!(backend, |simd| find_pairs(
                    simd, group, sources, &near, image, factor, &mut found
                ));
                if flow.is_break() {
                    break;
                }
            }
            result
        };
        parallel::reduce(0..targets.leaves.len(), PIECE, &piece, &merge)
    }

    /// The images that may bring a source within `reach` of a target.
    fn images_within(&self, reach: f64) -> Vec<Image> {
        let (repeats, lattice) = (&self.repeats, &self.repeats.lattice);
        if repeats.is_open() {
            return vec![Image::IDENTITY];
        }
        let bounds = |place: &dyn Fn(Vec3) -> Vec3| {
            [self.sources(), self.targets()]
                .map(|sites| vec3::bounds(sites.balls().iter().map(|ball| place(ball.center))))
        };
        let [sources, targets] = bounds(&|center| lattice.coordinates(center));
        let margin = |k: usize| reach * vec3::norm(lattice.duals()[k]) + 1e-9;
        let steps = Vec::from_iter(lattice.between(|k| {
            [
                targets.0[k] - sources.1[k] - margin(k),
                targets.1[k] - sources.0[k] + margin(k),
            ]
        }));
        let [own, other] = bounds(&|center| center)
            .map(|(low, high)| [0.5 * (low[2] + high[2]), 0.5 * (high[2] - low[2])]);
        let layers = match repeats.has_walls() {
            true => repeats.layers(
                [0.0, 0.0, own[0]],
                other[0],
                (own[1] + other[1] + reach) * (1.0 + 1e-9) + 1e-15 * own[0].abs(),
            ),
            false => vec![Image::IDENTITY],
        };
        layers
            .into_iter()
            .flat_map(|layer| steps.iter().map(move |&step| layer.shifted(step)))
            .collect()
    }
}

/// The distance between centres beyond which two cells hold no neighbours.
fn range(a: &Cell, b: &Cell, factor: f64) -> f64 {
    a.ball.radius + b.ball.radius + (factor - 1.0).max(0.0) * (a.largest + b.largest)
}

/// Collects the *halves* (the tree's lowest cells, of eight spheres) under `cell` that, in this
/// image, may hold a neighbour of something in `target`.
fn find_halves(
    tree: &Tree,
    cell: usize,
    (target, image): (&Cell, &Image),
    factor: f64,
    halves: &mut Vec<usize>,
) {
    let own = &tree.cells[cell];
    if vec3::distance(image.of(own.ball).center, target.ball.center) > range(own, target, factor) {
        return;
    }
    if own.children.is_empty() {
        halves.push(cell);
    }
    for child in own.children.clone() {
        find_halves(tree, child as usize, (target, image), factor, halves);
    }
}

/// Calls `found(lane of the target, index of the source, its ball in this image)` for each pair of
/// neighbours between the targets in `group` and the sources in `halves`, until `found` breaks.
#[inline(always)]
fn find_pairs<S: pulp::Simd>(
    simd: S,
    group: &Group,
    sources: &Tree,
    halves: &[usize],
    image: &Image,
    factor: f64,
    found: &mut dyn FnMut(usize, usize, Ball) -> ControlFlow<()>,
) -> ControlFlow<()> {
    for &half in halves {
        let leaf = half / 2;
        for (lane, &source) in sources
            .members(leaf)
            .iter()
            .enumerate()
            .skip(half % 2 * HALF)
            .take(HALF)
        {
            let ball = image.of(sources.leaves[leaf].ball(lane));
            let squares = group.squared_distances(simd, ball.center);
            let near =
                Row::mask(|i| squares[i] <= (factor * (group.radius[i] + ball.radius)).powi(2));
            lanes_of(near & group.mask())
                .try_for_each(|target| found(target, source as usize, ball))?;
        }
    }
    ControlFlow::Continue(())
}
