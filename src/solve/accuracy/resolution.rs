//! A *resolution*: the degrees, contacts and tolerance of a solution and of its coarser
//! *companion*, and how they are refined.
//!
//! Each *site* (sphere or point charge) has a `Demand`, whose *exponent* `X` asks for an error of
//! `exp(−X)`. The models turn that into a `Choice` of degrees and windows. The choices of two
//! neighbours then decide whether their *link* is a *contact*, which is solved as a two-body
//! problem. Refinement raises the demands and chooses again.
//!
//! In a distributed solve, the *neighbourhood* is the sites of this process together with *ghosts*,
//! the copies of nearby sites of other processes. A *place* is an index in it.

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

/// The greatest exponent, at which the error is that of rounding. Degrees can still rise after it.
const GREATEST_EXPONENT: f64 = 34.0;

/// The share of the accuracy that the first companion aims at, for accuracies of 1e-2 and 1e-4. The
/// second is greater because the models are more cautious at high degrees. With the shares 0.7 and
/// 1 instead, packed spheres need a second round.
const FIRST_AIMS: [f64; 2] = [0.5, 0.8];

/// The share of the accuracy that is set aside for the error of the far field, and so the first
/// tolerance. The solution and its companion have that error in common, so their change does not
/// show it. A quarter costs less than one digit of the iteration, and less than one degree.
pub(super) const RESERVE: f64 = 0.25;

/// Replaces `RESERVE` as the first tolerance where a residual is magnified: by the forces of neutral
/// spheres, or by the charges of resonant contacts. The companion would show the magnified error,
/// and a second round costs more than this half digit.
const SENSITIVE_SHARE: f64 = RESERVE / 3.0;

/// The loosest tolerance with a resonant contact. Its least eigenvalue may be a few thousandths, and
/// an iteration that stops earlier need not have seen that mode at all.
const RESONANT_TOLERANCE: f64 = 1e-3;

/// A coarser accuracy starts from the degrees for this one. The models are asymptotic, and below
/// about degree 2 they say nothing.
const COARSEST_START: f64 = 0.03;

/// The least and the most that one refinement adds to an exponent. A larger measured change says
/// little about the rate of convergence, and a smaller step would leave most degrees as they are.
const EXPONENT_STEPS: [f64; 2] = [0.5, 4.0];

/// Each refinement raises a degree by at least this factor, whatever the models say. So refinement
/// always ends, either at a limit or at global degrees that are high enough by themselves.
const LEAST_GROWTH: f64 = 1.15;

/// The share by which the `Link::damping` of a resonant pair may change before the choices are made
/// again. The error that the window causes changes by half of that share.
const DAMPING_SKIN: f64 = 0.2;

pub(super) struct Resolution {
    problem: Problem,
    pub(super) links: Links,
    /// What is asked of each site of this process.
    demands: Vec<Demand>,
    pub(super) choices: Vec<Choice>,
    /// What the contacts need of each choice, for each place of the neighbourhood.
    sides: Vec<Side>,
    /// The indices of the links that are contacts, each with the coarsest level that has it.
    contacts: Vec<(usize, Level)>,
    /// The damping of each link when the choices were made, and whether it was joined.
    chosen_for: Vec<(f64, bool)>,
    /// The contacts of each level, if a stepper has asked to [keep](Self::keep_contacts) them.
    lists: Option<[ContactList; 2]>,
    pub(super) tolerance: f64,
    /// The companion's last [relaxation](super::companion), which is the guess for the next step;
    /// empty if there is none.
    pub(super) relaxation: Vec<f64>,
}

/// The exponent that a companion starts with.
fn first_exponent(accuracy: f64) -> f64 {
    let [loose, tight] = FIRST_AIMS;
    let aim = loose * (tight / loose).powf((0.5 * (1e-2 / accuracy).log10()).clamp(0.0, 1.0));
    -(aim * accuracy.min(COARSEST_START)).ln()
}

/// The degree that the models give each sphere of a companion without contacts. The error names two
/// conductors that touch and may differ in potential.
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
    /// The resolution of the first round. In a stepper, it keeps the share `kept` of the refinement
    /// that an `earlier` resolution needed.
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
        let share = if is_sensitive {
            SENSITIVE_SHARE
        } else {
            RESERVE
        };
        let mut first = (share * accuracy).min(problem.settings().tolerance.unwrap_or(1.0));
        if resolution.any_contact(Link::is_resonant) {
            first = first.min(RESONANT_TOLERANCE);
        }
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

    /// Keeps the degrees and contacts for a problem whose bodies have moved a little. Returns
    /// `false`, with the choices unchanged, if the unit of length or a permittivity has changed, if
    /// the damping of a resonant link has changed by more than `DAMPING_SKIN` or its conductors
    /// have been joined or parted, if the applied potential needs a higher degree, or if the solve
    /// is distributed, since its ghosts would have to be renewed.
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
        // Otherwise the links can stay stale, since only a refinement reads them.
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

    /// The kept lists of contacts, updated to the geometry of `problem`. `None` if no lists are
    /// kept, if they have bridges, or if more than the geometry may have changed.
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

    /// Keeps the lists of contacts until the next refinement, so that later steps reuse the nodes
    /// (see `contact/nodes.rs`) from their first solve.
    pub(super) fn keep_contacts(&mut self) {
        if self.lists.is_none() {
            self.lists = Some(Level::BOTH.map(|level| self.contact_list(level)));
        }
    }

    /// The degrees and the contacts of the companion or of the solution.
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

    /// The bridges among the guests (far smaller neighbours) of a site.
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

    /// The problem with its ghosts. The sites of the links are indices in it.
    pub(super) fn neighbourhood(&self) -> &Problem {
        &self.links.problem
    }

    pub(super) fn halo(&self) -> &Halo {
        &self.links.halo
    }

    /// Whether any contact on any process passes the `test`.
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

    /// The contacts at which a conductor touches another or an electrode, and may differ from it in
    /// potential.
    pub(super) fn short_circuits(&self) -> impl Iterator<Item = &Link> {
        self.contact_links().filter(|link| link.is_short_circuit())
    }
}
