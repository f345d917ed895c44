//! Turns the bodies of a model into *sites*: balls in the internal unit of length, wrapped into the
//! periodic cell if there is one.
//!
//! The spheres come first, and then the point charges as tiny balls. The internal unit is a power
//! of two near the largest radius, so the conversion is exact.

use super::{Ball, Geometry, Mirror, Neighbour, RADIUS_ROUNDING, Repeats, Salt, Sites};
use crate::model::{InputError, Item, Lattice, Model, WALLS};
use crate::vec3::{self, Vec3};

/// The nominal radius of a point charge, as a fraction of the smallest radius of a sphere rounded
/// down to a power of two. Without spheres it is a fraction of the internal unit. It is about
/// 1e-12, so a charge can come that close to a surface, and it is a power of two, so dividing by it
/// to get a field is exact.
const POINT_RADIUS: f64 = 1.0 / (1_u64 << 40) as f64;

/// The greatest ratio of any length to the largest radius, or of the largest radius to any other
/// radius. It is a round limit, far beyond any physical problem, within which even the tenth power
/// of a length neither overflows nor underflows.
const SPAN: f64 = 1e30;

/// How far a site may move before the FMM's tree is sorted again, in its own radii or in radii of
/// the smallest sphere, whichever is more. The cells are fitted to the moved sites, so the value
/// trades only time: sorting again discards the kept interaction lists, and until then the cells
/// grow by up to this distance and have more neighbours. It must stay below ½, which the search in
/// `room.rs` allows for.
const TREE_SKIN: f64 = 0.25;

/// The greatest power of two that is at most `value`, or 1 if there is none. Scaling by it changes
/// no digit, so results do not depend on the user's units.
pub(crate) fn power_of_two(value: f64) -> f64 {
    if value.is_normal() {
        f64::from_bits(value.to_bits() & (0x7ff << 52))
    } else {
        1.0
    }
}

/// The lengths from which the internal units are chosen.
#[derive(Clone, Copy)]
pub(crate) struct Extents {
    /// The largest radius; zero without spheres.
    pub(crate) largest: f64,
    /// The smallest radius; infinity without spheres.
    pub(crate) smallest: f64,
    /// The greatest absolute coordinate of any site, lattice vector or wall. It sets the unit if
    /// there are no spheres.
    pub(crate) farthest: f64,
}

impl Extents {
    pub(crate) fn of(model: &Model) -> Self {
        let radii = model.spheres.iter().map(|sphere| sphere.radius);
        let places = (0..model.sites())
            .map(|site| model.position(site))
            .chain(model.surroundings.periods.vectors())
            .chain(
                model
                    .surroundings
                    .walls
                    .iter()
                    .flatten()
                    .map(|wall| [0.0, 0.0, wall.z]),
            );
        Self {
            largest: radii.clone().fold(0.0, f64::max),
            smallest: radii.fold(f64::INFINITY, f64::min),
            farthest: places.map(vec3::max_abs).fold(0.0, f64::max),
        }
    }
}

/// The rule that chooses which periodic image of each site represents it.
#[derive(Clone, Copy)]
pub(crate) enum Cut<'a> {
    /// The image in the cell whose faces cut through the widest empty region.
    AtVoid,
    /// The image nearest to the site's *anchor*, a given point, or without an anchor the image in
    /// the cell at the origin. All MPI processes can agree on this choice.
    #[cfg_attr(not(feature = "mpi"), expect(dead_code))]
    Near(&'a [Vec3]),
}

/// The sites of a model, not yet checked for overlaps.
#[derive(Clone, Debug)]
pub(crate) struct Configuration {
    /// The geometry in which the sites are both the sources and the targets.
    pub(crate) geometry: Geometry,
    /// The internal unit of length, expressed in the user's unit.
    pub(crate) length: f64,
    pub(crate) point_radius: f64,
    /// The number of spheres, which are the first sites.
    pub(crate) spheres: usize,
    /// The corner, in lattice coordinates, of the cell that the sites are wrapped into.
    pub(crate) corner: Vec3,
    /// The greatest coordinate before it was wrapped into the cell, which sets its rounding.
    wrapped_from: f64,
    /// The geometry that the tree was sorted for, if it is not this one.
    sorted_for: Option<Geometry>,
}

impl Configuration {
    pub(crate) fn new(model: &Model) -> Result<Self, InputError> {
        Self::with_units(model, Extents::of(model), Cut::AtVoid)
    }

