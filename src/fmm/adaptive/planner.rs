//! Chooses the interaction list of each block of up to sixteen targets.
//!
//! A block starts from the *candidates*, the sources that its parent did not translate. This file
//! sets the block's error limit and its scaling for single precision. `leaf_list` then builds the
//! list if the targets are spheres, and `cell_list` if they are cells. A *product* is one
//! evaluation of the far field.

use super::block::{Block, Candidate, SINGLE_RANGE};
use super::cell_list::{CellList, Shape};
use super::error_model::{
    COUPLING, LEAST_ERROR, Profiles, share_of_images, share_of_kept_cell, single_size,
    translation_limit,
};
use super::leaf_list::LeafList;
use super::list::{InteractionList, ListBuilder};
use super::sources::{Image, SourceTree};
use super::walk::{Members, Node};
use crate::fmm::kernel::{Orders, Units};
use crate::geometry::{Salt, Tree};
use crate::simd::{Backend, Row, dispatch};

/// The typical number of products that use a kept list: the iterations of a solve, or a few more
/// steps of a simulation. It only decides how much time is spent on making a list cheaper (see
/// `split.rs`).
const KEPT_USES: f64 = 10.0;

/// The floor of a lane's gain, which is its weight relative to the most sensitive lane. Sums in
/// single precision are divided by the gain, so it must not vanish for a target of weight zero.
const LEAST_GAIN: f64 = 1e-16;

/// The products for which lists are chosen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// A single product, after which the lists are discarded.
    Once,
    /// The products of a Krylov method, whose vectors are not known yet.
    Iterations,
    /// The products of a simulation, each much like the last.
    Steps,
}

pub(super) struct Planner<'a> {
    pub(super) backend: Backend,
    pub(super) salt: Salt,
    pub(super) trees: &'a [SourceTree<'a>],
    pub(super) images: &'a [Image],
    /// The number of consecutive images that make up one copy of all sources: one for this
    /// process's tree, and one for each remote tree.
    pub(super) parts: usize,
    pub(super) targets: &'a Tree,
    /// The sensitivity of the targets at each degree.
    pub(super) profiles: &'a Profiles,
    /// The degree of the cells' expansions.
    pub(super) order: usize,
    /// The squared error allowed to each target. Infinity asks for a survey: cells at the lowest
    /// orders, and the nearest spheres in full, so that the size of every degree shows.
    pub(super) allowed: f64,
    /// Roughly the allowed error relative to the result.
    pub(super) tolerance: f64,
    /// The largest coefficient of any source, times its radius.
    pub(super) strongest: f64,
    pub(super) purpose: Purpose,
}

/// The scratch memory of one thread.
pub(super) struct Workspace {
    list: ListBuilder,
    leaf: LeafList,
    cell: CellList,
}

impl Planner<'_> {
    /// The candidates for the root of the targets: the root cell of every image.
    pub(super) fn roots(&self) -> Vec<Candidate> {
        let root = |(copy, image): (&Image, u32)| {
            Some(Candidate {
                image,
                cell: self.trees[copy.tree].tree.root()? as u32,
                spheres: 0,
            })
        };
        self.images.iter().zip(0..).filter_map(root).collect()
    }

    pub(super) fn workspace(&self) -> Workspace {
        let sources = self.trees.iter().fold(self.order, |most, sources| {
            most.max(sources.profiles.highest)
        });
        let highest = Orders::new(sources, self.order.max(self.profiles.highest));
        Workspace {
            list: ListBuilder::new(highest),
            leaf: LeafList::default(),
            cell: CellList::default(),
        }
    }

    /// The interaction list of a node, and the candidates that it defers to each of its member
    /// cells.
    pub(super) fn plan<'w>(
        &self,
        workspace: &'w mut Workspace,
        node: &Node<'_>,
        candidates: &[Candidate],
    ) -> (&'w InteractionList, Vec<Vec<Candidate>>) {
        let Workspace { list, leaf, cell } = workspace;
        let mut rows = Vec::new();
        let (profile, degree, spheres) = match &node.members {
            &Members::Spheres(index) => {
                let profile = self.profiles.leaf(index);
                (profile, profile.len() - 1, 1)
            }
            Members::Cells(cells, spheres) => {
                Row::transpose(
                    cells.clone().map(|cell| self.profiles.cell(cell)),
                    &mut rows,
                );
                (&rows[..], self.order, *spheres)
            }
        };
        let share = if self.purpose == Purpose::Iterations {
            share_of_kept_cell(spheres)
        } else {
            spheres as f64
        };
        let copy = |candidate: &Candidate| candidate.image as usize / self.parts;
        let copies = candidates.chunk_by(|a, b| copy(a) == copy(b)).count();
        let limit = translation_limit(self.allowed) * share * share_of_images(copies);
        let zoom = 1.0 / self.targets.cells[node.cell].ball.radius;
        let sensitivity = sensitivity(profile);
        let greatest = sensitivity.greatest(node.group.mask());
        // The ratio of the strongest source to the error allowed. It is at least 1, so that it
        // cannot underflow however large an error is allowed.
        let strength = (self.strongest * zoom * (greatest / limit).sqrt()).max(1.0);
        let block = Block {
            trees: self.trees,
            images: self.images,
            group: &node.group,
            profile,
            degree,
            order: self.order,
            limit,
            near_limit: if self.allowed.is_finite() {
                limit
            } else {
                LEAST_ERROR
            },
            single_size: if strength < SINGLE_RANGE {
                single_size(self.tolerance)
            } else {
                0.0
            },
            zoom,
            salt: self.salt,
            uses: if self.purpose == Purpose::Once {
                1.0
            } else {
                KEPT_USES
            },
        };
        let mut deferred = Vec::new();
        match &node.members {
            Members::Spheres(_) if greatest > 0.0 => dispatch!(self.backend, |simd| leaf.build(
                (simd, self.backend),
                &block,
                candidates,
                list
            )),
            Members::Spheres(_) => {}
            Members::Cells(cells, _) => {
                deferred.resize(cells.len(), Vec::new());
                let member = |lane: usize| cells.start + lane.min(cells.len() - 1);
                let shape = Shape {
                    extent: Row::build(|lane| self.targets.cells[member(lane)].extent),
                    clearance: Row::build(|lane| self.profiles.clearances[member(lane)]),
                };
                if greatest > 0.0 {
                    dispatch!(self.backend, |simd| cell.build(
                        simd,
                        &block,
                        &shape,
                        candidates,
                        list,
                        &mut deferred
                    ));
                }
            }
        }
        let gain = Row::build(|i| (sensitivity[i] / greatest).sqrt().max(LEAST_GAIN));
        (
            list.finish(
                Units {
                    zoom,
                    scale: strength.min(SINGLE_RANGE) / zoom,
                    gain,
                },
                degree,
            ),
            deferred,
        )
    }
}

/// `Σ w_n² / (2n + 1)` in each lane, where `w_n` is the weight of the target's error at degree `n`.
fn sensitivity(profile: &[Row]) -> Row {
    let add = |sum: Row, (row, coupling): (&Row, &f64)| Row::build(|i| sum[i] + row[i] * coupling);
    profile.iter().zip(&COUPLING).fold(Row::ZERO, add)
}
