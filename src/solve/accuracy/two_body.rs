//! How finely the two-body charge of a contact (a close pair) is resolved: its *cutoffs*, which are
//! its highest degrees, its orders about the axis, and the precision of its *nodes*, the degrees at
//! which it is sampled.
//!
//! The *companion*, the coarser solution that measures the error, has less of each than the
//! solution. So the change between them measures all three. A *lone* pair is one whose spheres have
//! no other neighbours close enough to matter.
//!
//! A sphere's *window* is the share of each degree that the global system treats. The *images* are
//! the image charges that the two spheres reflect in each other; see `images.rs`.

use super::level::Level;
use super::limit::{CUTOFF_LIMIT, FREE_LIMIT, LEAST_TOLERANCE, Limit};
use super::link::Link;
use super::side::Side;
use crate::contact::{Contact, End, FreeCharge, ORDER_LIMIT, Window};
use crate::geometry::{Image, Neighbour};
use crate::model::Axial;
use crate::problem::Problem;
use crate::vec3;
use std::f64::consts::{PI, SQRT_2};

/// The images of a neighbour are followed until they have fallen by this exponent more than the
/// error asks, since the force weighs each degree `ℓ` with `ℓ²`.
const IMAGE_MARGIN: f64 = 2.5;

/// The companion's highest order as a share of the solution's. It is the `1/√2` of the cutoffs,
/// and leaves the companion at least one order less.
const COMPANION_ORDERS: f64 = 0.7;

/// The precision of the nodes as a share of the error that is allowed, among many contacts. There a
/// two-body charge is a small part of the force.
const CROWDED_PRECISION: f64 = 0.5;
/// The precision of the nodes as a share of the error that is allowed, in a lone pair and next to
/// free charge. There a two-body charge can be all of the force, or more.
const SOLE_PRECISION: f64 = 0.01;

/// The least `Link::damping` (the share of a charge lost in one reflection to and fro) that nodes
/// and cutoffs are chosen for. Touching conductors have no damping. Four more digits still leave
/// the nodes a precision above rounding at all but the finest accuracies.
const LEAST_DAMPING: f64 = 1e-4;

/// A contact is *weak*, so that the iteration's cheap operator can omit it, only if its images
/// return less than this share of a charge at the degrees of the window. Touching spheres of
/// permittivity 4 return 0.36, and a correction without them still gains a digit.
const WEAK_REFLECTION: f64 = 0.4;
/// A contact is weak only if the first image also falls below `exp(−WEAK_WIDTH)` of its size across
/// the window, on both sides. The contact then holds only a twentieth of that image.
const WEAK_WIDTH: f64 = 3.0;

/// Adjusts a degree of the companion and of the solution, so that they are at least a factor of
/// `√2` apart and stay within a `limit`.
fn nested([coarse, fine]: [f64; 2], limit: f64) -> [f64; 2] {
    let ratio = (fine / coarse).max(SQRT_2);
    let fine = (ratio * coarse).min(limit);
    [fine / ratio, fine]
}

/// How much of the patches and interior charges of one end the other end feels.
#[derive(Clone, Copy)]
struct FreeReach {
    /// The highest degree at each [`Level`].
    degrees: [f64; 2],
    /// The highest order about the axis, for the solution.
    order: f64,
}

/// A link that is a contact, at both levels.
pub(super) struct TwoBody<'a> {
    problem: &'a Problem,
    link: &'a Link,
    sides: [&'a Side; 2],
    /// The companion aims at an error of `exp(−exponent)`.
    exponent: f64,
    /// The logarithm of the factor by which the reflections to and fro magnify an error of the
    /// two-body charge.
    magnification: f64,
    free: [Option<FreeReach>; 2],
}

