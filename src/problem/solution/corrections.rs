//! What the two-body charges of close contacts add to a solution.

use super::Solved;
use crate::harmonics::Layout;
use crate::operators::contact::{Contacts, Response, Tail};
use crate::parallel::lazily;
use crate::problem::{Error, Item};
use crate::vec3::{self, Vec3};
use std::sync::OnceLock;

pub(super) struct Corrections {
    /// Their force on each site.
    pub(super) forces: Vec<Vec3>,
    /// Their share of the incident potential.
    pub(super) potential: Vec<f64>,
    /// The multipoles of the sites with theirs added, as far as the layout reaches.
    pub(super) multipoles: Vec<f64>,
    /// The rest, for both ends of each contact.
    tails: Vec<[OnceLock<Box<Tail>>; 2]>,
}

impl Corrections {
    pub(super) fn new(contacts: &Contacts, layout: &Layout, own: &[f64]) -> Self {
        let Response {
            forces,
            mut multipoles,
        } = contacts.respond(layout, own);
        layout.update(&mut multipoles, |added, k, _| added + own[k]);
        let mut potential = vec![0.0; own.len()];
        contacts.add_potential(layout, own, &mut potential);
        Self {
            forces,
            potential,
            multipoles,
            tails: contacts.list().iter().map(|_| Default::default()).collect(),
        }
    }
}

impl Solved {
    /// The multipoles of all charge, as far as the layout reaches.
    pub(super) fn complete(&self) -> &[f64] {
        self.contacts
            .as_ref()
            .map_or(&self.multipoles, |contacts| &contacts.multipoles)
    }

    /// The distance, in radii, within which the charge of a site beyond the layout can be felt.
    pub(super) fn tail_reach(&self, site: usize) -> f64 {
        let in_contact = self
            .discrete
            .contacts()
            .is_some_and(|contacts| !contacts.on(site).is_empty());
        let responds = self.planned().scene.ratio(site) != 1.0;
        if in_contact && responds {
            self.discrete
                .tolerance
                .powf(-1.0 / (self.layout().degree(site) + 2) as f64)
        } else {
            0.0
        }
    }

    /// The potential of that charge and its gradient, at `x` radii from the centre and not outside.
    pub(super) fn tails(&self, site: usize, x: Vec3, asker: Item) -> Result<(f64, Vec3), Error> {
        let mut sum = (0.0, [0.0; 3]);
        let Some((contacts, corrections)) = self.discrete.contacts().zip(self.contacts.as_ref())
        else {
            return Ok(sum);
        };
        for &(_, k, side) in contacts.on(site) {
            let tail = lazily(&corrections.tails[k][side], || {
                Box::new(contacts.tail(k, side, self.layout(), &self.multipoles))
            });
            let reason = "is asked for a value at the very surface of a sphere with a gap below about 1e-9 radii, which is not resolved";
            let (potential, gradient) = tail.at(x).ok_or(Error::Conflict {
                item: asker,
                reason,
            })?;
            sum = (sum.0 + potential, vec3::add(sum.1, gradient));
        }
        Ok(sum)
    }
}
