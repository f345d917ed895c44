//! All contacts of a problem, and their share of each product.

use super::bridges::Bridges;
use super::frames::{Aligned, Frames, Rotor, Scratch};
use super::free::{FreeEnd, FreeEnds};
use super::line::Sum;
use super::nodes::{Nodes, Sampling};
use super::orders::{Block, blocks};
use super::pair::Pair;
use super::tail::{Sources, Tail};
use super::{Bridge, Contact, Window};
use crate::geometry::Halo;
use crate::harmonics::{Layout, dot};
use crate::model::MediumResponse;
use crate::parallel::{self, PerThread, lazily};
use crate::simd::Backend;
use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

const NO_FREE_CHARGE: &FreeEnds = &[None, None];

/// What patches and interior charges add to the contacts, whatever the multipoles are.
struct Driven {
    /// For each contact.
    ends: Vec<Option<Box<FreeEnds>>>,
    /// The internal unit of potential.
    unit: f64,
    /// The potential on the sites, and the energy, while all multipoles are zero.
    potential: Vec<f64>,
    energy: f64,
}

/// The contacts of a discretisation. Neighbours in the list should be neighbours in space.
#[derive(Default)]
pub(crate) struct ContactList {
    pub(crate) list: Vec<Contact>,
    /// The sites of their ends are places in its neighbourhood.
    pub(crate) halo: Halo,
    pub(crate) bridges: Vec<Bridge>,
}

impl ContactList {
    /// Roughly the memory that they take in a solve.
    pub(crate) fn bytes(&self) -> f64 {
        self.list
            .iter()
            .map(Contact::bytes)
            .chain(self.bridges.iter().map(Bridge::bytes))
            .sum()
    }
}

/// Both processes of a contact between two solve it, and each keeps what acts on its own site.
pub(crate) struct Contacts {
    pub(super) backend: Backend,
    pub(super) halo: Halo,
    /// That of the sites, and that of the neighbourhood.
    pub(super) own: Arc<Layout>,
    layout: Arc<Layout>,
    pub(super) medium: Arc<MediumResponse>,
    pub(super) list: Vec<Contact>,
    nodes: Vec<[Arc<Nodes>; 2]>,
    /// Kept from the first product on. Forces alone use each only once.
    pairs: OnceLock<Vec<Pair>>,
    frames: Frames,
    pub(super) bridges: Bridges,
    /// `W` of each site that has contacts.
    windows: Vec<Option<Arc<[f64]>>>,
    driven: Option<Driven>,
}

impl Contacts {
    pub(crate) fn new(
        ContactList {
            mut list,
            halo,
            bridges,
        }: ContactList,
        (own, medium): (Arc<Layout>, Arc<MediumResponse>),
        backend: Backend,
    ) -> Self {
        let degrees = halo.records(&|site, all| all.push(own.degree(site) as f64));
        let layout = degrees.map_or(own.clone(), |all| {
            Arc::new(Layout::of(all.into_iter().map(|degree| degree as usize)))
        });
        list.sort_by_key(|contact| contact.is_weak);
        let frames = Frames::new(backend, &layout, &mut list);
        let (mut distinct, mut shares) = (BTreeMap::new(), BTreeMap::<Window, Arc<[f64]>>::new());
        let mut windows = vec![None; layout.spheres()];
        let mut kinds = Vec::with_capacity(list.len());
        for (contact, samplings) in list
            .iter()
            .zip(parallel::map(list.len(), 1024, |k| Sampling::of(&list[k])))
        {
            kinds.push([0, 1].map(|side| {
                let (next, response) = (distinct.len(), &contact.ends[side].response);
                distinct
                    .entry((samplings[side], response.key()))
                    .or_insert((next, response))
                    .0
            }));
            for end in &contact.ends {
                windows[end.site].get_or_insert_with(|| {
                    shares
                        .entry(end.window)
                        .or_insert_with(|| end.window.shares().into())
                        .clone()
                });
            }
        }
        let mut distinct = Vec::from_iter(distinct);
        distinct.sort_unstable_by_key(|&(_, (kind, _))| kind);
        let nodes = parallel::map(distinct.len(), 16, |kind| {
            let ((sampling, _), (_, response)) = distinct[kind];
            Arc::new(Nodes::new(sampling, response))
        });
        let nodes: Vec<_> = kinds
            .into_iter()
            .map(|kinds| kinds.map(|kind| nodes[kind].clone()))
            .collect();
        Self {
            backend,
            halo,
            own,
            layout,
            medium,
            list,
            nodes,
            pairs: OnceLock::new(),
            frames,
            bridges: Bridges::new(&bridges),
            windows,
            driven: None,
        }
    }

