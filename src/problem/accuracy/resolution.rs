//! The degree of each sphere and the list of contacts: the first choice, and each refinement.

use super::convergence::Approach;
use crate::fmm::Neighbour;
use crate::harmonics::{Layout, MAX_DEGREE};
use crate::operators::contact::{Contact, End, window};
use crate::parallel;
use crate::problem::{Item, Problem};
use crate::vec3::{self, Vec3};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Neighbours count in the first choice up to this many times the sum of the radii.
const NEIGHBOURHOOD: f64 = 3.0;

/// The share of its degree that a sphere with a window resolves for bodies that are no contacts.
const WINDOW_SHARE: f64 = 0.55;

/// Contacts an angle `θ` apart on a sphere of degree `L` leak into each other through the window.
/// The error oscillates with `L`, under `LEAK · exp(−LEAK_DECAY · L θ)` in the worst cases found.
const LEAK: f64 = 3.5;
const LEAK_DECAY: f64 = 0.37;

/// Closer contacts than this, in radians, are left to the comparison of rounds.
const LEAST_ANGLE: f64 = 0.3;

/// The factor by which a round raises a degree.
const GROWTH: f64 = 4.0 / 3.0;

/// The highest first degree, which leaves room for one refinement.
const FIRST_DEGREE_LIMIT: usize = 180;

/// The highest order of a two-body charge, and the highest degree.
const ORDER_LIMIT: usize = 24;
const CUTOFF_LIMIT: f64 = 2e8;

/// Two bodies that are close enough for the one to set the degree of the other.
#[derive(Clone, Copy)]
struct Link {
    sites: [usize; 2],
    offset: Vec3,
    approach: Approach,
    /// The degree that each would need for the other, without a contact.
    needs: [f64; 2],
}

pub(super) struct Resolution<'a> {
    problem: &'a Problem,
    /// `ln(1 / accuracy)`, raised with each round.
    exponent: f64,
    degrees: Vec<usize>,
    /// Spheres whose degree is high enough for good.
    settled: Vec<bool>,
    /// Those that the last refinement could not raise in full.
    capped: Vec<usize>,
    contacts: Vec<Link>,
    /// The close pairs that are no contacts.
    others: Vec<Link>,
    /// The least angle between two contacts of each site, at most 1; `None` without contacts.
    angles: Vec<Option<f64>>,
    /// The sites that have several contacts, or a partner that has.
    crowded: Vec<bool>,
}

impl<'a> Resolution<'a> {
    pub(super) fn new(problem: &'a Problem, accuracy: f64) -> Self {
        let (scene, exponent) = (&problem.0.scene, -accuracy.min(1e-3).ln());
        // One refinement after this degree, the leak is down to half the accuracy.
        let windowed = ((exponent + (2.0 * LEAK).ln()) / LEAK_DECAY - 1.0) / GROWTH;
        let (mut degrees, links) = survey(problem, 0.5 * exponent + 0.7, WINDOW_SHARE * windowed);
        let hardness = |link: &Link| link.needs[0].max(link.needs[1]);
        let mut has_window = vec![false; scene.sites()];
        for link in links.iter().filter(|link| hardness(link) > 1.25 * windowed) {
            link.sites.iter().for_each(|&site| has_window[site] = true);
        }
        let is_contact = |link: &Link| {
            link.sites
                .iter()
                .all(|&site| has_window[site] || site >= scene.spheres.len())
        };
        let (contacts, others): (Vec<Link>, Vec<Link>) = links.into_iter().partition(is_contact);
        for (&site, &need) in others
            .iter()
            .flat_map(|link| link.sites.iter().zip(&link.needs))
        {
            degrees[site] = degrees[site].max(need.ceil() as usize);
        }

        let (angles, crowded) = angles(&contacts, scene.sites());
        for (site, sphere) in scene.spheres.iter().enumerate() {
            let mut degree = degrees[site] as f64;
            if let Some(angle) = angles[site] {
                degree = (degree / WINDOW_SHARE).max(if crowded[site] {
                    windowed / angle.max(LEAST_ANGLE)
                } else {
                    6.0
                });
            }
            if let Some(uneven) = &sphere.uneven {
                // Its own charge meets the neighbours' potential at first order.
                let own = uneven.significant_degree(Item::Sphere(site), sphere.radius, accuracy);
                degree = (1.5 * degree)
                    .max(4.0)
                    .min(FIRST_DEGREE_LIMIT as f64)
                    .max(own as f64);
            } else {
                degree = degree.clamp(
                    if scene.ratio(site) == 1.0 { 0.0 } else { 2.0 },
                    FIRST_DEGREE_LIMIT as f64,
                );
            }
            degrees[site] = degree.ceil() as usize;
        }
        degrees[scene.spheres.len()..].fill(1);
        let fixed = |site: usize| {
            scene.ratio(site) == 1.0
                && scene
                    .spheres
                    .get(site)
                    .is_none_or(|sphere| sphere.uneven.is_none())
        };
        let settled = (0..scene.sites()).map(fixed).collect();
        Self {
            problem,
            exponent,
            degrees,
            settled,
            capped: Vec::new(),
            contacts,
            others,
            angles,
            crowded,
        }
    }

