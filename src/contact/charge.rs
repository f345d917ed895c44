//! The two-body charges of a finished solution: their forces, their multipoles, and their *tails*,
//! which are the parts above the global degrees. Each is computed on first use. `mod.rs` defines
//! the two-body charge, the global degrees and the ends of a contact.

use super::Contacts;
use super::action::Action;
use super::tail::{Profile, Tail};
use crate::parallel::lazily;
use crate::vec3::{self, Vec3};
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

/// The site, the contact and the side of one end, with its tail.
type EndTail = ([usize; 3], OnceLock<Box<Tail>>);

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
