//! Chooses the degrees and windows of one sphere, for a solution and for its coarser *companion*.
//!
//! A sphere either takes the *plain* degree, which resolves all its neighbours in the global
//! system, or a lower degree with a *window*, which hands its high degrees to two-body problems
//! with its closest neighbours (*contacts*). The cheaper of the two is taken. The error that a
//! window causes is its *leak*; see `leak.rs`. The other terms (site, link, exponent) are defined
//! in `mod.rs`.

use super::bridging;
use super::leak::{Design, Shape};
use super::level::{LEAD, Level};
use super::link::Link;
use super::links::Links;
use crate::contact::Window;
use crate::harmonics::MAX_DEGREE;
use crate::problem::Expansions;

/// A solution's degree is at least this many times its companion's, since a leak oscillates with
/// the degree and a small step may miss it.
const RATIO: f64 = 1.25;
/// Replaces `RATIO` for a *pattern*, a charge density given by coefficients or a function, whose
/// error may fall only as a power. Even the power −3/2 then halves it, which is what `LEAD` needs.
const PATTERN_RATIO: f64 = 1.6;

/// A solution has at least this many degrees more than its companion, since symmetry often empties
/// every other degree.
const LEAST_STEP: f64 = 2.0;

/// The lowest degree of a companion. Without dipoles it would not feel a field.
const LEAST_DEGREE: f64 = 1.0;

/// The lowest degree of a window. A window is 1 up to the dipoles, and needs a degree more to fall.
const LEAST_WINDOW: f64 = 2.0;

/// A window is designed for an angle this many times the model's, whose asymptotic rate is too
/// optimistic at low degrees. The factor is a round fit, and a poor one costs a round.
const WIDENING: f64 = 1.3;

/// A neighbour does not become a contact until it needs this many times the degree that the window
/// serves. Few neighbours are that close to the bound.
const RESOLVED_SLACK: f64 = 1.2;

/// The time that a contact costs on one sphere, counted in coefficients of the global system: the
/// first number, plus the second times the sphere's number of coefficients. The first stands for
/// the two-body problem, and the second for rotating the sphere's multipoles into its frame.
const END_COST: [f64; 2] = [3.0, 0.1];

/// The most spheres that can touch a sphere of the same size.
const KISSING: usize = 12;

/// Below this plain degree no window is designed, since none would be cheaper.
const CHEAP_DEGREE: f64 = 4.0;

/// A sphere is *lone* if the logarithm of its error falls faster than this with each degree. That is
/// more than a digit, which only a sphere with a single close neighbour reaches.
const LONE_RATE: f64 = 3.0;

/// What is asked of a site. It only rises from round to round.
#[derive(Clone, Copy)]
pub(super) struct Demand {
    /// The companion aims at an error of `exp(−exponent)`.
    pub(super) exponent: f64,
    /// The least degree of the companion, whatever the models say.
    pub(super) degree: f64,
}

/// A site's degrees, and the shape of its window.
#[derive(Clone, Copy)]
pub(super) struct Choice {
    /// The degree at each [`Level`].
    degrees: [usize; 2],
    shape: Shape,
    /// The share of the degree that is effective for neighbours which are not contacts; infinite if
    /// the site asks for no contacts.
    resolved: f64,
    /// Whether its free charge is given by coefficients or a function.
    pub(super) has_pattern: bool,
    /// Whether its error falls so fast with the degree that its contacts are like isolated pairs.
    pub(super) is_lone: bool,
    pub(super) exponent: f64,
    /// See [`Design::span`].
    pub(super) span: f64,
}

impl Choice {
    /// The choice for a site, given by its index in `links.problem`.
    pub(super) fn new(links: &Links, site: usize, demand: Demand) -> Self {
        let exponent = demand.exponent;
        let sphere = links.problem.spheres().get(site);
        let uneven = sphere.and_then(|sphere| sphere.uneven.as_ref());
        let pattern = uneven
            .filter(|uneven| uneven.has_pattern())
            .map(|uneven| uneven.significant_degree((-exponent).exp()));
        let inert = Self {
            // Degree 1 receives the field on the site.
            degrees: [1; 2],
            shape: Shape::OPEN,
            resolved: f64::INFINITY,
            has_pattern: pattern.is_some(),
            is_lone: true,
            span: 0.0,
            exponent,
        };
        if uneven.is_none() && links.contrast(site) == 0.0 {
            return inert;
        }
        let plain = plain_design(links, site, exponent, |_, _| true);
        let windowed = windowed_design(links, site, exponent, plain.degree);
        let (design, resolved) = windowed.unwrap_or((plain, f64::INFINITY));
        let (least, ratio) = match pattern {
            Some(own) => (design.degree + own as f64, PATTERN_RATIO),
            None => (LEAST_DEGREE, RATIO),
        };
        let coarse = (design.degree.max(least).max(demand.degree))
            .ceil()
            .min(MAX_DEGREE as f64);
        let step = |degree: f64| {
            (degree * (ratio - 1.0))
                .max(LEAST_STEP)
                .max(LEAD / design.rate)
                .round()
        };
        let fine = (coarse + step(coarse)).min(MAX_DEGREE as f64);
        let coarse = coarse
            .min(fine - step((fine / ratio).min(coarse)))
            .max(LEAST_DEGREE);
        // Degrees beyond the design's go half to the flat part, so that the window ends as plain
        // degrees would.
        let stretch = (coarse / design.degree.ceil().max(1.0)).max(1.0);
        let flat = 0.5 + (design.shape.flat - 0.5) / stretch;
        let shape = Shape {
            flat: flat.max(design.shape.flat),
            angle: design.shape.angle
                * (WIDENING * (1.0 - design.shape.flat) / (1.0 - flat) / stretch).min(1.0),
            tilt: design.shape.tilt / stretch,
        };
        Self {
            degrees: [coarse as usize, fine as usize],
            shape,
            resolved,
            is_lone: design.rate > LONE_RATE,
            span: design.span,
            ..inert
        }
    }

