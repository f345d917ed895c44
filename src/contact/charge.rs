//! The two-body charges of a finished solution: their forces, their multipoles, and their *tails*,
//! which are the parts above the global degrees. Each is computed on first use. `mod.rs` defines
//! the two-body charge, the global degrees and the ends of a contact.

use super::Contacts;
use super::action::Action;
use super::frames::{Aligned, Rotor, Scratch};
use super::free::free_ends;
use super::nodes::{Nodes, Sampling};
use super::orders::{Block, blocks};
use super::pair::Pair;
use super::tail::{Profile, Sources, Tail};
use crate::parallel::lazily;
use crate::vec3::{self, Vec3};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// One end of a contact, with its tail.
struct EndTail {
    site: usize,
    contact: usize,
    side: usize,
    tail: OnceLock<Box<Tail>>,
}

/// The two-body charges of all contacts. The argument `own` of the methods is the vector of the
/// sites' global multipoles, which induce these charges.
pub(crate) struct ContactCharge {
    contacts: Arc<Contacts>,
    action: OnceLock<Action>,
    multipoles: OnceLock<Vec<f64>>,
    /// The multipoles `own`, extended by those of other processes' neighbouring sites if there are
    /// any. This is set together with `multipoles`, so that no tail needs communication later.
    extended: OnceLock<Vec<f64>>,
    /// The ends, sorted by site.
    tails: OnceLock<Vec<EndTail>>,
}

impl ContactCharge {
    /// The `action` (the charges' potential, forces and torques) may be given if it is known.
    pub(crate) fn new(contacts: Arc<Contacts>, action: Option<Action>) -> Self {
        Self {
            tails: OnceLock::new(),
            contacts,
            action: action.map_or_else(OnceLock::new, OnceLock::from),
            multipoles: OnceLock::new(),
            extended: OnceLock::new(),
        }
    }

    pub(crate) fn action(&self, own: &[f64]) -> &Action {
        lazily(&self.action, || self.contacts.act(own))
    }

    /// The total multipoles up to the global degrees: `own`, plus those of the two-body charges,
    /// plus the `free` charge of each site that only its contacts feel.
    pub(crate) fn multipoles<'a>(
        &self,
        own: &[f64],
        free: impl Fn(usize) -> &'a [f64] + Sync,
    ) -> &[f64] {
        lazily(&self.multipoles, || {
            if let Cow::Owned(extended) = self.contacts.extend(own) {
                self.extended.get_or_init(|| extended);
            }
            let mut multipoles = own.to_vec();
            self.contacts.add_multipoles(own, &mut multipoles);
            self.contacts.own.for_each(&mut multipoles, |site, all| {
                all.iter_mut()
                    .zip(free(site))
                    .for_each(|(all, free)| *all += free);
            });
            multipoles
        })
        .as_slice()
    }

    /// Whether a site has any two-body charge.
    pub(crate) fn is_on(&self, site: usize) -> bool {
        self.contacts.window(site).is_some()
    }

    /// The partners' potential on a site above its global degrees, with each degree weighted by
    /// `profile`, and its gradient. The point `x` is in radii from the centre, with `|x| ≤ 1`.
    /// `None` where the gap is too narrow for the potential to be resolved.
    pub(crate) fn tails(
        &self,
        site: usize,
        own: &[f64],
        x: Vec3,
        profile: Profile<'_>,
    ) -> Option<(f64, Vec3)> {
        self.tails_on(site, own)
            .try_fold((0.0, [0.0; 3]), |sum, tail| {
                let (potential, gradient) = tail.at(x, profile)?;
                Some((sum.0 + potential, vec3::add(sum.1, gradient)))
            })
    }

    /// `Σ weight(ℓ) b_ℓm²` over the coefficients `b` of the potential that `tails` sums. Different
    /// contacts lie apart, so their cross terms at such degrees are left out.
    pub(crate) fn tail_power(
        &self,
        site: usize,
        own: &[f64],
        weight: &dyn Fn(usize) -> f64,
    ) -> f64 {
        self.tails_on(site, own)
            .map(|tail| tail.power(weight))
            .sum()
    }

    fn tails_on<'a>(&'a self, site: usize, own: &'a [f64]) -> impl Iterator<Item = &'a Tail> {
        let site = self.contacts.halo.place(site);
        let own = self.extended.get().map_or(own, Vec::as_slice);
        let ends = lazily(&self.tails, || self.contacts.ends_by_site());
        let first = ends.partition_point(|end| end.site < site);
        let ends = ends[first..].iter().take_while(move |end| end.site == site);
        ends.map(move |end| {
            let make = || Box::new(self.contacts.tail(end.contact, end.side, own));
            &**lazily(&end.tail, make)
        })
    }
}

