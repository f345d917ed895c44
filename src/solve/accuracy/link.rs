//! A *link*: a close pair of sites (spheres or point charges), and the degrees that it calls for.
//!
//! `β = |κ − κ₀| / (κ + κ₀)` is a body's dielectric contrast with the medium. A link becomes a
//! *contact*, which is solved as a two-body problem, if its spheres would otherwise need too high a
//! degree. Conductors are *joined* if they are at one potential.

use super::features::{Feature, features};
use super::images::Images;
use crate::geometry::{Image, Neighbour};
use crate::model::{Item, WALLS};
use crate::problem::Problem;
use crate::vec3::{self, Vec3};
use std::sync::Arc;

/// Between conductors at one potential the images alternate and cancel. If they touch, their charge
/// falls as `exp(−2.5 √ℓ)`, like that of a chain of images whose two `β` have this product.
const JOINED_REFLECTION: f64 = 0.05;

/// Joined conductors that would need more than this degree, as very unequal ones do, are a contact
/// after all. A plain degree this high costs more than the contact and its wider window.
const JOINED_DEGREE: f64 = 100.0;

/// A small neighbour of a large *host* can be a *guest* in a [`Bridge`](crate::contact::Bridge) if
/// its radius plus its gap lies between these shares of the host's radius. A larger one needs no
/// bridge. A smaller one would take the bridge to degrees in the hundreds of thousands.
const GUEST_SIZES: [f64; 2] = [2e-4, 0.25];

/// A pair is resonant if less than this share of a charge is lost in one reflection to and fro. Its
/// images then more than double a charge, and any error of it. For touching spheres of one material
/// that begins at a permittivity of about 6.
pub(super) const RESONANT: f64 = 0.5;

/// What all links of a problem share.
#[derive(Clone)]
pub(super) struct Context {
    /// Each site's `β`.
    pub(super) contrasts: Arc<[f64]>,
    /// In an electrolyte, the gap in Debye lengths up to which a pair counts as no weaker than the
    /// strongest; see `Links::relative_to_the_strongest`. It is infinite until that sets it.
    pub(super) slack: f64,
}

impl Context {
    /// The logarithm of the factor by which screening makes a pair with this gap weaker than the
    /// strongest.
    pub(super) fn weakness(&self, problem: &Problem, gap: f64) -> f64 {
        (problem.configuration().geometry.salt.0 * gap - self.slack).max(0.0)
    }
}

/// Two bodies that are close enough for the one to set the degree of the other.
#[derive(Clone, Copy)]
pub(super) struct Link {
    /// The two sites. A *side*, 0 or 1, is an index in this array and in the other pairs below.
    pub(super) sites: [usize; 2],
    /// The periodic or mirror image of the first site that is close to the second.
    pub(super) image: Image,
    /// The vector from the centre of that image to the centre of the second site.
    pub(super) offset: Vec3,
    /// The distance between the surfaces, which is exactly 0 if they touch to within rounding.
    pub(super) gap: f64,
    /// The share of a charge that returns from one reflection to and fro: the product of both `β`,
    /// of the squared weight of an image behind a wall, and of the screening across the gap and
    /// back.
    pub(super) reflection: f64,
    /// For each side, the chain of image charges that it sees in the other.
    pub(super) images: [Images; 2],
    /// The `β` of each side, times the absolute weight of an image behind a wall.
    contrasts: [f64; 2],
    /// For each side, the slowest decay with the degree of the potential of the other side's
    /// patches and interior charges.
    pub(super) of_features: [f64; 2],
    /// For each side, the slowest decay of the multipoles of its own patches and interior charges.
    own_features: [f64; 2],
    /// See [`Context::weakness`].
    pub(super) weakness: f64,
    /// Whether both have a net charge or may take one; see the function `is_charged`.
    pub(super) is_charged: bool,
    /// The least share of a charge that is lost in one reflection to and fro. It counts
    /// `reflection` and the geometric decay at the limit points of the images, and is 0 for
    /// conductors that touch.
    pub(super) damping: f64,
    /// Whether they are conductors at one potential.
    pub(super) is_joined: bool,
    /// Whether one of them, or the wall between them, is less polarisable than the medium.
    pub(super) is_insulating: bool,
}

