//! Where the bodies are: their sites in the internal unit of length, checked for collisions and
//! planned for the far field.

use super::scene::Scene;
use super::settings::Settings;
use super::{Error, Item};
use crate::fmm::{Ball, FarFieldPlan, Geometry, Neighbour, Sites};
use crate::vec3::{self, Vec3};
use std::sync::Arc;

/// The nominal radius of a point, over the smallest true radius.
const POINT_RADIUS: f64 = 1.0 / (1_u64 << 40) as f64;

/// The greatest ratio of any length to the largest radius, or of that to another radius.
const SPAN: f64 = 1e30;

/// The greatest power of two that is at most `value`, or 1 if there is none. To scale by it
/// changes no digit, so results do not depend on the user's units.
pub(super) fn power_of_two(value: f64) -> f64 {
    if value.is_normal() {
        f64::from_bits(value.to_bits() & (0x7ff << 52))
    } else {
        1.0
    }
}

/// The lengths from which the internal units are chosen.
#[derive(Clone, Copy)]
pub(super) struct Extents {
    /// Of the radii; zero and infinity without spheres.
    pub(super) largest: f64,
    pub(super) smallest: f64,
    /// The greatest coordinate or edge of the cell, which stands in where there are no spheres.
    pub(super) farthest: f64,
}

impl Extents {
    pub(super) fn of(scene: &Scene) -> Self {
        let radii = scene.spheres.iter().map(|sphere| sphere.radius);
        let places = (0..scene.sites())
            .map(|site| scene.position(site))
            .chain(scene.cell);
        Self {
            largest: radii.clone().fold(0.0, f64::max),
            smallest: radii.fold(f64::INFINITY, f64::min),
            farthest: places.map(vec3::max_abs).fold(0.0, f64::max),
        }
    }
}

/// The sites of a scene, before anything is known about collisions.
#[derive(Clone, Debug)]
pub(super) struct Arrangement {
    /// From the sites to themselves.
    pub(super) geometry: Geometry,
    /// The internal unit of length, in the user's.
    pub(super) length: f64,
    pub(super) point_radius: f64,
    spheres: usize,
    /// The greatest coordinate before it was wrapped into the cell, which sets its rounding.
    wrapped_from: f64,
}

impl Arrangement {
    pub(super) fn new(scene: &Scene) -> Result<Self, Error> {
        Self::with_units(scene, Extents::of(scene))
    }

    pub(super) fn with_units(scene: &Scene, extents: Extents) -> Result<Self, Error> {
        let length = power_of_two(if extents.largest > 0.0 {
            extents.largest
        } else {
            extents.farthest
        });
        let point_radius = power_of_two(extents.smallest.min(length) / length) * POINT_RADIUS;
        let cell = scene
            .cell
            .map(|edges| internal(Item::Problem, edges, length))
            .transpose()?;
        let mut balls = Vec::with_capacity(scene.sites());
        for (index, sphere) in scene.spheres.iter().enumerate() {
            let (item, radius) = (Item::Sphere(index), sphere.radius / length);
            item.require(
                radius >= 1.0 / SPAN,
                "radius",
                sphere.radius,
                "at least 1e-30 of the largest",
            )?;
            balls.push(Ball {
                center: wrap(internal(item, sphere.center, length)?, cell),
                radius,
            });
        }
        for (index, point) in scene.points.iter().enumerate() {
            balls.push(Ball {
                center: wrap(
                    internal(Item::PointCharge(index), point.position, length)?,
                    cell,
                ),
                radius: point_radius,
            });
        }
        let sites = Sites::of(balls);
        let wrapped_from = cell.map_or(0.0, |_| extents.farthest / length);
        let free = Geometry::new(sites.clone(), sites);
        let geometry = cell.map_or(Ok(free.clone()), |edges| free.periodic(edges))?;
        Ok(Self {
            geometry,
            length,
            point_radius,
            spheres: scene.spheres.len(),
            wrapped_from,
        })
    }

    pub(super) fn sites(&self) -> &Sites {
        self.geometry.sources()
    }

    fn same_as(&self, other: &Self) -> bool {
        (self.length, self.spheres, self.geometry.cell())
            == (other.length, other.spheres, other.geometry.cell())
            && self.sites().balls() == other.sites().balls()
    }

