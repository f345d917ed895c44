//! The degrees, contacts and tolerance of a solution and of its companion, and how they are refined.

use super::bridging;
use super::choice::{Choice, Demand, plain_design};
use super::level::Level;
use super::limit::Limit;
use super::link::{Link, RESONANT};
use super::links::Links;
use super::side::{self, Side};
use super::two_body::{self, TwoBody};
use crate::contact::{Bridge, ContactList, Guest};
use crate::geometry::Halo;
use crate::harmonics::Layout;
use crate::model::Item;
use crate::parallel;
use crate::problem::Problem;
use std::sync::Arc;

/// No exponent rises beyond that of rounding. Degrees still do.
const GREATEST_EXPONENT: f64 = 34.0;

/// The share of the accuracy that the first companion aims at, at 1e-2 and at 1e-4. The models are more cautious at high degrees.
/// At 0.7 and at 1, packed spheres need a second round.
const FIRST_AIMS: [f64; 2] = [0.5, 0.8];

/// The first tolerance over the accuracy, and the same where the forces of neutral spheres or the charges of resonant contacts
/// magnify a residual.
const TOLERANCE_SHARE: f64 = 0.25;
const SENSITIVE_SHARE: f64 = TOLERANCE_SHARE / 3.0;

/// The least and the most that one refinement adds to an exponent. A larger change says little of the rate.
const EXPONENT_STEPS: [f64; 2] = [0.5, 4.0];

/// Each refinement raises a degree by at least this factor, whatever the models say. So it ends at a limit, or at plain
/// degrees that are high enough.
const LEAST_GROWTH: f64 = 1.15;

/// The share by which the damping of a resonant pair may change under the same choices. Its leak
/// changes by half of that.
const DAMPING_SKIN: f64 = 0.2;

pub(super) struct Resolution {
    problem: Problem,
    pub(super) links: Links,
    /// For each site of this process.
    demands: Vec<Demand>,
    pub(super) choices: Vec<Choice>,
    /// For each place of the neighbourhood.
    sides: Vec<Side>,
    /// The indices of the links that are contacts, each with the coarsest level that has it.
    contacts: Vec<(usize, Level)>,
    /// The damping of each link when the choices were made, and whether it was joined.
    chosen_for: Vec<(f64, bool)>,
    /// The contacts of each level, if a path has asked to [keep](Self::keep_contacts) them.
    lists: Option<[ContactList; 2]>,
    pub(super) tolerance: f64,
    /// The companion's last [relaxation](super::companion), which is the guess for the next step; empty if there is none.
    pub(super) relaxation: Vec<f64>,
}

/// The exponent that a companion starts with.
fn first_exponent(accuracy: f64) -> f64 {
    let [loose, tight] = FIRST_AIMS;
    let aim = loose * (tight / loose).powf((0.5 * (1e-2 / accuracy).log10()).clamp(0.0, 1.0));
    -(aim * accuracy.min(0.03)).ln()
}

/// The degree that the models give each sphere of a companion without contacts; or two conductors that touch and are not joined.
pub(in crate::solve) fn plain_degrees(
    problem: &Problem,
    accuracy: f64,
) -> Result<Vec<f64>, [Item; 2]> {
    let exponent = first_exponent(accuracy);
    let links = Links::new(problem, exponent);
    if let Some(link) = links.list.iter().find(|link| link.is_short_circuit()) {
        return Err(link.items(problem));
    }
    let degree = |site: usize| {
        plain_design(&links, site, exponent, |_, _| true)
            .degree
            .ceil()
    };
    Ok(parallel::map(problem.spheres().len(), 256, degree))
}

impl Resolution {
    /// Where a solve starts. A step keeps the share `kept` of what an `earlier` resolution had to add to that.
    pub(super) fn new(problem: &Problem, accuracy: f64, earlier: Option<(&Self, f64)>) -> Self {
        let exponent = first_exponent(accuracy);
        let demand = |site: usize| {
            let known = earlier.and_then(|(old, kept)| Some((old.demands.get(site)?, kept)));
            known.map_or(
                Demand {
                    exponent,
                    degree: 0.0,
                },
                |(old, kept)| Demand {
                    exponent: exponent + kept * (old.exponent - exponent),
                    degree: kept * old.degree,
                },
            )
        };
        let mut resolution = Self {
            problem: problem.clone(),
            links: Links::new(problem, exponent),
            demands: (0..problem.balls().len()).map(demand).collect(),
            choices: Vec::new(),
            sides: Vec::new(),
            contacts: Vec::new(),
            chosen_for: Vec::new(),
            lists: None,
            tolerance: 0.0,
            relaxation: Vec::new(),
        };
        resolution.choose();
        let is_sensitive = resolution.any_contact(|link| link.is_resonant() || !link.is_charged);
        let first = (accuracy
            * if is_sensitive {
                SENSITIVE_SHARE
            } else {
                TOLERANCE_SHARE
            })
        .min(problem.settings().tolerance.unwrap_or(1.0))
        .min(if resolution.any_contact(Link::is_resonant) {
            1e-3
        } else {
            1.0
        });
        resolution.tolerance = earlier.map_or(first, |(old, kept)| {
            first * (old.tolerance / first).min(1.0).powf(kept)
        });
        resolution
    }

