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
use super::frames::{self, Aligned, Scratch};
use super::free::{Driven, NO_FREE_CHARGE};
use super::list::Arrangement;
use super::orders::Block;
use super::pair::Pair;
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

/// The contacts of a discretisation, ready to be applied. If a contact joins sites of two
/// processes, both solve it, and each keeps what acts on its own site.
pub(crate) struct Contacts {
    pub(super) backend: Backend,
    pub(super) halo: Halo,
    /// The layout of this process's sites.
    pub(super) own: Arc<Layout>,
    /// The layout of the neighbourhood.
    pub(super) layout: Arc<Layout>,
    pub(super) medium: Arc<MediumResponse>,
    /// The contacts, in the order of their `ContactList`.
    given: Arc<Vec<Contact>>,
    pub(super) arrangement: Arc<Arrangement>,
    /// The matrices of the contacts that are solved alone, made on first use.
    pairs: OnceLock<Vec<Option<Box<Pair>>>>,
    pub(super) bridges: Bridges,
    pub(super) driven: Option<Driven>,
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
}
