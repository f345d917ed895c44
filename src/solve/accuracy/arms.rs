//! The *arms* of a sphere: the sharp sources of potential around it, each with its direction and
//! its decay with the degree. `leak.rs` designs the sphere's window from them.
//!
//! Each neighbour is an arm. So are the images of neighbours in a far larger one, and the charges
//! that gather at the resonant contacts of a small neighbour.

use super::link::Link;
use super::links::Links;
use crate::vec3::{self, Vec3};

/// The leak at degree 0 relative to the force, for two charged spheres. With this value and
/// `NEUTRAL_LEAK`, three in four solves of the census (see `docs/accuracy.md`) take one round.
const CHARGED_LEAK: f64 = 0.4;
/// The leak at degree 0 relative to the force, for any other pair. A leak weighs more where there
/// is no Coulomb force.
const NEUTRAL_LEAK: f64 = 1.6;

/// A neighbour is *small* up to this share of a sphere's radius. If it touches the sphere, all of it
/// then lies closer than the centre of an equal neighbour, whose images the models already count.
const SMALL: f64 = 0.5;

/// A link, and the side of it that a sphere is on.
type End<'a> = (&'a Link, usize);

/// One source of potential near a sphere.
#[derive(Clone, Copy)]
pub(super) struct Arm {
    pub(super) direction: Vec3,
    /// Whether it is a far smaller neighbour that may get bridges; see `bridging.rs`.
    pub(super) is_guest: bool,
    /// The fall of the logarithm of its potential from one degree to the next.
    pub(super) decay: f64,
    /// The logarithm of its leak at degree 0, over the error that is allowed.
    pub(super) exponent: f64,
    /// The gap to it, in radii of the sphere.
    pub(super) gap: f64,
    /// See [`Link::reflection`]; 0 if it is not a body.
    pub(super) reflection: f64,
}

/// The arms of a `site` whose error may be `exp(−exponent)`.
pub(super) fn arms(links: &Links, site: usize, exponent: f64, has_bridges: bool) -> Vec<Arm> {
    let sphere = Surrounded {
        links,
        site,
        exponent,
        has_bridges,
    };
    let mut arms = Vec::from_iter(links.of(site).map(|end| sphere.neighbour(end)));
    if let Some(host) = links
        .of(site)
        .find(|&(link, side)| link.is_with_guest(1 - side))
    {
        arms.extend(links.of(site).filter_map(|end| sphere.mirrored(end, host)));
    }
    for end @ (link, side) in links.of(site).filter(|&end| sphere.is_small(end)) {
        let contacts = links
            .of(link.sites[1 - side])
            .filter(|&(contact, _)| contact.is_resonant() && !std::ptr::eq(contact, link));
        arms.extend(contacts.filter_map(|contact| sphere.gathering(end, contact)));
    }
    arms
}

/// The sphere whose arms are sought.
struct Surrounded<'a> {
    links: &'a Links,
    site: usize,
    exponent: f64,
    has_bridges: bool,
}

impl Surrounded<'_> {
    fn radius(&self) -> f64 {
        self.links.problem.balls()[self.site].radius
    }

    fn partner_radius(&self, (link, side): End<'_>) -> f64 {
        self.links.problem.balls()[link.sites[1 - side]].radius
    }

    fn is_small(&self, end: End<'_>) -> bool {
        self.partner_radius(end) <= SMALL * self.radius()
    }

    /// The arm of the partner in a link.
    fn neighbour(&self, (link, side): End<'_>) -> Arm {
        // Free charge is a source by itself, whatever the contrast.
        let contrast = if self.links.feature_decay(self.site).is_finite() {
            1.0
        } else {
            self.links.contrast(self.site)
        };
        let size = if link.is_charged {
            CHARGED_LEAK
        } else {
            NEUTRAL_LEAK
        };
        Arm {
            direction: link.direction(side),
            is_guest: self.has_bridges && link.is_with_guest(side),
            decay: link.images[side]
                .decay(0.5 * self.exponent)
                .min(link.of_features[side]),
            exponent: self.exponent - link.weakness + (size * contrast * link.gathered()).ln(),
            gap: link.gap / self.radius(),
            reflection: link.reflection,
        }
    }

    /// A far larger neighbour, the `host`, is a mirror in which the sphere sees the partner of `end`
    /// again.
    fn mirrored(&self, end @ (link, own): End<'_>, (host, side): End<'_>) -> Option<Arm> {
        let normal = host.direction(side);
        let offset = vec3::scale(link.direction(own), vec3::norm(link.offset));
        let height = self.radius() + host.gap - vec3::dot(offset, normal);
        let offset = vec3::add(offset, vec3::scale(normal, 2.0 * height));
        let reach = vec3::norm(offset) - 0.5 * self.partner_radius(end);
        let direction =
            vec3::unit(offset).filter(|_| height > 0.0 && !link.is_with_guest(1 - own))?;
        let arm = self.neighbour(end);
        let contrast = self.links.contrast(host.sites[1 - side]);
        Some(Arm {
            direction,
            decay: (reach / self.radius()).ln().max(arm.decay),
            exponent: arm.exponent + contrast.max(1e-9).ln(),
            reflection: 0.0,
            ..arm
        })
    }

    /// The charge that gathers at a `further` contact of the small partner of `end`. It lies closer
    /// to the sphere than any image in the body behind it.
    fn gathering(&self, end: End<'_>, further: End<'_>) -> Option<Arm> {
        let ((link, side), (contact, own)) = (end, further);
        let center = vec3::scale(link.direction(side), vec3::norm(link.offset));
        let towards = link.image.turn(contact.direction(own));
        let place = vec3::add(center, vec3::scale(towards, self.partner_radius(end)));
        let arm = self.neighbour(end);
        Some(Arm {
            direction: vec3::unit(place)?,
            is_guest: arm.is_guest && self.is_small(further) && !contact.is_with_wall(),
            decay: (vec3::norm(place) / self.radius()).ln().max(1e-9),
            exponent: arm.exponent + (contact.gathered() / link.gathered()).ln(),
            reflection: 0.0,
            ..arm
        })
    }
}
