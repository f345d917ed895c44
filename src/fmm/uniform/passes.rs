//! The three passes of the uniform FMM: up the octree of the sources, down that of the targets, and
//! directly between the spheres of adjacent leaves.
//!
//! Level 0 is the root. A *place* is the integer position of a cell within its level, and a
//! *family* is a cell with its children. A `Group` holds up to sixteen balls, one in each SIMD
//! *lane*.

use super::octree::{Cube, Grid, Octree, Place, adjacent, around};
use crate::fmm::kernel::{Orders, Receiver, Source, Translator};
use crate::fmm::{FarFieldError, FarFieldPlan, Request};
use crate::geometry::{Ball, Geometry, Group, Salt};
use crate::harmonics::{count, degree_of};
use crate::parallel;
use crate::simd::{Backend, LANES, Mask, Row, dispatch};

pub(super) struct UniformPlan {
    pub(super) backend: Backend,
    pub(super) geometry: Geometry,
    pub(super) order: usize,
    pub(super) cube: Cube,
    pub(super) sources: Octree,
    pub(super) targets: Octree,
}

/// `work(place, members)` for each cell of a level, in parallel.
fn each<T: Sync, R: Send>(grid: &Grid<T>, work: impl Fn(Place, &[T]) -> R + Sync) -> Vec<R> {
    let cells: Vec<_> = grid.iter().collect();
    parallel::map(cells.len(), 1, |i| work(*cells[i].0, cells[i].1))
}

impl UniformPlan {
    /// The multipole of the cell `parent`, from the ball and the multipole that `member` gives for
    /// each of its spheres or children.
    fn merge<'a, T>(
        &self,
        parent: Ball,
        members: &[T],
        member: impl Fn(&T) -> (Ball, &'a [f64]),
    ) -> Vec<f64> {
        let mut translator = Translator::new(self.backend, Salt::NONE);
        let mut sums = vec![Row::ZERO; count(self.order)];
        for chunk in members.chunks(LANES) {
            let mut rows = Vec::new();
            Row::transpose(chunk.iter().map(|item| member(item).1), &mut rows);
            translator.raise(
                &Group::new(chunk.len(), |lane| member(&chunk[lane]).0),
                &Group::new(1, |_| parent),
                &rows,
                &mut sums,
            );
        }
        sums.iter().map(|row| row.iter().sum()).collect()
    }

    /// The multipoles of the cells at each level from 2 down. At levels 0 and 1 all cells are
    /// adjacent, so their multipoles are never used.
    fn upward(&self, request: &Request<'_>) -> Vec<Grid<f64>> {
        let depth = self.sources.families.len();
        let balls = self.geometry.sources().balls();
        let mut levels = vec![Grid::new(); depth + 1];
        for level in (2..=depth).rev() {
            let cell = |place| self.cube.ball(place, level);
            let multipoles = match self.sources.families.get(level) {
                None => each(&self.sources.leaves, |place, members| {
                    (
                        place,
                        self.merge(cell(place), members, |&i| (balls[i], request.multipole(i))),
                    )
                }),
                Some(families) => each(families, |place, members| {
                    let child = |place: &Place| {
                        (
                            self.cube.ball(*place, level + 1),
                            levels[level + 1][place].as_slice(),
                        )
                    };
                    (place, self.merge(cell(place), members, child))
                }),
            };
            levels[level] = multipoles.into_iter().collect();
        }
        levels
    }

    /// The local expansions of the leaves. Each cell inherits its parent's expansion, and adds the
    /// multipoles of its *cousins* (the children of its parent's neighbours) that do not touch it.
    fn downward(&self, multipoles: &[Grid<f64>]) -> Grid<f64> {
        let mut locals = Grid::new();
        for (level, families) in self.targets.families.iter().enumerate().skip(1) {
            let below = each(families, |parent, children| {
                let group = Group::new(children.len(), |lane| {
                    self.cube.ball(children[lane], level + 1)
                });
                let mut receiver = Receiver::new(self.backend, Salt::NONE);
                receiver.start(self.order);
                receiver.inherit(
                    &group,
                    self.cube.ball(parent, level),
                    locals.get(&parent).map_or(&[], Vec::as_slice),
                );
                for cousin in around(parent)
                    .filter_map(|uncle| self.sources.families[level].get(&uncle))
                    .flatten()
                {
                    let lanes: Mask = Row::mask(|lane| {
                        children
                            .get(lane)
                            .is_some_and(|&child| !adjacent(child, *cousin))
                    });
                    let ball = self.cube.ball(*cousin, level + 1);
                    let coefficients = multipoles[level + 1][cousin].as_slice();
                    let orders = Orders::new(self.order, self.order);
                    receiver.add(&group, orders, &[Source::new(ball, coefficients, lanes)]);
                }
                children
                    .iter()
                    .enumerate()
                    .map(|(lane, &child)| (child, receiver.expansion(lane)))
                    .collect::<Vec<_>>()
            });
            locals = below.into_iter().flatten().collect();
        }
        locals
    }
}

impl FarFieldPlan for UniformPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        request.check(&self.geometry, locals.len())?;
        let cells = self.downward(&self.upward(request));
        let mut parts = parallel::parts(request.target_layout.offsets(), locals);
        let mut groups = Vec::new();
        for (place, chunk) in self
            .targets
            .leaves
            .iter()
            .flat_map(|(place, members)| members.chunks(LANES).map(move |chunk| (place, chunk)))
        {
            groups.push((
                *place,
                chunk,
                chunk
                    .iter()
                    .map(|&i| std::mem::take(&mut parts[i]))
                    .collect::<Vec<_>>(),
            ));
        }
        // Each target takes its leaf's expansion, and the multipoles of the spheres in that leaf
        // and the adjacent ones. A sphere that covers the target's centre is left out.
        parallel::for_each_chunk(&mut groups, 1, 1, |_, group| {
            let (place, members, locals) = &mut group[0];
            let group = Group::new(members.len(), |lane| {
                self.geometry.targets().balls()[members[lane]]
            });
            let degree = locals
                .iter()
                .map(|local| degree_of(local.len()))
                .max()
                .unwrap_or(0);
            let mut receiver = Receiver::new(self.backend, Salt::NONE);
            receiver.start(degree);
            receiver.inherit(
                &group,
                self.cube.ball(*place, self.targets.families.len()),
                cells.get(place).map_or(&[], Vec::as_slice),
            );
            for &source in around(*place)
                .filter_map(|near| self.sources.leaves.get(&near))
                .flatten()
            {
                let ball = self.geometry.sources().balls()[source];
                let orders = Orders::new(request.source_layout.degree(source), degree);
                let lanes = dispatch!(self.backend, |simd| group.outside(simd, ball));
                receiver.add(
                    &group,
                    orders,
                    &[Source::new(ball, request.multipole(source), lanes)],
                );
            }
            receiver.write(locals);
        });
        Ok(())
    }
}