impl Link {
    pub(super) fn new(problem: &Problem, context: &Context, pair: Neighbour) -> Self {
        let (sites, target) = ([pair.source, pair.target], problem.balls()[pair.target]);
        let contrasts = sites.map(|site| context.contrasts[site]);
        let (gap, rounding) = problem.configuration().gap(&pair);
        let gap = if gap <= rounding { 0.0 } else { gap };
        let salt = problem.configuration().geometry.salt;
        let decay = if salt.is_some() {
            (-2.0 * salt.0 * gap).exp()
        } else {
            1.0
        };
        let reflection = contrasts[0] * contrasts[1] * pair.image.weight.powi(2) * decay;
        let is_joined = is_joined(problem, &pair);
        let [a, b] = [pair.ball.radius, target.radius];
        let images = [[a, b], [b, a]].map(|radii| {
            Images::new(
                radii,
                if is_joined {
                    JOINED_REFLECTION
                } else {
                    reflection
                },
                gap,
                salt,
            )
        });
        let is_charged = sites.iter().all(|&site| is_charged(problem, site));
        let ratios = sites.map(|site| problem.response(site).ratio.unwrap_or(1.0));
        let mut link = Self {
            of_features: [f64::INFINITY; 2],
            own_features: [f64::INFINITY; 2],
            sites,
            image: pair.image,
            offset: vec3::sub(target.center, pair.ball.center),
            gap,
            reflection,
            images,
            contrasts: contrasts.map(|contrast| contrast * pair.image.weight.abs()),
            weakness: context.weakness(problem, gap),
            is_insulating: ratios.iter().any(|&ratio| ratio < 1.0)
                || (pair.image.is_mirrored && pair.image.weight > 0.0),
            is_charged,
            is_joined,
            damping: 1.0 - reflection * (-images[0].limit - images[1].limit).exp(),
        };
        for (side, proportion) in [(0, a / b), (1, b / a)] {
            for feature in link.features(problem, side) {
                let decay = (feature.distance * proportion).ln().max(1e-9);
                link.of_features[1 - side] = link.of_features[1 - side].min(decay);
                link.own_features[side] = link.own_features[side].min(feature.decay);
            }
        }
        link
    }

