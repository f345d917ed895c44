//! The pairs of surfaces that touch or nearly touch.

use super::{Configuration, Neighbour, SEARCH_MARGIN};
use crate::model::{Item, WALLS};
use crate::parallel;
use crate::vec3::{self, Vec3};

/// A sphere and the body close to it: another sphere, a periodic image of a sphere, or a wall.
/// Lengths are in the internal unit, a power of two near the largest radius.
#[derive(Clone, Copy)]
pub(crate) struct ClosePair {
    pub(crate) sphere: usize,
    /// A wall, or a sphere whose index is at least `sphere`.
    pub(crate) other: Item,
    /// The distance between the surfaces, which is zero if they touch to within rounding.
    pub(crate) gap: f64,
    /// The distance from the sphere's centre to the other sphere's centre, or to the wall.
    pub(crate) distance: f64,
    /// The unit vector from the sphere towards the other.
    pub(crate) normal: Vec3,
    /// The point of each surface that is closest to the other surface, first on `sphere` and then
    /// on `other`. For a periodic image, the point is given on the original sphere.
    pub(crate) points: [Vec3; 2],
}

impl ClosePair {
    pub(crate) fn bodies(&self) -> [Item; 2] {
        [Item::Sphere(self.sphere), self.other]
    }

    /// The index of the other body, unless that is a wall.
    pub(crate) fn other_sphere(&self) -> Option<usize> {
        match self.other {
            Item::Sphere(index) => Some(index),
            _ => None,
        }
    }
}

impl Configuration {
    /// Lists once each pair whose gap is at most `share` times the smaller radius, or for a
    /// wall the sphere's radius. The pairs are sorted by their indices, with a sphere's walls last.
    pub(crate) fn close_pairs(&self, share: f64) -> Vec<ClosePair> {
        let balls = &self.sites().balls()[..self.spheres];
        let heights = [0, 1].map(|side| {
            self.geometry.repeats.mirrors[side]
                .map_or([f64::NEG_INFINITY, f64::INFINITY][side], |mirror| mirror.z)
        });
        // Rounding must not put a point inside a wall.
        let on = |site: usize, normal: Vec3| {
            let [x, y, z] = vec3::add(balls[site].center, vec3::scale(normal, balls[site].radius));
            [x, y, z.clamp(heights[0], heights[1])]
        };
        let listed = |(gap, rounding): (f64, f64), radius: f64| {
            (gap <= share * radius + rounding).then_some(if gap <= rounding { 0.0 } else { gap })
        };
        let visit = |found: &mut Vec<ClosePair>, pair: Neighbour| {
            let Neighbour {
                source,
                target,
                ball,
                image,
            } = pair;
            if target < self.spheres
                && image.is_real()
                && self.counts(&pair)
                && let Some(gap) = listed(self.gap(&pair), ball.radius.min(balls[target].radius))
            {
                let normal =
                    vec3::unit(vec3::sub(balls[target].center, ball.center)).unwrap_or_default();
                let points = [on(source, normal), on(target, vec3::scale(normal, -1.0))];
                found.push(ClosePair {
                    sphere: source,
                    other: Item::Sphere(target),
                    distance: vec3::distance(balls[target].center, ball.center),
                    gap,
                    normal,
                    points,
                });
            }
        };
        let mut pairs = self.geometry.fold_neighbours(
            1.0 + 0.5 * share + SEARCH_MARGIN,
            visit,
            parallel::concatenate,
        );
        for (sphere, ball) in balls.iter().enumerate() {
            for (side, room) in self.clearances(ball.center).into_iter().enumerate() {
                if let Some(gap) =
                    listed((room - ball.radius, self.wall_rounding(ball)), ball.radius)
                {
                    let normal = [0.0, 0.0, [-1.0, 1.0][side]];
                    let points = [
                        on(sphere, normal),
                        [ball.center[0], ball.center[1], heights[side]],
                    ];
                    pairs.push(ClosePair {
                        sphere,
                        other: WALLS[side],
                        distance: room,
                        gap,
                        normal,
                        points,
                    });
                }
            }
        }
        // The sort is stable, so the floor stays before the ceiling.
        pairs.sort_by_key(|pair| (pair.sphere, pair.other_sphere().unwrap_or(usize::MAX)));
        pairs
    }
}