    /// Lets the partners feel the free charge of the ends, in this `unit` of potential. All processes call this together.
    pub(crate) fn drive(&mut self, unit: f64) {
        let has_any = |contact: &Contact| contact.ends.iter().any(|end| end.free.is_some());
        if !self.own.peers().any(self.list.iter().any(has_any)) {
            return;
        }
        let ends = parallel::map(self.list.len(), 1, |k| {
            has_any(&self.list[k]).then(|| Box::new(free_ends(&self.list[k], &self.nodes[k], unit)))
        });
        let (pairs, mut potential) = (self.pairs(), vec![0.0; self.own.dimension()]);
        let zeros = vec![0.0; self.layout.dimension()];
        let energies = self.transform(
            (&self.list, &zeros),
            &mut potential,
            |k, aligned, Scratch { charges, .. }| {
                let (contact, pair, Some(free)) = (&self.list[k], &pairs[k], ends[k].as_deref())
                else {
                    return 0.0;
                };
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
                        energy += 0.5
                            * dot(
                                bytemuck::cast_slice(induced),
                                bytemuck::cast_slice(potential),
                            );
                    }
                }
                self.share_of(contact) * energy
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

    /// The potential on the sites of the free charge at the contacts, and of the two-body charges that it induces.
    pub(crate) fn free_potential(&self) -> Option<&[f64]> {
        self.driven
            .as_ref()
            .map(|driven| driven.potential.as_slice())
    }

    /// The energy of those charges among themselves.
    pub(crate) fn free_energy(&self) -> f64 {
        self.driven.as_ref().map_or(0.0, |driven| driven.energy)
    }

    /// `W` for each degree of a site; `None` if it has no contacts.
    #[inline]
    pub(crate) fn window(&self, site: usize) -> Option<&[f64]> {
        self.windows[self.halo.place(site)].as_deref()
    }

    /// A vector on the sites, with the parts of the ghosts. All processes call this together.
    pub(super) fn extend<'a>(&self, vector: &'a [f64]) -> Cow<'a, [f64]> {
        self.halo
            .records(&|site, all| all.extend(&vector[self.own.range(site)]))
            .map_or(Cow::Borrowed(vector), Cow::Owned)
    }

    fn factor(&self, k: usize, scratch: &mut Vec<Block>) -> Pair {
        Pair::new(self.backend, &self.list[k], self.nodes[k].clone(), scratch)
    }

    fn pairs(&self) -> &[Pair] {
        lazily::<Vec<_>>(&self.pairs, || {
            let scratch = PerThread::new(self.list.len().div_ceil(64));
            parallel::map(self.list.len(), 64, |k| {
                scratch.with(Vec::new, |scratch| self.factor(k, scratch))
            })
        })
    }

    pub(super) fn pair(&self, k: usize, scratch: &mut Vec<Block>) -> Cow<'_, Pair> {
        self.pairs.get().map_or_else(
            || Cow::Owned(self.factor(k, scratch)),
            |pairs| Cow::Borrowed(&pairs[k]),
        )
    }

    /// [`Frames::transform`] of `list`, from a vector on the neighbourhood to one on the sites.
    pub(super) fn transform<R: Send>(
        &self,
        (list, multipoles): (&[Contact], &[f64]),
        output: &mut [f64],
        visit: impl Fn(usize, &mut Aligned, &mut Scratch) -> R + Sync,
    ) -> Vec<R> {
        if !self.halo.exists() {
            return self
                .frames
                .transform((list, &self.layout), multipoles, output, &visit);
        }
        let mut sums = vec![0.0; multipoles.len()];
        let results = self
            .frames
            .transform((list, &self.layout), multipoles, &mut sums, &visit);
        self.own.for_each(output, |site, own| {
            own.iter_mut()
                .zip(&sums[self.layout.range(self.halo.place(site))])
                .for_each(|(own, sum)| *own += sum);
        });
        results
    }

    /// Adds to `locals` the potential of the two-body charges that `multipoles` induce. An
    /// approximate product leaves out the weak contacts.
    pub(crate) fn add_potential(
        &self,
        multipoles: &[f64],
        is_approximate: bool,
        locals: &mut [f64],
    ) {
        let list = &self.list[..self
            .list
            .partition_point(|contact| !(is_approximate && contact.is_weak))];
        let pairs = self.pairs();
        self.bridges
            .add_potential((&self.own, multipoles), is_approximate, locals);
        self.transform(
            (list, &self.extend(multipoles)),
            locals,
            |k, ends, scratch| {
                pairs[k].induce(self.backend, (ends, NO_FREE_CHARGE), &mut scratch.charges);
                pairs[k].answer(self.backend, &scratch.charges, (ends, NO_FREE_CHARGE));
            },
        );
    }

    /// Adds to `all` the multipoles of those charges, as far as the layout reaches.
    pub(super) fn add_multipoles(&self, multipoles: &[f64], all: &mut [f64]) {
        self.transform(
            (&self.list, &self.extend(multipoles)),
            all,
            |k,
             ends,
             Scratch {
                 charges,
                 ends: variables,
             }| {
                let pair = self.pair(k, charges);
                variables.clone_from(ends);
                pair.induce(self.backend, (variables, self.free(k)), charges);
                let mut induced = vec![Block::default(); blocks(self.list[k].order)];
                for (side, (end, own)) in self.list[k].ends.iter().zip(ends).enumerate() {
                    let sources = Sources::new(
                        &self.list[k],
                        (&pair, self.free(k)),
                        side,
                        variables,
                        charges,
                    );
                    own.fill(Block::default());
                    let shares = self.windows[end.site]
                        .as_deref()
                        .into_iter()
                        .flatten()
                        .take(end.degree() + 1);
                    for (l, share) in shares.enumerate().filter(|(_, share)| **share < 1.0) {
                        sources.potential(
                            l,
                            (share - 1.0) * end.response.at(l as f64),
                            &mut induced,
                        );
                        let places = own[l..].iter_mut().step_by(end.degree() + 1);
                        places
                            .zip(&induced)
                            .for_each(|(own, induced)| *own = *induced);
                    }
                }
            },
        );
    }

    /// What induces the two-body charge of one end beyond the layout's degree, from a vector on the neighbourhood.
    pub(super) fn tail(&self, k: usize, side: usize, multipoles: &[f64]) -> Tail {
        let (mut rotor, mut charges) = (Rotor::new(self.backend), Vec::new());
        rotor.read(&self.list[k..=k], &self.layout, multipoles);
        let contact = self.list[k].refined();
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