    pub(super) fn degree(&self, level: Level) -> usize {
        self.degrees[level as usize]
    }

    /// Whether an applied potential has degrees on this site that neither the solution nor its
    /// companion would show.
    pub(super) fn is_outgrown_by(&self, expansions: &Expansions, site: usize) -> bool {
        let degree = self.degree(Level::Solution);
        degree > 1 && expansions.degree_for(site, (-self.exponent).exp()) > degree
    }

    /// The plain degree that this level is worth. A neighbour that needs more should be a contact.
    pub(super) fn resolved(&self, level: Level) -> f64 {
        self.resolved * self.degree(level) as f64
    }

    /// The window at a level. The solution's is flat for at least one degree more than the
    /// companion's, since the leak at the end of the flat part hardly depends on the rest.
    pub(super) fn window(&self, level: Level) -> Window {
        let Shape { angle, tilt, flat } = self.shape;
        let [coarse, fine] = self
            .degrees
            .map(|degree| ((flat * degree as f64).round() as usize).max(1));
        Window::new(
            self.degree(level),
            [coarse, fine.max(coarse + 1)][level as usize],
            angle,
            tilt,
        )
    }
}

/// The design without a window: the degree that a sphere needs for the links that `count` accepts,
/// for the bodies beyond its links, and for the applied potential.
pub(super) fn plain_design(
    links: &Links,
    site: usize,
    exponent: f64,
    count: impl Fn(&Link, usize) -> bool,
) -> Design {
    let needs = links
        .of(site)
        .filter(|&(link, side)| count(link, side))
        .map(|(link, side)| (link.need(side, exponent), link.images[side]))
        .chain(links.beyond(site, exponent));
    let (degree, rate) = needs
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map_or((0.0, f64::INFINITY), |(need, images)| {
            (need, 2.0 * images.decay(0.5 * exponent))
        });
    Design {
        shape: Shape::OPEN,
        degree: degree.max(links.applied_need(site, exponent)),
        rate,
        span: 0.0,
    }
}

/// The design with contacts, and the share of its degree that serves other neighbours; `None` if
/// the `plain` degree is cheaper.
fn windowed_design(links: &Links, site: usize, exponent: f64, plain: f64) -> Option<(Design, f64)> {
    let avoidable = |(link, side): (&Link, usize)| link.avoidable_need(side, exponent);
    if !links.of(site).any(|end| avoidable(end) > CHEAP_DEGREE) {
        return None;
    }
    let mut design = Design::new(links, site, exponent, 0.0);
    if let Some(span) = bridging::span(links, site, exponent, design.degree) {
        design = Design::new(links, site, exponent, span);
    }
    // A guest (see `bridging.rs`) that is not a contact has no bridges. The potential of its
    // neighbours falls slowly with the degree, so only the fall of its own potential counts.
    let share = if design.span > 0.0 { 0.5 } else { 1.0 };
    let resolved = share
        * (RESOLVED_SLACK * design.shape.resolved(exponent / design.degree.max(1.0))).min(1.0);
    // Neighbours that cannot be contacts have to be resolved within the window.
    let others = plain_design(links, site, exponent, |link, side| {
        avoidable((link, side)) == 0.0
    });
    design.degree = design
        .degree
        .max(others.degree / resolved)
        .max(LEAST_WINDOW);
    design.rate = design.rate.min(others.rate * resolved);
    // The flat part has to cover all degrees of the applied potential.
    let flat = (design.shape.flat * design.degree).max(links.applied_need(site, exponent));
    design.degree += flat - design.shape.flat * design.degree;
    design.shape.flat = flat / design.degree;
    let size = |degree: f64| (degree + LEAST_STEP + 1.0).powi(2);
    let ends = links
        .of(site)
        .filter(|&end| avoidable(end) > resolved * design.degree)
        .count();
    let cost = size(design.degree)
        + ends.min(KISSING) as f64 * (END_COST[0] + END_COST[1] * size(design.degree));
    (plain * RATIO > MAX_DEGREE as f64 || cost < size(plain)).then_some((design, resolved))
}
