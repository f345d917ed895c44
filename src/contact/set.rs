//! All contacts (close pairs) of a problem, and the potential that they add in each matrix–vector
//! product.
//!
//! The *global degrees* are the low degrees of a sphere that the system of all sites solves for.
//! A contact's *two-body charge* is the rest of each body's response to the other. Contacts are
//! solved either in *batches*, one in each SIMD lane, or *alone*.
//!
//! A *site* is a sphere or a point charge. In a distributed solve, the *neighbourhood* of a process
//! is its own sites together with the *ghosts*, which are copies of nearby sites of other
//! processes. In a serial solve it is just the sites.

use super::batch::Batches;
use super::bridges::Bridges;
use super::frames::{self, Aligned, Rotor, Scratch};
use super::free::{FreeEnd, FreeEnds};
use super::list::Arrangement;
use super::nodes::{Nodes, Sampling};
use super::orders::{Block, blocks, dot_blocks};
use super::pair::Pair;
use super::screened::Sum;
use super::tail::{Sources, Tail};
use super::tasks::{self, Method, Run, Task};
use super::{Contact, ContactList};
use crate::fmm::{Double, Single};
use crate::geometry::Halo;
use crate::harmonics::{Layout, greatest};
use crate::model::MediumResponse;
use crate::parallel::{self, PerThread, lazily};
use crate::simd::{Backend, dispatch};
use crate::vec3::Vec3;
use std::borrow::Cow;
use std::sync::{Arc, OnceLock};

const NO_FREE_CHARGE: &FreeEnds = &[None, None];

/// What patches and interior charges add to the contacts, whatever the multipoles are.
struct Driven {
    /// The fixed sources of each contact, if it has any.
    ends: Vec<Option<Box<FreeEnds>>>,
    /// The internal unit of potential.
    unit: f64,
    /// The potential on the sites while all multipoles are zero.
    potential: Vec<f64>,
    /// The energy while all multipoles are zero, summed over all processes.
    energy: f64,
}

/// The contacts of a discretisation, ready to be applied. If a contact joins sites of two
/// processes, both solve it, and each keeps what acts on its own site.
pub(crate) struct Contacts {
    pub(super) backend: Backend,
    pub(super) halo: Halo,
    /// The layout of this process's sites.
    pub(super) own: Arc<Layout>,
    /// The layout of the neighbourhood.
    layout: Arc<Layout>,
    pub(super) medium: Arc<MediumResponse>,
    /// The contacts, in the order of their `ContactList`.
    given: Arc<Vec<Contact>>,
    arrangement: Arc<Arrangement>,
    /// The matrices of the contacts that are solved alone, made on first use.
    pairs: OnceLock<Vec<Option<Box<Pair>>>>,
    pub(super) bridges: Bridges,
    driven: Option<Driven>,
}

impl Contacts {
    pub(crate) fn new(
        ContactList {
            list,
            halo,
            bridges,
            tolerance,
            arrangement,
        }: ContactList,
        (own, medium): (Arc<Layout>, Arc<MediumResponse>),
        backend: Backend,
    ) -> Self {
        let degrees = halo.records(&|site, all| all.push(own.degree(site) as f64));
        let layout = degrees.map_or(own.clone(), |all| {
            Arc::new(Layout::of(all.into_iter().map(|degree| degree as usize)))
        });
        let make = || Arc::new(Arrangement::new(&list, layout.spheres(), tolerance));
        let arrangement = lazily(&arrangement, make).clone();
        Self {
            backend,
            halo,
            own,
            layout,
            medium,
            given: list,
            arrangement,
            pairs: OnceLock::new(),
            bridges: Bridges::new(&bridges),
            driven: None,
        }
    }

    /// Contact `k` in the order of the [`Arrangement`].
    pub(super) fn contact(&self, k: usize) -> &Contact {
        &self.given[self.arrangement.order[k]]
    }

    pub(super) fn count(&self) -> usize {
        self.given.len()
    }

    fn of_task(&self, task: &Task) -> Vec<&Contact> {
        task.contacts.clone().map(|k| self.contact(k)).collect()
    }

