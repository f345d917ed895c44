//! Locally essential trees: each rank sends another only the part of its FMM tree that the receiver
//! needs.
//!
//! A rank describes its targets by a box and by their greatest *profile*, which is a target's
//! sensitivity to error at each degree. The sender walks down its own tree. If the multipoles of a
//! cell are accurate enough for the most sensitive target anywhere in that box, from each near
//! image of the cell, then the cell is sent *sealed*, that is, without its descendants. Otherwise
//! it is *opened*, and its children are tested. The receiver's traversal treats the pruned trees as
//! further sources, as it does periodic images.
//!
//! The structure of the trees is sent when the ranks subscribe to each other. After that, each
//! matrix–vector product sends only multipoles.

use super::team::{Message, Team, push_list};
use super::territory::Territory;
use crate::fmm::adaptive::error_model::{
    LOOKAHEAD, OPENING_RATIO, OrderEstimator, Profile, Profiles, Separation, Side, share_of_images,
    translation_limit,
};
use crate::fmm::adaptive::multipoles::{Expansions, Multipoles};
use crate::fmm::adaptive::remote::{Environment, RemoteSources, Subscription};
use crate::fmm::adaptive::sources::SourceTree;
use crate::fmm::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Fmm};
use crate::geometry::{Ball, Cell, Geometry, Group, Image, LEAF_LEVEL, Salt, Tree};
use crate::simd::{Backend, LANES, Row, dispatch};
use std::borrow::Cow;
use std::sync::Arc;

/// The test for sealing a cell multiplies its distance by this factor, so that the cell is also
/// accurate enough for whole cells of targets, and not only for single ones. At 1 the nearest targets would have to receive it
/// one by one, and a smaller factor opens and sends more cells. Any value up to 1 keeps the error bound, and this one is a round choice.
const CAUTION: f64 = 0.85;

/// A cell is beyond the range of the screened interaction only if its distance exceeds that range by this factor, which covers rounding.
const RANGE_MARGIN: f64 = 1.0 + 1e-9;

/// The most images among which the allowed error is divided: a periodic cell and the 26 copies that
/// touch it. Farther copies hardly add to the error.
const TOUCHING_IMAGES: usize = 27;

/// The targets of one process.
struct Region<'a> {
    territory: Territory,
    /// For each degree, the greatest profile of any target, rescaled to the largest radius.
    envelope: &'a [f64],
}

/// The centre and radius of each site, in the order of the leaves.
fn sites(tree: &Tree) -> impl Iterator<Item = Ball> + Clone {
    tree.leaves
        .iter()
        .flat_map(|leaf| (0..leaf.len).map(|lane| leaf.ball(lane)))
}

/// Writes the `Region` of the targets in `tree` as a message.
fn describe(tree: &Tree, profiles: &Profiles, degrees: usize, salt: Salt) -> Vec<f64> {
    let largest = tree.cells.last().map_or(0.0, |root| root.largest);
    let mut envelope = vec![0.0_f64; degrees];
    for (index, leaf) in tree.leaves.iter().enumerate() {
        for (n, (row, most)) in (0..).zip(profiles.leaf(index).iter().zip(&mut envelope)) {
            *most = most.max(
                Row::build(|i| {
                    row[i] * (salt.scale(leaf.radius[i]) / salt.scale(largest)).powi(2 * n)
                })
                .greatest(leaf.mask()),
            );
        }
    }
    [Territory::describe(sites(tree)), envelope].concat()
}