    /// The sharp features of the free charge on one side, as the other side sees them.
    pub(super) fn features<'a>(
        &self,
        problem: &'a Problem,
        side: usize,
    ) -> impl Iterator<Item = Feature> + use<'a> {
        let sphere = problem
            .spheres()
            .get(self.sites[side])
            .filter(|sphere| sphere.uneven.is_some());
        let radius = |side: usize| problem.balls()[self.sites[side]].radius;
        let reach =
            || [vec3::norm(self.offset), radius(1 - side)].map(|length| length / radius(side));
        sphere
            .map(|sphere| features(sphere, self.direction(side), reach()))
            .into_iter()
            .flatten()
    }

    /// Whether the link joins a sphere to its own image in a wall. Only its second end is then
    /// listed among the sphere's links.
    pub(super) fn is_with_wall(&self) -> bool {
        self.image.is_mirrored && self.sites[0] == self.sites[1] && self.offset[..2] == [0.0; 2]
    }

    /// For a link with a wall, 0 for the floor and 1 for the ceiling.
    pub(super) fn wall(&self) -> Option<usize> {
        self.is_with_wall()
            .then_some(usize::from(self.offset[2] < 0.0))
    }

    pub(super) fn items(&self, problem: &Problem) -> [Item; 2] {
        let [first, second] = self.sites.map(|site| problem.item(site));
        [first, self.wall().map_or(second, |side| WALLS[side])]
    }

    /// The unit vector from the site on this side to its partner.
    pub(super) fn direction(&self, side: usize) -> Vec3 {
        let direction = vec3::scale(self.offset, 1.0 / vec3::norm(self.offset));
        [self.image.turn(direction), vec3::scale(direction, -1.0)][side]
    }

    /// The degree at which the force on the sphere on this side has a relative error of
    /// `exp(−exponent)`, if the pair is not a contact.
    pub(super) fn need(&self, side: usize, exponent: f64) -> f64 {
        let (images, exponent) = (&self.images[side], exponent - self.weakness);
        let plain = images.plain_degree(exponent, self.contrasts[side], self.is_charged);
        if self.own_features[side].min(self.of_features[side]) == f64::INFINITY {
            return plain;
        }
        // The neighbour's potential enters linearly in the force on free charge, and squared in
        // that on induced charge.
        let potential = images
            .decay(0.5 * exponent.max(1.0))
            .min(self.of_features[side]);
        let induced = (exponent + self.contrasts[side].ln()) / (2.0 * potential);
        plain
            .max(induced)
            .max(exponent / (potential + self.own_features[side]))
    }

    /// The `need`, or 0 if the pair should not become a contact. A joined pair converges fast by
    /// itself, while as a contact it would magnify every error of the windows.
    pub(super) fn avoidable_need(&self, side: usize, exponent: f64) -> f64 {
        let need = self.need(side, exponent);
        if self.is_joined && need.max(self.need(1 - side, exponent)) < JOINED_DEGREE {
            0.0
        } else {
            need
        }
    }

    /// Whether the partner of the sphere on this side can be its guest.
    pub(super) fn is_with_guest(&self, side: usize) -> bool {
        (GUEST_SIZES[0]..=GUEST_SIZES[1]).contains(&self.images[side].first.exp_m1())
    }

    /// Whether the images last so long that the pair magnifies any error.
    pub(super) fn is_resonant(&self) -> bool {
        self.damping < RESONANT
    }

    /// The charge that gathers between the two, relative to that of the first image. It grows as the
    /// logarithm of the number of images.
    pub(super) fn gathered(&self) -> f64 {
        1.0 - self.damping.max(1e-9).ln()
    }

    /// Whether they are conductors that touch, and may differ in potential.
    pub(super) fn is_short_circuit(&self) -> bool {
        self.damping == 0.0 && !self.is_joined && !self.is_insulating
    }
}

/// Whether a site is a point charge, a charged sphere, or a conductor that can draw charge through
/// a connection.
pub(super) fn is_charged(problem: &Problem, site: usize) -> bool {
    problem
        .spheres()
        .get(site)
        .is_none_or(|sphere| sphere.charge != 0.0 || problem.is_connected(site))
}

/// Whether both spheres are in one group of connected conductors, or are fixed at the same
/// potential. A periodic image counts only if the uniform field has no component along its shift.
/// The potential of an image in a wall is mirrored about that of the electrode, so it counts only
/// if both spheres are at the electrode's potential.
fn is_joined(problem: &Problem, pair: &Neighbour) -> bool {
    let [source, target] = [pair.source, pair.target].map(|site| {
        problem
            .spheres()
            .get(site)
            .and_then(|sphere| sphere.potential())
    });
    if pair.image.is_mirrored {
        let wall = problem.model().surroundings.walls[usize::from(pair.image.layer > 0)];
        return source.is_some()
            && source == target
            && source == wall.and_then(|wall| wall.potential);
    }
    let groups =
        [pair.source, pair.target].map(|site| problem.groups().of(site).map(|member| member.group));
    let offset = vec3::sub(problem.balls()[pair.target].center, pair.ball.center);
    let detour = vec3::sub(
        vec3::sub(problem.place(pair.target), problem.place(pair.source)),
        offset,
    );
    let field = problem.model().surroundings.applied().field;
    // `detour` is zero for neighbours within a group, up to the rounding of their positions.
    let is_level = vec3::dot(field, detour).abs() <= 1e-6 * vec3::norm(field) * vec3::norm(offset);
    pair.image.is_real()
        && is_level
        && ((source.is_some() && source == target)
            || (groups[0].is_some() && groups[0] == groups[1]))
}