    /// Raises the degrees that are not settled; false if some have reached the limit.
    pub(super) fn raise(&mut self) -> bool {
        self.exponent += 1.5;
        self.capped.clear();
        for (site, degree) in self
            .degrees
            .iter_mut()
            .enumerate()
            .filter(|(site, _)| !self.settled[*site])
        {
            // Two at least, since symmetry often empties every other degree.
            let raised = ((GROWTH * *degree as f64) as usize + 1)
                .max(*degree + 2)
                .min(MAX_DEGREE);
            if 5 * raised < 6 * *degree {
                self.capped.push(site);
            }
            *degree = raised;
        }
        self.capped.is_empty()
    }

    /// What the comparison of two rounds may miss, if the oscillating error is alike in both.
    pub(super) fn leak(&self) -> f64 {
        let spheres = (0..self.problem.spheres().len())
            .filter(|&site| self.crowded[site] && !self.settled[site]);
        let width = |site: usize| {
            self.degrees[site] as f64 * self.angles[site].unwrap_or(1.0).max(LEAST_ANGLE)
        };
        0.5 * LEAK * (-LEAK_DECAY * spheres.map(width).fold(f64::INFINITY, f64::min)).exp()
    }

    pub(super) fn capped(&self) -> impl Iterator<Item = usize> + '_ {
        self.capped.iter().copied()
    }

    /// Stops raising a site's degree; false if that was so already.
    pub(super) fn settle(&mut self, site: usize) -> bool {
        !std::mem::replace(&mut self.settled[site], true)
    }

    pub(super) fn discretise(&self) -> (Layout, Vec<Contact>) {
        let scene = &self.problem.0.scene;
        let contact = |link: &Link| {
            let (exponent, approaches) = (
                self.exponent + 4.0,
                [link.approach, link.approach.reversed()],
            );
            let degrees = link.sites.map(|site| {
                if site < scene.spheres.len() {
                    self.degrees[site]
                } else {
                    0
                }
            });
            let end = |side: usize| {
                let (site, Approach { radii, ratios, .. }) = (link.sites[side], approaches[side]);
                let window = if ratios[0] == 1.0 {
                    vec![1.0; degrees[side] + 1]
                } else {
                    window(degrees[side], self.angles[site].unwrap_or(1.0))
                };
                // Between conductors that touch, the cutoff grows with the rounds, and with it the
                // force if that is infinite.
                let needed = approaches[side].degree(exponent)
                    + 2.0
                        * (degrees[side] as f64)
                            .max(degrees[1 - side] as f64 * radii[0] / radii[1]);
                let cutoff = if needed.is_finite() {
                    needed.min(CUTOFF_LIMIT)
                } else {
                    exponent.powi(2) * (1.0 + radii[0] / radii[1])
                };
                End {
                    site,
                    radius: radii[0],
                    ratio: ratios[0],
                    window,
                    cutoff: cutoff.min(CUTOFF_LIMIT),
                }
            };
            let uneven = link.sites.iter().any(|&site| {
                scene
                    .spheres
                    .get(site)
                    .is_some_and(|sphere| sphere.uneven.is_some())
            });
            let highest = degrees[0].max(degrees[1]);
            let order = if uneven {
                highest
            } else {
                (0.25 * self.exponent) as usize + 2
            };
            let order = if link.sites.iter().any(|&site| site >= scene.spheres.len()) {
                0
            } else {
                order.min(ORDER_LIMIT)
            };
            Contact {
                ends: [0, 1].map(end),
                offset: link.offset,
                gap: link.approach.gap,
                order,
            }
        };
        (
            Layout::of(self.degrees.iter().copied()),
            self.contacts.iter().map(contact).collect(),
        )
    }

    /// Two conductors that touch although they are held at different potentials.
    pub(super) fn short_circuit(&self) -> Option<(Item, Item)> {
        let potential = |site: usize| self.problem.spheres().get(site)?.potential();
        let differ = |link: &&Link| {
            potential(link.sites[0])
                .zip(potential(link.sites[1]))
                .is_some_and(|(a, b)| a != b)
        };
        self.contacts
            .iter()
            .filter(differ)
            .find(|link| link.approach.gap == 0.0)
            .map(|link| self.items(link.sites))
    }

    /// A site and the neighbour that asks the most of it, or the site twice.
    pub(super) fn pair_of(&self, site: usize) -> (Item, Item) {
        let links = self
            .contacts
            .iter()
            .chain(&self.others)
            .filter(|link| link.sites.contains(&site));
        let hardest = links.max_by(|a, b| {
            a.needs[0]
                .max(a.needs[1])
                .total_cmp(&b.needs[0].max(b.needs[1]))
        });
        self.items(hardest.map_or([site; 2], |link| link.sites))
    }

    fn items(&self, sites: [usize; 2]) -> (Item, Item) {
        sites
            .map(|site| {
                site.checked_sub(self.problem.spheres().len())
                    .map_or(Item::Sphere(site), Item::PointCharge)
            })
            .into()
    }
}