/// The cells that a region needs, in the tree's order, and for each whether it is opened. `limit`
/// is the squared error allowed to one translation.
fn select(
    backend: Backend,
    (sources, (images, salt)): (&SourceTree<'_>, Environment<'_>),
    region: &Region<'_>,
    limit: f64,
) -> Vec<(usize, bool)> {
    let tree = &*sources.tree;
    let mut estimator = OrderEstimator::default();
    let mut serves = |index: usize, image: &Image| {
        let cell = &tree.cells[index];
        let profile = sources.profiles.cell(index);
        let Territory { largest, .. } = region.territory;
        let distance = region.territory.distance(image.of(cell.ball).center);
        if distance > RANGE_MARGIN * (cell.ball.radius + largest + salt.range()) {
            return true;
        }
        let distance = CAUTION * distance;
        let source = Side {
            profile: Profile::Shared(profile),
            radius: Row::splat(cell.ball.radius),
        };
        let target = Side {
            profile: Profile::Shared(region.envelope),
            radius: Row::splat(largest),
        };
        !salt.is_wide(cell.ball.radius)
            && distance
                >= (cell.ball.radius + sources.profiles.clearances[index])
                    .max(cell.extent / OPENING_RATIO)
            && dispatch!(backend, |simd| estimator.needs(
                simd,
                source,
                target,
                Separation {
                    squares: &Row::splat(distance * distance),
                    salt
                },
                limit
            ))
            .source[0]
                <= (profile.len() - 1 - LOOKAHEAD) as f64
    };
    let mut selected = Vec::new();
    let mut stack = Vec::from_iter(tree.root().map(|root| (root, images.to_vec())));
    while let Some((index, mut images)) = stack.pop() {
        // The two halves of a leaf are never sealed: an opened leaf is sent with all its sites.
        images.retain(|image| index < tree.levels[LEAF_LEVEL].start || !serves(index, image));
        let opened = !images.is_empty();
        selected.push((index, opened));
        stack.extend(
            tree.cells[index]
                .children
                .clone()
                .filter(|_| opened)
                .map(|child| (child as usize, images.clone())),
        );
    }
    selected.sort_unstable();
    selected
}

/// The leaves whose sites (spheres and point charges) are sent individually.
fn leaves(tree: &Tree, selected: &[(usize, bool)]) -> impl Iterator<Item = usize> {
    let is_first_half =
        |index: &usize| *index < tree.levels[LEAF_LEVEL].start && index.is_multiple_of(2);
    selected
        .iter()
        .map(|cell| cell.0)
        .filter(is_first_half)
        .map(|half| half / 2)
}

/// Writes the selected cells, and then the sites of the opened leaves, as a message.
fn pack(sources: &SourceTree<'_>, selected: &[(usize, bool)]) -> Vec<f64> {
    let tree = &*sources.tree;
    let mut message = vec![selected.len() as f64];
    for &(index, opened) in selected {
        let Cell {
            ball,
            extent,
            children,
            ..
        } = &tree.cells[index];
        let first = selected.partition_point(|&(other, _)| other < children.start as usize);
        message.extend(ball.center.into_iter().chain([
            ball.radius,
            *extent,
            sources.profiles.clearances[index],
        ]));
        message.extend([f64::from(opened), first as f64, children.len() as f64]);
        message.extend(sources.profiles.cell(index));
    }
    for leaf in leaves(tree, selected) {
        push_list(
            &mut message,
            bytemuck::cast_slice(sources.profiles.leaf(leaf)),
        );
        message.push(tree.leaves[leaf].len as f64);
        for lane in 0..tree.leaves[leaf].len {
            let Ball { center, radius } = tree.leaves[leaf].ball(lane);
            message.extend(center.into_iter().chain([radius]));
        }
    }
    message
}

/// Reads the tree that `pack` wrote. `width` is the length of a cell's profile.
fn unpack(message: &[f64], width: usize) -> SourceTree<'static> {
    let mut message = Message(message);
    let mut tree = Tree::default();
    let mut profiles = Profiles {
        rows: Vec::new(),
        offsets: vec![0],
        cells: Vec::new(),
        width,
        highest: 0,
        clearances: Vec::new(),
    };
    for _ in 0..message.index() {
        let [x, y, z, radius, extent, clearance, opened, first, children] = message.array();
        let ball = Ball {
            center: [x, y, z],
            radius,
        };
        let sealed = opened == 0.0;
        let children = if sealed {
            0..0
        } else {
            first as u32..(first + children) as u32
        };
        tree.cells.push(Cell {
            ball,
            extent,
            largest: 0.0,
            spread: [1.0; 2],
            children,
            sealed,
        });
        profiles.clearances.push(clearance);
        profiles.cells.extend(message.take(width));
    }

    while !message.0.is_empty() {
        profiles.rows.extend(
            message
                .list()
                .as_chunks::<LANES>()
                .0
                .iter()
                .map(|&row| Row(row)),
        );
        profiles.highest = profiles
            .highest
            .max(profiles.rows.len() - profiles.offsets[tree.leaves.len()] - 1);
        profiles.offsets.push(profiles.rows.len());
        let mut balls = Vec::new();
        for _ in 0..message.index() {
            let [x, y, z, radius] = message.array();
            balls.push(Ball {
                center: [x, y, z],
                radius,
            });
        }
        tree.leaves
            .push(Group::new(balls.len(), |lane| balls[lane]));
    }
    SourceTree {
        tree: Cow::Owned(tree),
        profiles: Cow::Owned(profiles),
    }
}

