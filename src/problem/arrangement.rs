//! Where the bodies are: their sites, in the internal unit of length and within any periodic cell.

use super::scene::Scene;
use super::{Error, Item};
use crate::fmm::{Ball, Geometry, Neighbour, Sites};
use crate::vec3::{self, Vec3};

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
    pub(super) spheres: usize,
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
            let item = Item::Sphere(index);
            let radius = sphere.radius / length;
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

    pub(super) fn same_as(&self, other: &Self) -> bool {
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
        let a = self.sites().balls()[pair.target];
        let b = pair.ball;
        let size = vec3::max_abs(a.center)
            .max(vec3::max_abs(b.center))
            .max(self.wrapped_from);
        let rounding = 1e-13 * (a.radius + b.radius) + 8.0 * f64::EPSILON * size;
        (
            vec3::distance(a.center, b.center) - (a.radius + b.radius),
            rounding,
        )
    }
}

/// A position in the internal unit of length.
pub(super) fn internal(item: Item, position: Vec3, length: f64) -> Result<Vec3, Error> {
    let scaled = position.map(|x| x / length);
    let farthest = vec3::max_abs(position);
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