impl<'a> TwoBody<'a> {
    pub(super) fn new(problem: &'a Problem, link: &'a Link, sides: [&'a Side; 2]) -> Self {
        let exponent = sides[0].exponent.max(sides[1].exponent);
        let free = [0, 1].map(|side| {
            problem.spheres().get(link.sites[side])?.uneven.as_ref()?;
            let [coarse, fine] = Level::BOTH.map(|level| {
                let reaches = link
                    .features(problem, side)
                    .map(|feature| feature.reach(exponent + level.lead()));
                let [degree, order] = reaches.reduce(|a, b| [a[0].max(b[0]), a[1].max(b[1])])?;
                // The smooth cutoff begins at half its degree, where the window must have ended.
                Some([
                    degree.max(2.0 * sides[side].windows[level as usize].degree as f64),
                    order,
                ])
            });
            coarse.zip(fine).map(|(coarse, fine)| FreeReach {
                // Twice the degree leaves a third of an edge's error. A coarser companion would
                // only call for a needless round.
                degrees: nested([coarse[0].max(0.5 * fine[0]), fine[0]], FREE_LIMIT),
                order: fine[1],
            })
        });
        Self {
            problem,
            link,
            sides,
            exponent,
            magnification: -link.damping.max(LEAST_DAMPING).ln(),
            free,
        }
    }

    pub(super) fn contact(&self, level: Level) -> Contact {
        let link = self.link;
        let degrees = [0, 1].map(|side| self.window(side, level).degree);
        let fall = |side: usize| 0.5 * link.images[side].limit * degrees[side] as f64;
        // The higher degree goes first, so that ends of like degree share a rotation.
        let (sides, sign) = if degrees[0] < degrees[1] {
            ([1, 0], -1.0)
        } else {
            ([0, 1], 1.0)
        };
        Contact {
            ends: sides.map(|side| self.end(side, level)),
            offset: vec3::scale(link.offset, sign),
            gap: link.gap,
            order: self.order(level),
            precision: self.precision(),
            // A finer precision might round to the same nodes, whose error would then go unseen.
            spare_nodes: level as u8,
            is_weak: link.reflection * (-fall(0) - fall(1)).exp() < WEAK_REFLECTION
                && (0..2).all(|side| link.images[side].first * degrees[side] as f64 > WEAK_WIDTH),
        }
    }

    /// The limit that the solution has reached, if any.
    pub(super) fn limit(&self) -> Option<Limit> {
        let is_cut = |side: usize| {
            self.cutoffs(side)[1] >= CUTOFF_LIMIT
                && !self.problem.response(self.link.sites[side]).is_inert()
        };
        let is_sharp = |free: &FreeReach| {
            free.degrees[1] >= FREE_LIMIT || self.order(Level::Solution) == ORDER_LIMIT
        };
        match self.free.iter().flatten().any(is_sharp) {
            true => Some(Limit::PatchEdge),
            false => (0..2).any(is_cut).then_some(Limit::ContactDegree),
        }
    }

    fn has_point_charge(&self) -> bool {
        self.link.sites[1] >= self.problem.spheres().len()
    }

    fn is_lone(&self) -> bool {
        self.sides.iter().all(|side| side.is_lone)
    }

    fn radius(&self, side: usize) -> f64 {
        self.problem.balls()[self.link.sites[side]].radius
    }

    fn window(&self, side: usize, level: Level) -> Window {
        match side == 1 && self.has_point_charge() {
            true => Window::open(0),
            false => self.sides[side].windows[level as usize],
        }
    }

    /// The degree at which the two-body charge on a side has fallen to `ε^power`, where `ε` is the
    /// error allowed at this `level`.
    fn reach(&self, side: usize, level: Level, power: f64) -> f64 {
        let (link, exponent) = (self.link, self.exponent + level.lead());
        let proportion = self.radius(side) / self.radius(1 - side);
        // All errors of a resonant contact act through the one charge that gathers at it, so two
        // errors of similar size could cancel in the measured change. Allowing for the
        // magnification keeps the error of the cutoff far below that of the window.
        let magnified = exponent + self.magnification;
        let fading = link.images[side].degree(power * magnified + IMAGE_MARGIN);
        let images = if link.is_short_circuit() {
            // The images of touching conductors never fade. If no current would flow, they cancel
            // as `exp(−√ℓ)`. Otherwise doubling the cutoff shows that the force diverges.
            (exponent + 4.0).powi(2) * (1.0 + proportion) * [0.5, 1.0][level as usize]
        } else if link.is_insulating {
            // The images of an insulating pair fade slowly at an extreme contrast, but the force
            // still converges as one over the cutoff.
            fading.min(exponent.exp() * (1.0 + proportion))
        } else {
            fading
        };
        // A degree on the other side couples to degrees about `proportion` times as high on this
        // one.
        let on_this_side = |degrees: [f64; 2]| degrees[side].max(degrees[1 - side] * proportion);
        let global = on_this_side([0, 1].map(|k| self.window(k, level).degree as f64));
        let free = on_this_side(
            self.free
                .map(|free| free.map_or(0.0, |free| free.degrees[level as usize])),
        );
        (images + 0.3 * global).max(free)
    }

    /// The cutoff of one side at each level. Forces converge as the square of the charge, so the
    /// power ½ is enough for them. A lone pair costs next to nothing, and is resolved until its
    /// surface charge meets the accuracy too.
    fn cutoffs(&self, side: usize) -> [f64; 2] {
        let power = if self.is_lone() { 1.0 } else { 0.5 };
        nested(
            Level::BOTH.map(|level| self.reach(side, level, power)),
            CUTOFF_LIMIT,
        )
    }

    fn end(&self, side: usize, level: Level) -> End {
        let (site, cutoffs) = (self.link.sites[side], self.cutoffs(side));
        End {
            site,
            image: [self.link.image, Image::IDENTITY][side],
            radius: self.radius(side),
            response: self.problem.response(site),
            window: self.window(side, level),
            cutoff: cutoffs[level as usize],
            tail_cutoff: self
                .reach(side, level, 1.0)
                .max(cutoffs[1])
                .min(CUTOFF_LIMIT),
            free: self.free[side].map(|free| Box::new(self.free_charge(site, free, level))),
        }
    }

    fn free_charge(&self, site: usize, reach: FreeReach, level: Level) -> FreeCharge {
        let sphere = &self.problem.spheres()[site];
        let scale = 4.0 * PI * self.problem.model().coupling() / sphere.radius;
        let scaled = |source: Axial| Axial {
            charge: scale * source.charge,
            ..source
        };
        // Beyond this angle from an edge, the companion's Gibbs oscillations have fallen to the
        // error that is allowed. Their size there depends on the angle times the degree, so the
        // solution has to keep the angle for its own to be smaller.
        let angle = 3.0 * self.exponent / reach.degrees[Level::Companion as usize];
        let degree = reach.degrees[level as usize] as usize;
        FreeCharge {
            sources: sphere.axial_sources().map(scaled).collect(),
            cut: Window::new(degree, degree / 2, angle, 0.0),
        }
    }

    /// The highest order about the axis. Near the contact, each order of a smooth charge is about
    /// `exp(−3)` of the one before.
    fn order(&self, level: Level) -> usize {
        if self.has_point_charge() {
            return 0;
        }
        let patterned = self.sides.iter().filter(|side| side.has_pattern);
        let top = patterned
            .map(|side| side.windows[1].degree)
            .max()
            .unwrap_or(0) as f64;
        let of_free = self
            .free
            .iter()
            .flatten()
            .fold(0.0, |most, free| free.order.max(most));
        // Nearly all of a large sphere's response to a far smaller one (its guest) is two-body
        // charge, and the guest's other neighbours give that charge all orders.
        let is_mirror =
            (0..2).any(|side| self.link.is_with_guest(side) && !self.sides[1 - side].is_lone);
        let smooth = if is_mirror {
            self.exponent / 2.0
        } else {
            self.exponent / 3.0 - 2.0
        };
        let wanted = (smooth + of_free).max(top.min((self.exponent * top).sqrt()));
        // Orders come in blocks of four, and the forces need one more than the charge.
        let fine = (4 * ((wanted + 2.0) / 4.0).ceil().max(1.0) as usize - 2).min(ORDER_LIMIT);
        match level {
            Level::Solution => fine,
            Level::Companion => (fine as f64 * COMPANION_ORDERS) as usize,
        }
    }

    fn precision(&self) -> f64 {
        let is_sole =
            self.is_lone() || self.has_point_charge() || self.free.iter().any(Option::is_some);
        let share = if is_sole {
            SOLE_PRECISION
        } else {
            CROWDED_PRECISION
        };
        (share * (-self.exponent - self.magnification).exp()).max(LEAST_TOLERANCE)
    }
}

/// Gives a contact the geometry that its `pair` has in a `problem` whose bodies have moved a
/// little. `None` if its free charge or the response of an end may have changed too.
pub(super) fn follow(contact: &mut Contact, pair: &Neighbour, problem: &Problem) -> Option<()> {
    let target = problem.balls()[pair.target];
    let (gap, rounding) = problem.configuration().gap(pair);
    // Ends of one site have one degree, and so are in the order of the link.
    let first = usize::from(contact.ends[0].site != pair.source);
    let offset = vec3::sub(target.center, pair.ball.center);
    contact.offset = vec3::scale(offset, [1.0, -1.0][first]);
    contact.gap = if gap <= rounding { 0.0 } else { gap };
    contact.ends[first].image = pair.image;
    for end in &mut contact.ends {
        end.radius = problem.balls()[end.site].radius;
        (end.free.is_none() && end.response == problem.response(end.site)).then_some(())?;
    }
    Some(())
}
