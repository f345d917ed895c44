//! The classical FMM of the paper: a uniform octree and one expansion order everywhere.
//!
//! Spheres in adjacent leaves interact directly, and cells interact with the children of their
//! parent's neighbours. The cost is `O(N)` for spheres that fill their bounding cube evenly.

use super::kernel::{
    Group, LANES, Level, Mask, Orders, Receiver, Row, Source, Translator, dispatch,
};
use super::{Ball, FarFieldError, FarFieldEvaluator, FarFieldPlan, Geometry, Request, Sites};
use crate::harmonics::{MAX_DEGREE, count, degree_of};
use crate::parallel;
use crate::vec3::{self, Vec3};
use std::collections::BTreeMap;

const MAX_DEPTH: usize = 20;

/// An octree FMM with a fixed order, as in the paper's experiments.
///
/// It ignores the tolerance: its error is what its order and depth make it, and a solve's
/// tolerance then covers the Krylov error alone. [`Fmm`](super::Fmm) is faster and controls its error.
#[derive(Clone, Copy, Debug)]
pub struct UniformFmm {
    order: usize,
    depth: Option<usize>,
    leaf_size: usize,
}

impl UniformFmm {
    /// Cells with expansions of degree `order`, and at most 32 spheres in a leaf.
    pub fn new(order: usize) -> Self {
        Self {
            order,
            depth: None,
            leaf_size: 32,
        }
    }

    /// The paper's rule for spheres of degree `ℓ_max`: order `2 ℓ_max`, at most 32 spheres a leaf.
    pub fn paper(degree: usize) -> Self {
        Self::new(degree.saturating_mul(2))
    }

    /// Fixes the tree at `8^depth` leaves, for a depth up to 20. At depth 1 all of them touch, and
    /// the sum is exact.
    #[must_use]
    pub fn depth(mut self, depth: usize) -> Self {
        self.depth = Some(depth);
        self
    }

    /// Deepens the tree until no leaf has more than this many spheres.
    #[must_use]
    pub fn leaf_size(mut self, spheres: usize) -> Self {
        (self.depth, self.leaf_size) = (None, spheres);
        self
    }
}

/// The place of a cell in the grid of its level.
type Place = [i32; 3];

/// The occupied cells of one level, each with its spheres (in a leaf) or its children.
type Grid<T> = BTreeMap<Place, Vec<T>>;

fn around(place: Place) -> impl Iterator<Item = Place> {
    (0..27).map(move |k| {
        [
            place[0] + k / 9 - 1,
            place[1] + k / 3 % 3 - 1,
            place[2] + k % 3 - 1,
        ]
    })
}

fn adjacent(a: Place, b: Place) -> bool {
    (0..3).all(|axis| (a[axis] - b[axis]).abs() <= 1)
}

#[derive(Clone, Copy)]
struct Cube {
    corner: Vec3,
    side: f64,
}

impl Cube {
    fn around(geometry: &Geometry) -> Self {
        let (mut low, mut high) = ([f64::INFINITY; 3], [f64::NEG_INFINITY; 3]);
        for ball in geometry
            .sources()
            .balls()
            .iter()
            .chain(geometry.targets().balls())
        {
            low = [0, 1, 2].map(|axis| low[axis].min(ball.center[axis] - ball.radius));
            high = [0, 1, 2].map(|axis| high[axis].max(ball.center[axis] + ball.radius));
        }
        Self {
            corner: low,
            side: vec3::max_abs(vec3::sub(high, low)),
        }
    }

    fn place(&self, point: Vec3, depth: usize) -> Place {
        let cells = 1 << depth;
        vec3::sub(point, self.corner)
            .map(|x| ((x / self.side * f64::from(cells)) as i32).clamp(0, cells - 1))
    }

    fn ball(&self, place: Place, depth: usize) -> Ball {
        let radius = self.side / f64::from(1 << depth);
        Ball {
            center: vec3::add(self.corner, place.map(|i| (f64::from(i) + 0.5) * radius)),
            radius,
        }
    }

    fn leaves(&self, sites: &Sites, depth: usize) -> Grid<usize> {
        let mut leaves = Grid::new();
        for (index, ball) in sites.balls().iter().enumerate() {
            leaves
                .entry(self.place(ball.center, depth))
                .or_default()
                .push(index);
        }
        leaves
    }
}

struct Octree {
    leaves: Grid<usize>,
    /// The levels above the leaves, from the root down.
    families: Vec<Grid<Place>>,
}