    /// Adds the patches and interior charges of each end as fixed sources for its partner, in this
    /// `unit` of potential. All processes must call this together.
    pub(crate) fn drive(&mut self, unit: f64) {
        let has_any = |contact: &Contact| contact.ends.iter().any(|end| end.free.is_some());
        if !self.own.peers().any(self.given.iter().any(has_any)) {
            return;
        }
        let ends = parallel::map(self.count(), 1, |k| {
            has_any(self.contact(k))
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

    /// The window `W`, the share of a site's response at each degree that is left to the global
    /// system; `None` if the site has no contacts.
    #[inline]
    pub(crate) fn window(&self, site: usize) -> Option<&[f64]> {
        self.arrangement.windows[self.halo.place(site)].as_deref()
    }

    /// Extends a vector on the sites to the neighbourhood. All processes must call this together.
    pub(super) fn extend<'a>(&self, vector: &'a [f64]) -> Cow<'a, [f64]> {
        self.halo
            .records(&|site, all| all.extend(&vector[self.own.range(site)]))
            .map_or(Cow::Borrowed(vector), Cow::Owned)
    }

    fn factor(&self, k: usize, scratch: &mut Vec<Block>) -> Pair {
        Pair::new(
            self.backend,
            self.contact(k),
            self.arrangement.nodes[k].clone(),
            scratch,
        )
    }

    /// Builds and factorises, in parallel and only once, the matrices of the contacts that are
    /// solved alone.
    pub(super) fn factor_all(&self) {
        lazily(&self.pairs, || {
            let tasks = &self.arrangement.tasks;
            let is_alone = |k: usize| {
                tasks[tasks.partition_point(|task| task.contacts.end <= k)].method == Method::Alone
            };
            let scratch = PerThread::new(self.count().div_ceil(64));
            parallel::map(self.count(), 64, |k| {
                is_alone(k)
                    .then(|| Box::new(scratch.with(Vec::new, |scratch| self.factor(k, scratch))))
            })
        });
    }

    /// The factorised matrices of contact `k`. They are made anew unless `factor_all` kept them.
    pub(super) fn pair(&self, k: usize, scratch: &mut Vec<Block>) -> Cow<'_, Pair> {
        let kept = self.pairs.get().and_then(|pairs| pairs[k].as_deref());
        kept.map_or_else(|| Cow::Owned(self.factor(k, scratch)), Cow::Borrowed)
    }

    /// Adds the sums that `run` gives for each task to `output`, a vector on the sites. An
    /// approximate product leaves out the weak contacts.
    pub(super) fn sum<R: Send>(
        &self,
        is_approximate: bool,
        output: &mut [f64],
        run: &Run<'_, R>,
    ) -> Vec<R> {
        let tasks = &self.arrangement.tasks;
        let tasks = &tasks[..tasks.partition_point(|task| !(is_approximate && task.is_weak))];
        if !self.halo.exists() {
            return tasks::sum(tasks, (&self.layout, output), run);
        }
        let mut sums = vec![0.0; self.layout.dimension()];
        let results = tasks::sum(tasks, (&self.layout, &mut sums), run);
        self.own.for_each(output, |site, own| {
            own.iter_mut()
                .zip(&sums[self.layout.range(self.halo.place(site))])
                .for_each(|(own, sum)| *own += sum);
        });
        results
    }

    /// [`frames::transform`] of a task, for `multipoles` on the neighbourhood.
    pub(super) fn one_by_one<R>(
        &self,
        task: &Task,
        multipoles: &[f64],
        visit: &dyn Fn(usize, &mut Aligned, &mut Scratch) -> R,
    ) -> (Vec<f64>, Vec<R>) {
        frames::transform(
            (self.backend, task),
            (&self.of_task(task), &self.layout),
            multipoles,
            visit,
        )
    }

    /// [`Batches::run`] of a task, where `unit` is the size of the greatest multipole; `None` if
    /// the task's contacts are solved alone.
    pub(super) fn in_batches(
        &self,
        task: &Task,
        (multipoles, unit): (&[f64], f64),
        wants_forces: bool,
    ) -> Option<(Vec<f64>, Vec<Vec3>)> {
        let batches = Batches {
            task,
            contacts: &self.of_task(task),
            nodes: &self.arrangement.nodes[task.contacts.clone()],
            unit,
        };
        let of_site = &|site: usize| &multipoles[self.layout.range(site)];
        dispatch!(self.backend, |simd| match task.method {
            Method::Single => Some(batches.run(Single(simd), of_site, wants_forces)),
            Method::Double => Some(batches.run(Double(simd), of_site, wants_forces)),
            Method::Alone => None,
        })
    }

    /// Adds to `locals` the potential of the two-body charges that `multipoles` induce. An
    /// approximate product leaves out the weak contacts.
    pub(crate) fn add_potential(
        &self,
        multipoles: &[f64],
        is_approximate: bool,
        locals: &mut [f64],
    ) {
        self.factor_all();
        self.bridges
            .add_potential((&self.own, multipoles), is_approximate, locals);
        let multipoles = self.extend(multipoles);
        let unit = greatest(&multipoles);
        let visit = |k: usize, ends: &mut Aligned, Scratch { charges, .. }: &mut Scratch| {
            let pair = self.pair(k, charges);
            pair.induce(self.backend, (ends, NO_FREE_CHARGE), charges);
            pair.answer(self.backend, charges, (ends, NO_FREE_CHARGE));
        };
        self.sum(is_approximate, locals, &|task| {
            let batched = self.in_batches(task, (&multipoles, unit), false);
            batched.map_or_else(
                || self.one_by_one(task, &multipoles, &visit),
                |(sums, _)| (sums, Vec::new()),
            )
        });
    }

    /// Adds to `all` the multipoles of the two-body charges, up to the global degrees.
    pub(super) fn add_multipoles(&self, multipoles: &[f64], all: &mut [f64]) {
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
    pub(super) fn tail(&self, k: usize, side: usize, multipoles: &[f64]) -> Tail {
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

fn free_ends(contact: &Contact, nodes: &[Arc<Nodes>; 2], unit: f64) -> FreeEnds {
    [0, 1].map(|side| FreeEnd::new(contact, side, nodes, unit))
}
