//! Finds the factor by which each sphere must shrink to keep a minimum gap to its neighbours.
//!
//! Two spheres of radii `a` and `b`, with centres `d` apart, *ask for* the factor
//! `d / (a + b + g min(a, b))` on both radii, where `g` is the minimum gap over the smaller radius.
//! A wall at the distance `d` from a centre asks for `d / (a + g a)`. Each sphere takes the least
//! factor that is asked of it, and at most 1.
//!
//! Branch and bound on the tree finds that factor in about `O(log N)` for each sphere, however many
//! others it overlaps. No sphere of a cell asks for less than the cell's largest sphere would at
//! the nearest point of the box around the cell's centres. Rounding is monotone, so this bound also
//! holds in floating point.

use super::{Ball, Configuration, HALF, Image, Neighbour, Tree};
use crate::model::Lattice;
use crate::parallel;
use crate::vec3::{self, Vec3};

/// Keeps the rounding of the new radii from closing the gap again.
const MARGIN: f64 = 1.0 - 4.0 * f64::EPSILON;

impl Configuration {
    /// For each sphere, the factor that opens its gaps to `min_gap` times the smaller radius.
    pub(crate) fn shrink_factors(&self, min_gap: f64) -> Vec<f64> {
        let tree = self.sites().tree();
        let mut factors = vec![1.0; self.spheres];
        let Some(root) = tree.root() else {
            return factors;
        };
        let search = Search {
            configuration: self,
            tree,
            boxes: boxes(self, tree),
            min_gap,
        };
        // A pair is too close within `2 + min_gap` of the largest radii. One more allows for sites
        // that have left the periodic cell without being wrapped; see `Configuration::following`.
        let shifts = nearest_shifts(
            &self.geometry.repeats.lattice,
            (3.0 + min_gap) * tree.cells[root].largest,
        );
        // In the tree's order, each search finds the cells of the previous one still in the cache.
        let found = parallel::map(tree.order.len(), 256, |place| {
            let (site, mut least) = (tree.order[place] as usize, 1.0);
            if site < self.spheres {
                // A wall asks for the same gap as a sphere far larger.
                let Ball { center, radius } = search.ball(site);
                let [floor, ceiling] = self
                    .clearances(center)
                    .map(|room| room.max(0.0) / (radius * (1.0 + min_gap)));
                let room = floor.min(ceiling);
                if room < 1.0 - self.rounding_at(center) / radius {
                    least = room * MARGIN;
                }
                for &shift in &shifts {
                    if search.bound(site, root, shift) < least {
                        search.descend(site, root, shift, &mut least);
                    }
                }
            }
            least
        });
        for (&site, least) in tree.order.iter().zip(found) {
            if let Some(factor) = factors.get_mut(site as usize) {
                *factor = least;
            }
        }
        factors
    }
}

/// Zero, and then the shifts to the surrounding periodic cells, shortest first. Those cells hold
/// the nearest image of every site that has one within `reach`. The shifts go one cell deep, or two
/// along an axis whose faces are at most `reach` apart, as a skewed cell may need.
fn nearest_shifts(lattice: &Lattice, reach: f64) -> Vec<Vec3> {
    let depth = |k: usize| {
        if reach * vec3::norm(lattice.duals()[k]) < 1.0 {
            1.0
        } else {
            2.0
        }
    };
    let mut shifts = Vec::from_iter(lattice.between(|k| [-depth(k), depth(k)]));
    shifts.sort_by(|&a, &b| vec3::norm(a).total_cmp(&vec3::norm(b)));
    shifts
}

/// The sites (spheres and point charges) in a tree cell of the lowest level, which is half a leaf.
fn members(tree: &Tree, half: usize) -> impl Iterator<Item = usize> {
    tree.order[half * HALF..]
        .iter()
        .take(HALF)
        .map(|&site| site as usize)
}