    /// Makes the choices and the list of contacts from the demands.
    fn choose(&mut self) {
        let links = &self.links;
        self.lists = None;
        self.chosen_for =
            Vec::from_iter(links.list.iter().map(|link| (link.damping, link.is_joined)));
        self.choices = parallel::map(self.demands.len(), 256, |site| {
            Choice::new(links, links.halo.place(site), self.demands[site])
        });
        let numbers = Vec::from_iter(self.choices.iter().map(Side::encode));
        self.sides = links
            .halo
            .extend(&numbers)
            .iter()
            .map(Side::decode)
            .collect();
        let levels = parallel::map(links.list.len(), 1024, |k| {
            side::first_level(&links.list[k], self.sides_of(&links.list[k]))
        });
        self.contacts = (0..)
            .zip(levels)
            .filter_map(|(k, level)| Some((k, level?)))
            .collect();
    }

    fn sides_of(&self, link: &Link) -> [&Side; 2] {
        link.sites.map(|place| &self.sides[place])
    }

    /// Keeps the degrees and contacts for a problem whose bodies have moved a little. That fails, and changes nothing, if
    /// a permittivity has changed, a resonant gap has changed by more than a little, the applied potential has outgrown a degree, or other processes have ghosts to renew.
    pub(super) fn follow(&mut self, problem: &Problem) -> bool {
        let permittivities = |problem: &'_ Problem| {
            Vec::from_iter(problem.spheres().iter().map(|sphere| sphere.permittivity))
        };
        if problem.length() != self.problem().length()
            || problem.peers().exist()
            || permittivities(problem) != permittivities(self.problem())
        {
            return false;
        }
        if problem.sampled().is_some_and(|expansions| {
            self.choices
                .iter()
                .enumerate()
                .any(|(site, choice)| choice.is_outgrown_by(expansions, site))
        }) {
            return false;
        }
        let patched = self.patched(problem);
        // Nothing else reads the links until a refinement does.
        if patched.is_none() || self.links.may_resonate() {
            let links = self.links.moved(problem);
            let is_alike = |(now, &(damping, is_joined)): (&Link, &(f64, bool))| {
                (now.damping - damping).abs() <= DAMPING_SKIN * now.damping
                    && now.is_joined == is_joined
                    || now.damping.min(damping) >= RESONANT
            };
            if !links.list.iter().zip(&self.chosen_for).all(is_alike) {
                return false;
            }
            self.links = links;
        }
        self.lists = patched;
        self.problem = problem.clone();
        true
    }

    /// The kept lists of contacts with the geometry of `problem`; `None` if more than that would change.
    fn patched(&mut self, problem: &Problem) -> Option<[ContactList; 2]> {
        let mut lists = self
            .lists
            .take()
            .filter(|lists| lists[1].bridges.is_empty())?;
        let [coarse, fine] = lists.each_mut().map(|own| Arc::make_mut(&mut own.list));
        let mut coarse = coarse.iter_mut();
        for (fine, &(k, level)) in fine.iter_mut().zip(&self.contacts) {
            let pair = self.links.pair_in(problem, k);
            let both = [
                Some(fine),
                (level == Level::Companion).then(|| coarse.next()).flatten(),
            ];
            for contact in both.into_iter().flatten() {
                two_body::follow(contact, &pair, problem)?;
            }
        }
        Some(lists)
    }

    /// Refines each site whose error has to fall by a factor `excess` above 1.
    pub(super) fn refine(&mut self, excess: &[f64]) {
        for ((demand, choice), &excess) in self.demands.iter_mut().zip(&self.choices).zip(excess) {
            if excess > 1.0 {
                demand.exponent = (demand.exponent
                    + excess.ln().clamp(EXPONENT_STEPS[0], EXPONENT_STEPS[1]))
                .min(GREATEST_EXPONENT);
                // The error of uneven charge may fall as slowly as the cube of the degree.
                let growth = if choice.has_pattern {
                    excess.cbrt().clamp(LEAST_GROWTH, 2.0)
                } else {
                    LEAST_GROWTH
                };
                demand.degree = growth * choice.degree(Level::Companion) as f64;
            }
        }
        if !(self.problem.peers().exist() || self.links.problem.is(&self.problem)) {
            self.links = self.links.moved(&self.problem);
        }
        self.relaxation.clear();
        self.choose();
    }

    /// Makes the lists of contacts last until the next refinement, with the nodes that their first solve gives them.
    pub(super) fn keep_contacts(&mut self) {
        if self.lists.is_none() {
            self.lists = Some(Level::BOTH.map(|level| self.contact_list(level)));
        }
    }

    pub(super) fn discretise(&self, level: Level) -> (Layout, ContactList) {
        let degrees = self.choices.iter().map(|choice| choice.degree(level));
        let contacts = match &self.lists {
            Some(lists) => lists[level as usize].clone(),
            None => self.contact_list(level),
        };
        (self.problem.layout(degrees), contacts)
    }

    fn contact_list(&self, level: Level) -> ContactList {
        let own = Vec::from_iter(
            self.contacts
                .iter()
                .filter(|contact| level == Level::Solution || contact.1 == level),
        );
        let list = parallel::map(own.len(), 1024, |k| {
            self.two_body(&self.links.list[own[k].0]).contact(level)
        });
        ContactList {
            list: list.into(),
            tolerance: self.tolerance,
            arrangement: Default::default(),
            halo: self.links.halo.clone(),
            bridges: (0..self.choices.len())
                .flat_map(|site| self.bridges(site, level))
                .collect(),
        }
    }

    /// Those among the guests of a site.
    fn bridges(&self, site: usize, level: Level) -> Vec<Bridge> {
        let Choice { span, exponent, .. } = self.choices[site];
        if span == 0.0 {
            return Vec::new();
        }
        let is_contact = |link: &Link| {
            side::first_level(link, self.sides_of(link))
                .is_some_and(|first| first == level || level == Level::Solution)
        };
        let links = self
            .links
            .of(site)
            .filter(|&(link, side)| link.is_with_guest(side) && is_contact(link));
        let guest = |(link, _)| {
            let contact = self.two_body(link).contact(level);
            let host = usize::from(contact.ends[1].site == site);
            Guest {
                degree: contact.ends[1 - host].window.degree,
                contact,
                host,
            }
        };
        bridging::bridges(&Vec::from_iter(links.map(guest)), span, exponent, level)
    }

    pub(super) fn problem(&self) -> &Problem {
        &self.problem
    }

    /// The problem with its ghosts, whose places the links have.
    pub(super) fn neighbourhood(&self) -> &Problem {
        &self.links.problem
    }

    pub(super) fn halo(&self) -> &Halo {
        &self.links.halo
    }

    /// On any process.
    pub(super) fn any_contact(&self, test: impl Fn(&Link) -> bool) -> bool {
        self.problem.peers().any(self.contact_links().any(test))
    }

    /// The pair with the greatest score on any process.
    pub(super) fn worst(&self, own: Option<(f64, [Item; 2])>) -> Option<[Item; 2]> {
        let own = own.map(|(score, pair)| (score, pair.map(Item::encode)));
        Some(self.problem.peers().best(own)?.map(Item::decode))
    }

    fn contact_links(&self) -> impl Iterator<Item = &Link> {
        self.contacts.iter().map(|&(k, _)| &self.links.list[k])
    }

    fn two_body<'a>(&'a self, link: &'a Link) -> TwoBody<'a> {
        TwoBody::new(self.neighbourhood(), link, self.sides_of(link))
    }

    /// The contacts that have reached a limit, each with that limit.
    pub(super) fn contact_limits(&self) -> impl Iterator<Item = (&Link, Limit)> {
        self.contact_links()
            .filter_map(|link| Some((link, self.two_body(link).limit()?)))
    }

    /// The conductors that touch each other or an electrode.
    pub(super) fn short_circuits(&self) -> impl Iterator<Item = &Link> {
        self.contact_links().filter(|link| link.is_short_circuit())
    }
}
