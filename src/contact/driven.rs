//! The potential and the energy that patches and interior charges add through the contacts (close
//! pairs), whatever the multipoles are. They are computed once for each discretisation. `free.rs`
//! has the sources of one contact, and `mod.rs` defines the sites and the two-body charge.

use super::Contacts;
use super::frames::{Aligned, Scratch};
use super::free::{Driven, FreeEnds, NO_FREE_CHARGE, free_ends};
use super::orders::{blocks, dot_blocks};
use super::screened::Sum;
use crate::parallel;

impl Contacts {
    /// Adds the patches and interior charges of each end as fixed sources for its partner, in this
    /// `unit` of potential. All processes must call this together.
    pub(crate) fn drive(&mut self, unit: f64) {
        let has_any = |k: usize| self.contact(k).ends.iter().any(|end| end.free.is_some());
        if !self.own.peers().any((0..self.count()).any(has_any)) {
            return;
        }
        let ends = parallel::map(self.count(), 1, |k| {
            has_any(k)
                .then(|| Box::new(free_ends(self.contact(k), &self.arrangement.nodes[k], unit)))
        });
        let mut potential = vec![0.0; self.own.dimension()];
        let zeros = vec![0.0; self.layout.dimension()];
        let visit = |k: usize, aligned: &mut Aligned, Scratch { charges, .. }: &mut Scratch| {
            let (contact, Some(free)) = (self.contact(k), ends[k].as_deref()) else {
                return 0.0;
            };
            let pair = self.pair(k, charges);
            pair.induce(self.backend, (aligned, free), charges);
            pair.answer(self.backend, charges, (aligned, free));
            let mut energy = match free {
                [Some(first), Some(second)] => {
                    first.energy(contact, 0, &[second.line()], Sum::Potential)
                }
                _ => 0.0,
            };
            for (side, own) in free
                .iter()
                .enumerate()
                .filter_map(|(side, own)| Some((side, own.as_ref()?)))
            {
                for block in 0..blocks(contact.order) {
                    let induced = &charges[pair.places(1 - side, block)];
                    let potential = &own.on_nodes[block * induced.len()..];
                    energy += 0.5 * dot_blocks(induced, potential);
                }
            }
            self.share_of(contact) * energy
        };
        self.factor_all();
        let energies = self.sum(
            false,
            &mut potential,
            &|task| match ends[task.contacts.clone()].iter().any(Option::is_some) {
                true => self.one_by_one(task, &zeros, &visit),
                false => (vec![0.0; task.len()], Vec::new()),
            },
        );
        let [energy] = self.own.peers().sum([energies.iter().sum()]);
        self.driven = Some(Driven {
            ends,
            unit,
            potential,
            energy,
        });
    }

    /// The fixed sources of contact `k`.
    pub(super) fn free(&self, k: usize) -> &FreeEnds {
        self.driven
            .as_ref()
            .and_then(|driven| driven.ends[k].as_deref())
            .unwrap_or(NO_FREE_CHARGE)
    }

    /// The potential on the sites of the free charge at the contacts, and of the two-body charges
    /// that it induces.
    pub(crate) fn free_potential(&self) -> Option<&[f64]> {
        self.driven
            .as_ref()
            .map(|driven| driven.potential.as_slice())
    }

    /// The energy of the free charge at the contacts and of the two-body charges that it induces.
    pub(crate) fn free_energy(&self) -> f64 {
        self.driven.as_ref().map_or(0.0, |driven| driven.energy)
    }
}