/// For each tree cell, the lowest and highest corner of the box around its spheres' centres; `None`
/// if it holds only point charges.
fn boxes(configuration: &Configuration, tree: &Tree) -> Vec<Option<[Vec3; 2]>> {
    let balls = configuration.sites().balls();
    let join = |a: [Vec3; 2], b: [Vec3; 2]| vec3::bounds(a.into_iter().chain(b)).into();
    let mut boxes: Vec<Option<[Vec3; 2]>> = Vec::with_capacity(tree.cells.len());
    for (index, cell) in tree.cells.iter().enumerate() {
        boxes.push(if cell.children.is_empty() {
            members(tree, index)
                .filter(|&site| site < configuration.spheres)
                .map(|site| [balls[site].center; 2])
                .reduce(join)
        } else {
            cell.children
                .clone()
                .filter_map(|child| boxes[child as usize])
                .reduce(join)
        });
    }
    boxes
}

struct Search<'a> {
    configuration: &'a Configuration,
    tree: &'a Tree,
    boxes: Vec<Option<[Vec3; 2]>>,
    min_gap: f64,
}

impl Search<'_> {
    fn ball(&self, site: usize) -> Ball {
        self.configuration.sites().balls()[site]
    }

    /// The factor that two radii ask for at a distance: 1 unless they are too close by more than
    /// `rounding`.
    fn factor(&self, [a, b]: [f64; 2], distance: f64, rounding: f64) -> f64 {
        let wanted = a + b + self.min_gap * a.min(b);
        if distance < wanted - rounding {
            distance / wanted * MARGIN
        } else {
            1.0
        }
    }

    /// The factor that the image of `other` asks of `sphere`. Both spheres of a pair get exactly
    /// the same value, because it is always the one of lower index that is shifted.
    fn asked(&self, sphere: usize, other: usize, shift: Vec3) -> f64 {
        let (target, source, shift) = if other > sphere {
            (other, sphere, vec3::scale(shift, -1.0))
        } else {
            (sphere, other, shift)
        };
        let (own, ball) = (self.ball(target), self.ball(source).shifted(shift));
        let pair = Neighbour {
            target,
            source,
            ball,
            image: Image::IDENTITY.shifted(shift),
        };
        if target >= self.configuration.spheres || !self.configuration.counts(&pair) {
            return 1.0;
        }
        let distance = vec3::distance(own.center, ball.center);
        self.factor(
            [own.radius, ball.radius],
            distance,
            self.configuration.gap(&pair).1,
        )
    }

    /// A lower bound on what the images of a cell's spheres ask of `sphere`.
    fn bound(&self, sphere: usize, cell: usize, shift: Vec3) -> f64 {
        let Some(corners) = self.boxes[cell] else {
            return 1.0;
        };
        let own = self.ball(sphere);
        let from = |point: Vec3, [low, high]: [Vec3; 2]| {
            vec3::distance(point, [0, 1, 2].map(|k| point[k].max(low[k]).min(high[k])))
        };
        let mut distance = from(vec3::sub(own.center, shift), corners);
        if shift != [0.0; 3] {
            // Either of a pair may be the one that is shifted, and the two round differently.
            distance = distance.min(from(
                own.center,
                corners.map(|corner| vec3::add(corner, shift)),
            ));
        }
        let rounding = self.configuration.rounding_at(own.center);
        self.factor(
            [own.radius, self.tree.cells[cell].largest],
            distance,
            rounding,
        )
    }

    /// Lowers `least` to the least factor that the cell's spheres ask for, trying first the
    /// children with the lowest bounds.
    fn descend(&self, sphere: usize, cell: usize, shift: Vec3, least: &mut f64) {
        let children = self.tree.cells[cell].children.clone();
        if children.is_empty() {
            for other in members(self.tree, cell) {
                *least = least.min(self.asked(sphere, other, shift));
            }
            return;
        }
        let mut bounds = [(1.0, 0); 4];
        for (slot, child) in bounds.iter_mut().zip(children) {
            *slot = (self.bound(sphere, child as usize, shift), child as usize);
        }
        bounds.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (bound, child) in bounds {
            if bound < *least {
                self.descend(sphere, child, shift, least);
            }
        }
    }
}