/// The pairs in which a body needs a degree above `threshold`, and the degree that each site needs
/// for all its other neighbours.
fn survey(problem: &Problem, exponent: f64, threshold: f64) -> (Vec<usize>, Vec<Link>) {
    let (scene, arrangement) = (&problem.0.scene, &problem.0.placement.arrangement);
    let degrees: Vec<AtomicUsize> = (0..scene.sites()).map(|_| AtomicUsize::new(0)).collect();
    let visit = |links: &mut Vec<Link>, pair: Neighbour| {
        let (target, sites) = (
            arrangement.sites().balls()[pair.target],
            [pair.source, pair.target],
        );
        let (offset, (gap, rounding)) = (
            vec3::sub(target.center, pair.ball.center),
            arrangement.gap(&pair),
        );
        if pair.source >= scene.spheres.len() || !arrangement.counts(&pair) {
            return;
        }
        let gap = if gap <= rounding { 0.0 } else { gap };
        let approach = Approach {
            radii: [pair.ball.radius, target.radius],
            ratios: sites.map(|site| scene.ratio(site)),
            gap,
        };
        let needs = [
            approach.degree(exponent),
            approach.reversed().degree(exponent),
        ];
        if needs[0].max(needs[1]) > threshold {
            links.push(Link {
                sites,
                offset,
                approach,
                needs,
            });
        } else {
            sites.iter().zip(needs).for_each(|(&site, need)| {
                _ = degrees[site].fetch_max(need.ceil() as usize, Ordering::Relaxed)
            });
        }
    };
    let links = arrangement
        .geometry
        .fold_neighbours(NEIGHBOURHOOD, visit, parallel::concatenate);
    (
        degrees.into_iter().map(AtomicUsize::into_inner).collect(),
        links,
    )
}

/// For each site, the least angle between its contacts, and whether it or a partner has several.
fn angles(contacts: &[Link], sites: usize) -> (Vec<Option<f64>>, Vec<bool>) {
    let arm = |link: &Link, side: usize| {
        (
            link.sites[side],
            vec3::scale(link.offset, [1.0, -1.0][side] / vec3::norm(link.offset)),
        )
    };
    let mut arms: Vec<(usize, Vec3)> = contacts
        .iter()
        .flat_map(|link| [arm(link, 0), arm(link, 1)])
        .collect();
    arms.sort_by(|a, b| a.0.cmp(&b.0).then(a.1[0].total_cmp(&b.1[0])));
    let (mut angles, mut several) = (vec![None; sites], vec![false; sites]);
    for arms in arms.chunk_by(|a, b| a.0 == b.0) {
        // The chord stands in for the angle. Sorted along x, only nearby arms need be compared.
        let mut least = 1.0_f64;
        for (k, (_, arm)) in arms.iter().enumerate() {
            let reach = arm[0] + least;
            let nearby = arms[k + 1..].iter().take_while(|other| other.1[0] < reach);
            least = nearby.fold(least, |least, other| {
                least.min(vec3::distance(*arm, other.1))
            });
        }
        (angles[arms[0].0], several[arms[0].0]) = (Some(least.max(0.1)), arms.len() > 1);
    }
    let mut crowded = several.clone();
    for link in contacts
        .iter()
        .filter(|link| link.sites.iter().any(|&site| several[site]))
    {
        link.sites.iter().for_each(|&site| crowded[site] = true);
    }
    (angles, crowded)
}