impl Contacts {
    /// The ends whose charge counts, sorted by site, and as yet without their tails.
    fn ends_by_site(&self) -> Vec<EndTail> {
        let mut ends: Vec<_> = (0..self.count())
            .flat_map(|k| [(k, 0), (k, 1)])
            .filter(|&(k, side)| self.contact(k).owns(side))
            .map(|(k, side)| EndTail {
                site: self.contact(k).ends[side].site,
                contact: k,
                side,
                tail: OnceLock::new(),
            })
            .collect();
        ends.sort_unstable_by_key(|end| (end.site, end.contact, end.side));
        ends
    }

    /// Adds to `all` the multipoles of the two-body charges, up to the global degrees.
    fn add_multipoles(&self, multipoles: &[f64], all: &mut [f64]) {
        let visit = |k: usize, ends: &mut Aligned, scratch: &mut Scratch| {
            let Scratch {
                charges,
                ends: variables,
            } = scratch;
            let pair = self.pair(k, charges);
            variables.clone_from(ends);
            pair.induce(self.backend, (variables, self.free(k)), charges);
            let mut induced = vec![Block::default(); blocks(self.contact(k).order)];
            for (side, (end, own)) in self.contact(k).ends.iter().zip(ends).enumerate() {
                let sources = Sources::new(
                    self.contact(k),
                    (&pair, self.free(k)),
                    side,
                    variables,
                    charges,
                );
                own.fill(Block::default());
                let shares = self.arrangement.windows[end.site]
                    .as_deref()
                    .into_iter()
                    .flatten()
                    .take(end.degree() + 1);
                for (l, share) in shares.enumerate().filter(|(_, share)| **share < 1.0) {
                    sources.potential(l, (share - 1.0) * end.response.at(l as f64), &mut induced);
                    let places = own[l..].iter_mut().step_by(end.degree() + 1);
                    places
                        .zip(&induced)
                        .for_each(|(own, induced)| *own = *induced);
                }
            }
        };
        let multipoles = self.extend(multipoles);
        self.sum(false, all, &|task| {
            self.one_by_one(task, &multipoles, &visit)
        });
    }

    /// The partner's potential on one end of contact `k` above the global degrees, which induces
    /// the two-body charge there. `multipoles` is a vector on the neighbourhood.
    fn tail(&self, k: usize, side: usize, multipoles: &[f64]) -> Tail {
        let (mut rotor, mut charges) = (Rotor::new(self.backend), Vec::new());
        rotor.read(&[self.contact(k)], &self.layout, multipoles);
        let contact = self.contact(k).refined();
        let nodes = [0, 1].map(|side| {
            Arc::new(Nodes::new(
                Sampling::of(&contact)[side],
                &contact.ends[side].response,
            ))
        });
        let free = free_ends(
            &contact,
            &nodes,
            self.driven.as_ref().map_or(1.0, |driven| driven.unit),
        );
        let pair = Pair::new(self.backend, &contact, nodes, &mut charges);
        pair.induce(self.backend, (&mut rotor.aligned[0], &free), &mut charges);
        Tail::new(&Sources::new(
            &contact,
            (&pair, &free),
            side,
            &rotor.aligned[0],
            &charges,
        ))
    }
}
