//! Finds *collisions*: spheres that overlap, and point charges that lie in or on another body.

use super::ball::DEEPEST_OVERLAP;
use super::{Configuration, Neighbour, Repeats, SEARCH_MARGIN};
use crate::model::{InputError, Item, Model};
use std::ops::ControlFlow;

/// The number of collisions, counting both orders of a pair, after which the search among 1024
/// targets gives up. If the bodies all overlap in a heap, their number is quadratic. The limit is
/// 64 for each target, five times the 12 of a soft close packing, and a search of 100 000 sites
/// then meets fewer than 1e7.
const PATIENCE: usize = 1 << 16;

impl Configuration {
    /// Returns an error for a body that reaches into a wall, or else for the deepest overlap
    /// relative to the smaller radius, or else for the first misplaced point charge. Only pairs for
    /// which `wanted(lower index, higher index)` holds are reported. If very many bodies overlap,
    /// the search gives up before it has seen all pairs (see `PATIENCE`).
    pub(crate) fn check_collisions(
        &self,
        model: &Model,
        wanted: impl Fn(usize, usize) -> bool + Sync,
    ) -> Result<(), InputError> {
        self.check_walls()?;
        let balls = self.sites().balls();
        let visit = |found: &mut Collisions, pair: Neighbour| {
            let own = balls[pair.target];
            if pair.source == pair.target && pair.ball.center == own.center {
                return ControlFlow::Continue(());
            }
            let (first, second) = (pair.source.min(pair.target), pair.source.max(pair.target));
            let (gap, rounding) = self.gap(&pair);
            let smaller = own.radius.min(pair.ball.radius);
            let is_point = second >= self.spheres;
            let collides = if is_point {
                gap <= rounding
            } else {
                -gap > rounding.min(DEEPEST_OVERLAP * smaller)
            };
            found.met += usize::from(collides);
            // Each pair is met in both orders, and `counts` holds for one of them. Once the search
            // is giving up, either order is accepted, since the next pair that counts may be far
            // off.
            let (counts, last) = (self.counts(&pair), found.met > PATIENCE);
            if !(collides && (counts || last) && wanted(first, second)) {
                return ControlFlow::Continue(());
            }
            if is_point {
                let inside = gap + rounding + 2.0 * self.point_radius < 0.0;
                found.add_misplaced((second, first, inside));
            } else {
                found.add_overlaps(usize::from(counts), (-gap / smaller, -gap, first, second));
            }
            found.cut_short = last;
            if last {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let in_medium = Repeats {
            mirrors: [None; 2],
            ..self.geometry.repeats
        };
        let found = self
            .geometry
            .clone()
            .repeated(in_medium)
            .try_fold_neighbours(1.0 + SEARCH_MARGIN, visit, Collisions::merge);
        if let Some((relative_depth, depth, first, second)) = found.worst {
            return Err(InputError::Overlap {
                first,
                second,
                depth: depth * self.length,
                relative_depth,
                pairs: found.pairs.max(1),
                exhaustive: !found.cut_short,
            });
        }
        found.misplaced.map_or(Ok(()), |(site, other, inside)| {
            Err(misplaced(model, site - self.spheres, other, inside))
        })
    }
}

/// The error for point charge `index`, which meets `site`. Sites are numbered with the spheres
/// first and then the point charges.
fn misplaced(model: &Model, index: usize, site: usize, inside: bool) -> InputError {
    let (place, other, remedy) = match model.spheres.get(site) {
        None => (
            "on top of",
            Item::PointCharge(site - model.spheres.len()),
            "; give them as one",
        ),
        Some(_) if !inside => (
            "on the surface of",
            Item::Sphere(site),
            ", where its energy is infinite",
        ),
        Some(sphere) if sphere.conductor => (
            "inside",
            Item::Sphere(site),
            ", a conductor; add it to that sphere's charge",
        ),
        Some(_) => (
            "inside",
            Item::Sphere(site),
            "; give it as Sphere::with_interior_charge(offset, charge)",
        ),
    };
    InputError::MisplacedCharge {
        index,
        position: model.points[index].position,
        place,
        other,
        remedy,
    }
}

#[derive(Default)]
struct Collisions {
    /// The collisions that this piece of the search has met, in either order, wanted or not.
    met: usize,
    /// Whether any piece of the search gave up.
    cut_short: bool,
    /// The number of wanted pairs of spheres that overlap, each counted once.
    pairs: usize,
    /// The worst overlap: its depth over the smaller radius, its depth, and the two spheres.
    worst: Option<(f64, f64, usize, usize)>,
    /// The site of a point charge, the site that it meets, and whether it is well inside that.
    misplaced: Option<(usize, usize, bool)>,
}

impl Collisions {
    fn add_overlaps(&mut self, pairs: usize, worst: (f64, f64, usize, usize)) {
        self.pairs += pairs;
        let rank = |(depth, _, first, second): (f64, f64, usize, usize)| (-depth, first, second);
        if self.worst.is_none_or(|known| rank(worst) < rank(known)) {
            self.worst = Some(worst);
        }
    }

    fn add_misplaced(&mut self, found: (usize, usize, bool)) {
        self.misplaced = Some(self.misplaced.map_or(found, |known| known.min(found)));
    }

    fn merge(mut self, other: Self) -> Self {
        self.cut_short |= other.cut_short;
        other
            .worst
            .into_iter()
            .for_each(|worst| self.add_overlaps(other.pairs, worst));
        other
            .misplaced
            .into_iter()
            .for_each(|found| self.add_misplaced(found));
        self
    }
}
