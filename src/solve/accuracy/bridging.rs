//! Chooses which small neighbours (*guests*) of a large sphere (the *host*) are coupled by a
//! [`Bridge`], and to which degrees. A bridge adds the interaction of two guests through the host's
//! high degrees, which the host's window leaves out of the global system. See `mod.rs` for *window*
//! and *exponent*.
//!
//! Two neighbours an angle `θ` apart need a window with a degree of about `2 X / θ` for an error of
//! `exp(−X)`. Grains that touch each other on a carrier would need thousands. So the host's window
//! serves only pairs beyond some angle, and closer ones get a bridge.

use super::level::Level;
use super::links::Links;
use crate::contact::{Bridge, Guest};
use crate::vec3;

/// The degree that a host's window aims at is the greater of the first number, and the second times
/// the square root of the number of guests. Each guest then has at most some tens of bridges.
const HOST_DEGREE: [f64; 2] = [40.0, 3.0];

/// Bridges are built only where the window would otherwise need this many times the degree that it
/// aims at. The host then has a quarter of the coefficients, which pays for building the bridges.
const SAVING: f64 = 2.0;

/// The highest degree of a guest in a bridge, for the companion and for the solution (see
/// `level.rs`). The matrix of two such guests takes five megabytes and a second.
const GUEST_DEGREES: [usize; 2] = [26, 32];

/// The angle within which the guests of a site get bridges, or `None` if bridges do not pay.
/// `degree` is what the site's window would need without them.
///
/// A bridge involves three spheres, and no process is sure to know them all. So a distributed solve
/// has no bridges.
pub(super) fn span(links: &Links, site: usize, exponent: f64, degree: f64) -> Option<f64> {
    if degree < SAVING * HOST_DEGREE[0] || links.halo.exists() {
        return None;
    }
    let guests = links
        .of(site)
        .filter(|&(link, side)| link.is_with_guest(side))
        .count();
    let aim = HOST_DEGREE[0].max(HOST_DEGREE[1] * (guests as f64).sqrt());
    (guests > 1 && degree > SAVING * aim).then_some(2.0 * exponent / aim)
}

/// The bridges between those `guests` of one host that are within the angle `span` of each other.
/// Each guest is given with its full global degree, which a bridge may lower.
pub(super) fn bridges(guests: &[Guest], span: f64, exponent: f64, level: Level) -> Vec<Bridge> {
    let directions = Vec::from_iter(guests.iter().map(Guest::direction));
    let pairs = (0..guests.len()).flat_map(|first| (0..first).map(move |second| [first, second]));
    let close = pairs
        .filter(|&[first, second]| vec3::distance(directions[first], directions[second]) < span);
    close
        .map(|pair| bridge(pair.map(|k| &guests[k]), exponent, level))
        .collect()
}

/// The bridge between two guests. It chooses the degree of each guest, and the highest degree of
/// the host (`cutoff`), for an error of `exp(−exponent)` in the companion.
fn bridge(guests: [&Guest; 2], exponent: f64, level: Level) -> Bridge {
    // Lengths are in radii of the host, and distances are from its centre.
    let host = guests[0].contact.ends[guests[0].host].radius;
    let radii = guests.map(|guest| guest.contact.ends[1 - guest.host].radius / host);
    let distances = guests.map(|guest| vec3::norm(guest.contact.offset) / host);
    let degree = |own: usize| {
        // The other guest acts from its Kelvin image in the host.
        let inversion = 1.0 / (distances[1 - own].powi(2) - radii[1 - own].powi(2));
        let [center, image] = [(own, 1.0), (1 - own, inversion)]
            .map(|(k, factor)| vec3::scale(guests[k].direction(), factor * distances[k]));
        let clearance = vec3::distance(center, image) - inversion * radii[1 - own];
        // The force falls with the square of the distance, and the guest's own multipoles by about
        // a quarter for each degree.
        let decay = (clearance / radii[own]).max(1.0).ln();
        let coarse = ((exponent - 2.0 * decay) / (decay + 0.3)) as usize;
        let wanted = [coarse, coarse + 1 + coarse / 4][level as usize];
        wanted
            .min(GUEST_DEGREES[level as usize])
            .min(guests[own].degree)
    };
    let degrees = [0, 1].map(degree);
    // Degree `n` of a guest at the distance `d` couples to the host's degrees around `n / ln d`.
    // Each guest counts three degrees more: one for its force, and two for the width of that range.
    let fall = exponent + level.lead() + (degrees[0] + degrees[1] + 6) as f64;
    Bridge {
        guests: [0, 1].map(|k| Guest {
            degree: degrees[k],
            ..guests[k].clone()
        }),
        cutoff: (fall / (distances[0] * distances[1]).ln()) as usize,
    }
}
