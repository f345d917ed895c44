//! The two-body charges of a solution, each part of them made on first use.

use super::Contacts;
use super::action::Action;
use super::tail::{Profile, Tail};
use crate::parallel::lazily;
use crate::vec3::{self, Vec3};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// An end as its site, contact and side, with its tail.
type EndTail = ([usize; 3], OnceLock<Box<Tail>>);

/// Each method takes the multipoles `own` of the sites, which induce the charges.
pub(crate) struct ContactCharge {
    contacts: Arc<Contacts>,
    action: OnceLock<Action>,
    multipoles: OnceLock<Vec<f64>>,
    /// The sites' own multipoles with those of the ghosts, if there are any. They come with the former, so that no tail needs another process.
    extended: OnceLock<Vec<f64>>,
    /// Sorted.
    tails: OnceLock<Vec<EndTail>>,
}

impl ContactCharge {
    /// With their `action`, if it is known already.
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

    /// The multipoles of the sites with theirs added, and the `free` charge of each that only contacts feel, as far as the layout reaches.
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

    /// Whether a site has any.
    pub(crate) fn is_on(&self, site: usize) -> bool {
        self.contacts.window(site).is_some()
    }

    /// The partners' potential on a site beyond the layout, with a `profile`, and its gradient, at `x` radii from the
    /// centre and not outside. `None` where the gap is too narrow for that to be resolved.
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

    /// `Σ weight(ℓ) b_ℓm²` of that potential. Different contacts lie apart, so their products at such degrees are left out.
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
        let ends = lazily(&self.tails, || {
            let end = |end: usize| {
                (
                    [
                        self.contacts.contact(end / 2).ends[end % 2].site,
                        end / 2,
                        end % 2,
                    ],
                    OnceLock::new(),
                )
            };
            let mut ends: Vec<_> = (0..2 * self.contacts.count())
                .filter(|end| self.contacts.contact(end / 2).owns(end % 2))
                .map(end)
                .collect();
            ends.sort_unstable_by_key(|end| end.0);
            ends
        });
        let first = ends.partition_point(|end| end.0[0] < site);
        let ends = ends[first..].iter().take_while(move |end| end.0[0] == site);
        ends.map(move |&([_, k, side], ref tail)| {
            &**lazily(tail, || Box::new(self.contacts.tail(k, side, own)))
        })
    }
}
