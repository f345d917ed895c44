//! The octree of the uniform FMM: a cube around all spheres, cut into `8^depth` equal leaves. Only
//! the occupied cells are stored.

use crate::geometry::{Ball, Geometry, Sites};
use crate::vec3::{self, Vec3};
use std::collections::BTreeMap;

/// The place of a cell in the grid of its level.
pub(super) type Place = [i32; 3];

/// The occupied cells of one level, each with its spheres (in a leaf) or its children.
pub(super) type Grid<T> = BTreeMap<Place, Vec<T>>;

/// The 27 places that touch `place` or equal it.
pub(super) fn around(place: Place) -> impl Iterator<Item = Place> {
    (0..27).map(move |k| {
        [
            place[0] + k / 9 - 1,
            place[1] + k / 3 % 3 - 1,
            place[2] + k % 3 - 1,
        ]
    })
}

pub(super) fn adjacent(a: Place, b: Place) -> bool {
    (0..3).all(|axis| (a[axis] - b[axis]).abs() <= 1)
}

/// The root cell, which holds all sources and targets.
#[derive(Clone, Copy)]
pub(super) struct Cube {
    corner: Vec3,
    side: f64,
}

impl Cube {
    pub(super) fn around(geometry: &Geometry) -> Self {
        let mut low = [f64::INFINITY; 3];
        let mut high = [f64::NEG_INFINITY; 3];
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

    pub(super) fn place(&self, point: Vec3, depth: usize) -> Place {
        let cells = 1 << depth;
        vec3::sub(point, self.corner)
            .map(|x| ((x / self.side * f64::from(cells)) as i32).clamp(0, cells - 1))
    }

    /// The ball on which a cell's expansions are given. Its radius is the whole edge of the cell.
    pub(super) fn ball(&self, place: Place, depth: usize) -> Ball {
        let radius = self.side / f64::from(1 << depth);
        Ball {
            center: vec3::add(self.corner, place.map(|i| (f64::from(i) + 0.5) * radius)),
            radius,
        }
    }

    /// The indices of the `sites` whose centres lie in each occupied cell at this depth.
    pub(super) fn leaves(&self, sites: &Sites, depth: usize) -> Grid<usize> {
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

pub(super) struct Octree {
    pub(super) leaves: Grid<usize>,
    /// The levels above the leaves, from the root down.
    pub(super) families: Vec<Grid<Place>>,
}

impl Octree {
    pub(super) fn new(leaves: Grid<usize>, depth: usize) -> Self {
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