    pub(crate) fn with_units(
        model: &Model,
        extents: Extents,
        cut: Cut<'_>,
    ) -> Result<Self, InputError> {
        let length = power_of_two(if extents.largest > 0.0 {
            extents.largest
        } else {
            extents.farthest
        });
        let point_radius = power_of_two(extents.smallest.min(length) / length) * POINT_RADIUS;
        let repeats = repeats(model, length)?;
        let mut balls = Vec::with_capacity(model.sites());
        for (index, sphere) in model.spheres.iter().enumerate() {
            let item = Item::Sphere(index);
            let radius = sphere.radius / length;
            item.require(
                radius >= 1.0 / SPAN,
                "radius",
                sphere.radius,
                "at least 1e-30 of the largest",
            )?;
            balls.push(Ball {
                center: internal(item, sphere.center, length)?,
                radius,
            });
        }
        for (index, point) in model.points.iter().enumerate() {
            balls.push(Ball {
                center: internal(Item::PointCharge(index), point.position, length)?,
                radius: point_radius,
            });
        }
        let lattice = &repeats.lattice;
        let corner = if matches!(cut, Cut::AtVoid) {
            corner(lattice, &balls)
        } else {
            [0.0; 3]
        };
        for (site, ball) in balls.iter_mut().enumerate() {
            ball.center = lattice.wrap(ball.center, corner);
            if let Cut::Near(anchors) = cut {
                ball.center = anchors.get(site).map_or(ball.center, |anchor| {
                    lattice.image_near(ball.center, anchor.map(|x| x / length))
                });
            }
        }
        let sites = Sites::of(balls);
        let wrapped_from = if lattice.rank() > 0 {
            extents.farthest / length
        } else {
            0.0
        };
        Ok(Self {
            geometry: Geometry {
                salt: salt(model, length)?,
                ..Geometry::new(sites.clone(), sites).repeated(repeats)
            },
            corner,
            length,
            point_radius,
            spheres: model.spheres.len(),
            wrapped_from,
            sorted_for: None,
        })
    }

    /// This configuration with the tree order of `previous`, if the sites and the lattice are still
    /// near those that the tree was sorted for. A site that has crossed a face of the periodic cell
    /// then stays just outside the cell, and is not wrapped.
    pub(crate) fn following(self, previous: Option<&Self>) -> Self {
        let Some(previous) = previous else {
            return self;
        };
        let sorted_for = previous.sorted_for.as_ref().unwrap_or(&previous.geometry);
        let anchor = sorted_for.sources();
        let (balls, repeats) = (self.sites().balls(), self.geometry.repeats);
        if (self.length, self.spheres, balls.len())
            != (previous.length, previous.spheres, anchor.len())
            || self.point_radius != previous.point_radius
        {
            return self;
        }
        let smallest = balls[..self.spheres]
            .iter()
            .map(|ball| ball.radius)
            .reduce(f64::min)
            .unwrap_or(0.0);
        let [now, then] = [&repeats, &sorted_for.repeats].map(|repeats| repeats.lattice.vectors());
        if now.len() != then.len()
            || now
                .iter()
                .zip(then)
                .any(|(&a, &b)| vec3::distance(a, b) > TREE_SKIN * smallest)
        {
            return self;
        }
        let follow = |(ball, old): (&Ball, &Ball)| {
            let ball = Ball {
                center: repeats.lattice.image_near(ball.center, old.center),
                ..*ball
            };
            (ball.shift_from(old) <= TREE_SKIN * ball.radius.max(smallest)).then_some(ball)
        };
        let Some(balls) = balls.iter().zip(anchor.balls()).map(follow).collect() else {
            return self;
        };
        let sites = anchor.moved(balls);
        Self {
            geometry: Geometry {
                sources: sites.clone(),
                targets: sites,
                ..self.geometry
            },
            corner: previous.corner,
            sorted_for: Some(sorted_for.clone()),
            ..self
        }
    }

    /// Other sites in the same units and surroundings. The first `spheres` of them are spheres.
    #[cfg(feature = "mpi")]
    pub(crate) fn with_sites(&self, balls: Vec<Ball>, spheres: usize) -> Self {
        let sites = Sites::of(balls);
        Self {
            geometry: Geometry {
                sources: sites.clone(),
                targets: sites,
                whole: None,
                ..self.geometry
            },
            spheres,
            sorted_for: None,
            ..*self
        }
    }

    pub(crate) fn sites(&self) -> &Sites {
        self.geometry.sources()
    }

    pub(crate) fn same_as(&self, other: &Self) -> bool {
        (self.length, self.spheres, self.geometry.repeats)
            == (other.length, other.spheres, other.geometry.repeats)
            && self.geometry.salt == other.geometry.salt
            && self.sites().balls() == other.sites().balls()
    }