impl Octree {
    fn new(leaves: Grid<usize>, depth: usize) -> Self {
        let mut families = Vec::new();
        let mut places: Vec<Place> = leaves.keys().copied().collect();
        for _ in 0..depth {
            let mut level = Grid::new();
            places
                .iter()
                .for_each(|&place| level.entry(place.map(|i| i / 2)).or_default().push(place));
            places = level.keys().copied().collect();
            families.insert(0, level);
        }
        Self { leaves, families }
    }
}

impl FarFieldEvaluator for UniformFmm {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        let refuse = |name, value: usize, requirement| {
            Err(FarFieldError::OutOfRange {
                name,
                value: value as f64,
                requirement,
            })
        };
        if geometry.cell().is_some() {
            return refuse(
                "number of periodic axes",
                3,
                "0 for UniformFmm; use Fmm or DirectSum",
            );
        }
        let cube = Cube::around(geometry);
        let fits = |&depth: &usize| {
            cube.leaves(geometry.sources(), depth)
                .values()
                .all(|leaf| leaf.len() <= self.leaf_size)
        };
        let depth = match self.depth.or_else(|| (1..=MAX_DEPTH).find(fits)) {
            _ if self.order > MAX_DEGREE => return refuse("order", self.order, "at most 250"),
            None => {
                return refuse(
                    "leaf size",
                    self.leaf_size,
                    "large enough for a depth of at most 20",
                );
            }
            Some(depth) if depth > MAX_DEPTH => return refuse("depth", depth, "at most 20"),
            Some(depth) => depth,
        };
        let visit = |hidden: &mut bool, pair: super::Neighbour| {
            let center = geometry.targets().balls()[pair.target].center;
            *hidden |= pair.ball.covers(center)
                && !adjacent(
                    cube.place(center, depth),
                    cube.place(pair.ball.center, depth),
                );
        };
        if geometry.fold_neighbours(1.0, visit, |a, b| a | b) {
            return refuse(
                "depth",
                depth,
                "so low that a point inside a sphere is in a leaf next to its centre's",
            );
        }
        let [sources, targets] = [geometry.sources(), geometry.targets()]
            .map(|sites| Octree::new(cube.leaves(sites, depth), depth));
        Ok(Box::new(UniformPlan {
            level: Level::best(),
            geometry: geometry.clone(),
            order: self.order,
            cube,
            sources,
            targets,
        }))
    }
}

struct UniformPlan {
    level: Level,
    geometry: Geometry,
    order: usize,
    cube: Cube,
    sources: Octree,
    targets: Octree,
}

/// `work(place, members)` for each cell of a level, in parallel.
fn each<T: Sync, R: Send>(grid: &Grid<T>, work: impl Fn(Place, &[T]) -> R + Sync) -> Vec<R> {
    let cells: Vec<_> = grid.iter().collect();
    parallel::map(cells.len(), 1, |i| work(*cells[i].0, cells[i].1))
}

impl UniformPlan {
    /// The multipole of a cell from those of its members.
    fn merge<'a, T>(
        &self,
        parent: Ball,
        members: &[T],
        member: impl Fn(&T) -> (Ball, &'a [f64]),
    ) -> Vec<f64> {
        let (mut translator, mut sums) = (
            Translator::new(self.level),
            vec![Row::ZERO; count(self.order)],
        );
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

    /// The multipoles of each level from 2 down, which are all that interact.
    fn upward(&self, request: &Request<'_>) -> Vec<Grid<f64>> {
        let (depth, balls) = (self.sources.families.len(), self.geometry.sources().balls());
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

    /// The local expansions of the leaves.
    fn downward(&self, multipoles: &[Grid<f64>]) -> Grid<f64> {
        let mut locals = Grid::new();
        for (level, families) in self.targets.families.iter().enumerate().skip(1) {
            let below = each(families, |parent, children| {
                let group = Group::new(children.len(), |lane| {
                    self.cube.ball(children[lane], level + 1)
                });
                let mut receiver = Receiver::new(self.level);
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
                    let (ball, coefficients) = (
                        self.cube.ball(*cousin, level + 1),
                        multipoles[level + 1][cousin].as_slice(),
                    );
                    let orders = Orders::new(self.order, self.order);
                    receiver.push(Source::new(ball, coefficients, lanes, orders));
                }
                receiver.flush(&group);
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
        request.check(&self.geometry, locals)?;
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
            let mut receiver = Receiver::new(self.level);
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
                let (ball, orders) = (
                    self.geometry.sources().balls()[source],
                    Orders::new(request.source_layout.degree(source), degree),
                );
                let lanes = dispatch!(self.level, |simd| group.outside(simd, ball));
                receiver.push(Source::new(ball, request.multipole(source), lanes, orders));
            }
            receiver.flush(&group);
            locals
                .iter_mut()
                .enumerate()
                .for_each(|(lane, local)| receiver.write(lane, local));
        });
        Ok(())
    }
}