    /// Whether this is the one of a pair's two orders that counts, and not a site with itself.
    pub(super) fn counts(&self, pair: &Neighbour) -> bool {
        (pair.source, pair.ball.center) < (pair.target, self.sites().balls()[pair.target].center)
    }

    /// The gap between a pair's surfaces, and how much of it may be rounding.
    pub(super) fn gap(&self, pair: &Neighbour) -> (f64, f64) {
        let (a, b) = (self.sites().balls()[pair.target], pair.ball);
        let size = vec3::max_abs(a.center)
            .max(vec3::max_abs(b.center))
            .max(self.wrapped_from);
        let rounding = 1e-13 * (a.radius + b.radius) + 8.0 * f64::EPSILON * size;
        (
            vec3::distance(a.center, b.center) - (a.radius + b.radius),
            rounding,
        )
    }

    /// The error for the worst overlap, else for the first misplaced point charge, if any, among the
    /// pairs of an earlier and a later site that are `wanted`.
    pub(super) fn check_collisions(
        &self,
        scene: &Scene,
        wanted: impl Fn(usize, usize) -> bool + Sync,
    ) -> Result<(), Error> {
        let balls = self.sites().balls();
        let visit = |found: &mut Collisions, pair: Neighbour| {
            let (gap, rounding) = self.gap(&pair);
            if !(self.counts(&pair) && wanted(pair.source, pair.target)) {
                return;
            }
            if pair.target >= self.spheres {
                if gap <= rounding {
                    found.add_misplaced((
                        pair.target,
                        pair.source,
                        gap + rounding + 2.0 * self.point_radius < 0.0,
                    ));
                }
            } else {
                let smaller = balls[pair.target].radius.min(pair.ball.radius);
                if -gap > rounding.min(1e-3 * smaller) {
                    found.add_overlaps(1, (-gap / smaller, -gap, pair.source, pair.target));
                }
            }
        };
        let found = self
            .geometry
            .fold_neighbours(1.0 + 1e-9, visit, Collisions::merge);
        if let Some((relative_depth, depth, first, second)) = found.worst {
            return Err(Error::Overlap {
                first,
                second,
                depth: depth * self.length,
                relative_depth,
                pairs: found.pairs,
            });
        }
        found.misplaced.map_or(Ok(()), |(site, other, inside)| {
            Err(misplaced(scene, site - self.spheres, other, inside))
        })
    }
}

/// A position in the internal unit of length.
pub(super) fn internal(item: Item, position: Vec3, length: f64) -> Result<Vec3, Error> {
    let (scaled, farthest) = (position.map(|x| x / length), vec3::max_abs(position));
    item.require(
        vec3::max_abs(scaled) <= SPAN,
        "position",
        farthest,
        "within 1e30 times the largest radius",
    )?;
    Ok(scaled)
}

/// The image of a position in the periodic cell, if there is one.
pub(super) fn wrap(position: Vec3, cell: Option<Vec3>) -> Vec3 {
    cell.map_or(position, |edges| {
        [0, 1, 2].map(|axis| position[axis].rem_euclid(edges[axis]))
    })
}

fn misplaced(scene: &Scene, index: usize, site: usize, inside: bool) -> Error {
    let (place, other, remedy) = match scene.spheres.get(site) {
        None => (
            "on top of",
            Item::PointCharge(site - scene.spheres.len()),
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
    Error::MisplacedCharge {
        index,
        position: scene.points[index].position,
        place,
        other,
        remedy,
    }
}

#[derive(Default)]
struct Collisions {
    pairs: usize,
    /// The relative depth, the depth and the two spheres.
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

/// An arrangement without collisions, and its plan.
#[derive(Clone)]
pub(super) struct Placement {
    pub(super) arrangement: Arrangement,
    pub(super) plan: Arc<dyn FarFieldPlan>,
}

impl Placement {
    pub(super) fn new(
        scene: &Scene,
        settings: &Settings,
        previous: Option<Self>,
    ) -> Result<Self, Error> {
        let arrangement = Arrangement::new(scene)?;
        if let Some(previous) =
            previous.filter(|previous| previous.arrangement.same_as(&arrangement))
        {
            return Ok(previous);
        }
        arrangement.check_collisions(scene, |_, _| true)?;
        let plan = settings.plan(&arrangement.geometry)?.into();
        Ok(Self { arrangement, plan })
    }
}

impl std::fmt::Debug for Placement {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Placement")
            .field("sites", &self.arrangement.sites().len())
            .finish_non_exhaustive()
    }
}