    /// Whether to count this pair, given that a neighbour search finds each pair in both orders. It
    /// is true for just one of the two, and false for a site paired with itself in the same place.
    pub(crate) fn counts(&self, pair: &Neighbour) -> bool {
        let (source, target) = (pair.ball.center, self.sites().balls()[pair.target].center);
        if pair.image.is_mirrored {
            // A mirror is its own inverse, so only a shift along it makes two orders.
            return (pair.source, &source[..2]) <= (pair.target, &target[..2]);
        }
        (pair.source, source) < (pair.target, target)
    }

    /// How much of a distance from `center` may be the rounding of coordinates.
    pub(crate) fn rounding_at(&self, center: Vec3) -> f64 {
        8.0 * f64::EPSILON * vec3::max_abs(center).max(self.wrapped_from)
    }

    /// The gap between a pair's surfaces, and how much of it may be rounding.
    pub(crate) fn gap(&self, pair: &Neighbour) -> (f64, f64) {
        let a = self.sites().balls()[pair.target];
        let b = pair.ball;
        let rounding = RADIUS_ROUNDING * (a.radius + b.radius)
            + self.rounding_at(a.center).max(self.rounding_at(b.center));
        (
            vec3::distance(a.center, b.center) - (a.radius + b.radius),
            rounding,
        )
    }
}

/// The inverse Debye length in the internal unit of length.
fn salt(model: &Model, length: f64) -> Result<Salt, InputError> {
    let debye_length = model.surroundings.debye_length;
    // With a shorter Debye length, the nominal radius of a point charge and the rounding of a gap
    // would affect the results.
    let requirement =
        "at least 1e-7 of the largest radius, or without spheres of the largest coordinate";
    Item::Problem.require(
        debye_length >= 1e-7 * length,
        "Debye length",
        debye_length,
        requirement,
    )?;
    // The lower limit is harmless: any weaker screening differs from it by less than rounding.
    Ok(Salt(if model.surroundings.has_salt() {
        (length / debye_length).max(1.0 / (SPAN * SPAN))
    } else {
        0.0
    }))
}

/// The lattice and the walls in the internal unit of length.
fn repeats(model: &Model, length: f64) -> Result<Repeats, InputError> {
    let lattice = model.surroundings.lattice();
    for &vector in lattice.vectors() {
        let edge = vec3::max_abs(internal(Item::Problem, vector, length)?);
        Item::Problem.require(
            edge >= 1.0 / SPAN,
            "edge of the periodic cell",
            edge * length,
            "at least 1e-30 of the largest length",
        )?;
    }
    let mut mirrors = [None; 2];
    for ((mirror, wall), item) in mirrors.iter_mut().zip(model.surroundings.walls).zip(WALLS) {
        if let Some(wall) = wall {
            *mirror = Some(Mirror {
                z: internal(item, [0.0, 0.0, wall.z], length)?[2],
                reflection: wall.reflection(model.medium),
            });
        }
    }
    Ok(Repeats {
        lattice: lattice.in_unit(length),
        mirrors,
    })
}

/// The lattice coordinates at which the periodic cell should start so that its faces cut through
/// the widest void, as around a film or a drop. The sites then need the fewest images.
fn corner(lattice: &Lattice, balls: &[Ball]) -> Vec3 {
    const BINS: u32 = u128::BITS;
    let mut corner = [0.0; 3];
    for (corner, &dual) in corner.iter_mut().zip(lattice.duals()) {
        let bin = |ball: &Ball| {
            (vec3::dot(dual, ball.center).rem_euclid(1.0) * f64::from(BINS)) as u32 % BINS
        };
        let filled = balls
            .iter()
            .fold(0_u128, |filled, ball| filled | 1 << bin(ball));
        let void = |start: u32| filled.rotate_right(start).trailing_zeros();
        // A void across the face, as when all sites lie well within the cell, leaves them where
        // they are, unless another void is wider by an eighth of the period.
        let across = filled.leading_zeros() + filled.trailing_zeros();
        if let Some(start) = (0..BINS)
            .max_by_key(|&start| void(start))
            .filter(|&start| void(start) > across + BINS / 8)
        {
            *corner = f64::from((start + void(start) / 2) % BINS) / f64::from(BINS) - 1.0;
        }
    }
    corner
}

/// A position in the internal unit of length, or an error about `item` if a coordinate exceeds
/// `SPAN` in that unit.
pub(crate) fn internal(item: Item, position: Vec3, length: f64) -> Result<Vec3, InputError> {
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