/// The far-field evaluator of a distributed solve: the FMM, with the pruned trees of all other
/// ranks as further sources.
pub(super) struct EssentialTrees(pub(super) Arc<dyn Team>);

impl FarFieldEvaluator for EssentialTrees {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        Fmm::new().plan_with(geometry, Some(Box::new(Self(self.0.clone()))))
    }

    fn serves_any_geometry(&self) -> bool {
        true
    }
}

impl RemoteSources for EssentialTrees {
    fn subscribe(
        &self,
        backend: Backend,
        (own, surroundings): (&SourceTree<'_>, Environment<'_>),
        (targets, profiles): (&Tree, &Profiles),
        allowed: f64,
    ) -> (Vec<SourceTree<'static>>, Box<dyn Subscription>) {
        let team = &*self.0;
        let mut degree = [profiles.highest as f64];
        team.reduce(&mut degree, f64::max);
        let regions = team.gather(&describe(
            targets,
            profiles,
            degree[0] as usize + 1,
            surroundings.1,
        ));
        let selections = crate::parallel::map(team.size(), 1, |rank| {
            let mut message = Message(&regions[rank]);
            if let Some(territory) = Territory::read(&mut message).filter(|_| rank != team.rank()) {
                let region = Region {
                    territory,
                    envelope: message.0,
                };
                select(
                    backend,
                    (own, surroundings),
                    &region,
                    translation_limit(allowed)
                        * share_of_images(surroundings.0.len().min(TOUCHING_IMAGES)),
                )
            } else {
                Vec::new()
            }
        });
        let outgoing = selections.iter().map(|selected| {
            if selected.is_empty() {
                Vec::new()
            } else {
                pack(own, selected)
            }
        });
        let incoming = team
            .exchange(outgoing.collect())
            .into_iter()
            .filter(|message| !message.is_empty());
        let trees: Vec<_> = incoming
            .map(|message| unpack(&message, profiles.width))
            .collect();
        let places =
            |leaf: usize| (0..own.tree.leaves[leaf].len).map(move |lane| leaf * LANES + lane);
        let sent = selections.iter().map(|selected| {
            [
                selected.iter().map(|cell| cell.0).collect(),
                leaves(&own.tree, selected).flat_map(places).collect(),
            ]
        });
        let balls = |tree: &Tree| {
            [
                tree.cells.iter().map(|cell| cell.ball).collect(),
                sites(tree).collect(),
            ]
        };
        let subscription = TreeSubscription {
            team: self.0.clone(),
            backend,
            sent: sent.collect(),
            received: trees.iter().map(|sources| balls(&sources.tree)).collect(),
        };
        (trees, Box::new(subscription))
    }
}

/// The cells and the spheres whose multipoles are exchanged in each matrix–vector product.
struct TreeSubscription {
    team: Arc<dyn Team>,
    backend: Backend,
    /// For each rank, the indices of the cells and of the spheres that are sent to it.
    sent: Vec<[Vec<usize>; 2]>,
    /// For each received tree, the centres and radii of its cells and of its spheres.
    received: Vec<[Vec<Ball>; 2]>,
}

impl Subscription for TreeSubscription {
    fn fetch(&self, own: &Multipoles<'_>) -> Vec<Multipoles<'static>> {
        let pack = |indices: &[Vec<usize>; 2]| {
            let mut message = Vec::new();
            for (indices, expansions) in indices.iter().zip([&own.cells, &own.spheres]) {
                indices
                    .iter()
                    .for_each(|&index| push_list(&mut message, expansions.double(index)));
            }
            message
        };
        let unpack = |(message, balls): (Vec<f64>, &[Vec<Ball>; 2])| {
            let mut message = Message(&message);
            let [cells, spheres] = balls.each_ref().map(|balls| {
                let (mut coefficients, mut offsets) = (Vec::new(), vec![0]);
                for _ in balls {
                    coefficients.extend(message.list());
                    offsets.push(coefficients.len());
                }
                Expansions::new(self.backend, coefficients.into(), balls.len(), &|k| {
                    (balls[k], offsets[k]..offsets[k + 1])
                })
            });
            Multipoles::pruned(spheres, cells)
        };
        let incoming = self.team.exchange(self.sent.iter().map(pack).collect());
        incoming
            .into_iter()
            .filter(|message| !message.is_empty())
            .zip(&self.received)
            .map(unpack)
            .collect()
    }
}
