//! The list of contacts (close pairs) of a discretisation, and their `Arrangement`: the setup that
//! stays valid while the spheres move a little, so that time steps can reuse it.

use super::nodes::{Nodes, Sampling};
use super::tasks::{self, Method, Task};
use super::{Bridge, Contact, Window};
use crate::geometry::Halo;
use crate::parallel;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

/// The memory that every contact takes, for its description and its entry in a task. It is a round
/// figure, and enters only the estimate of a solve's memory.
const CONTACT_BYTES: f64 = 600.0;

/// The contacts of a discretisation. Neighbours in the list should be neighbours in space.
#[derive(Clone, Default)]
pub(crate) struct ContactList {
    pub(crate) list: Arc<Vec<Contact>>,
    /// The copies of other processes' sites. The `site` of each end is an index among this
    /// process's sites and those copies together.
    pub(crate) halo: Halo,
    /// The couplings of two small spheres through the high degrees of a large one.
    pub(crate) bridges: Vec<Bridge>,
    /// The tolerance of the solve, which limits the rounding error that a contact may have.
    pub(crate) tolerance: f64,
    /// The arrangement is made on first use, and clones share it. So a clone may change the
    /// offsets, gaps, radii and images of its contacts, and nothing else.
    pub(crate) arrangement: Arc<OnceLock<Arc<Arrangement>>>,
}

impl ContactList {
    /// The approximate memory that the contacts and bridges take in a solve.
    pub(crate) fn bytes(&self) -> f64 {
        let own = |contact: &Contact| match Method::of(contact, self.tolerance) {
            Method::Alone => CONTACT_BYTES + contact.bytes(),
            _ => CONTACT_BYTES,
        };
        let bridges = self.bridges.iter().map(Bridge::bytes);
        self.list.iter().map(own).chain(bridges).sum()
    }
}

/// The order of the contacts in a solve, their tasks and their nodes. Elsewhere, the index of a
/// contact refers to this order.
pub(crate) struct Arrangement {
    /// The index of each contact in its [`ContactList`].
    pub(super) order: Vec<usize>,
    /// The units of parallel work. Tasks of weak contacts come last, since approximate products
    /// leave them out.
    pub(super) tasks: Vec<Task>,
    /// For both ends of each contact, the degrees at which the pair's charge is sampled.
    pub(super) nodes: Vec<[Arc<Nodes>; 2]>,
    /// The window `W` of each site that has contacts: the share of its response at each degree that
    /// is left to the global system.
    pub(super) windows: Vec<Option<Arc<[f64]>>>,
}

impl Arrangement {
    /// Arranges contacts among this many `sites`. Similar ends share their nodes and windows.
    pub(super) fn new(list: &[Contact], sites: usize, tolerance: f64) -> Self {
        let (order, tasks) = tasks::deal(list, tolerance);
        let samplings = parallel::map(list.len(), 1024, |k| Sampling::of(&list[order[k]]));
        let (mut distinct, mut shares) = (BTreeMap::new(), BTreeMap::<Window, Arc<[f64]>>::new());
        let (mut windows, mut firsts) = (vec![None; sites], Vec::new());
        let mut kinds = Vec::with_capacity(list.len());
        for (&k, samplings) in order.iter().zip(samplings) {
            kinds.push([0, 1].map(|side| {
                let (end, sampling) = (&list[k].ends[side], samplings[side]);
                let window = || end.window.shares().into();
                windows[end.site]
                    .get_or_insert_with(|| shares.entry(end.window).or_insert_with(window).clone());
                *distinct
                    .entry((sampling, end.response.key()))
                    .or_insert_with(|| {
                        firsts.push((sampling, &end.response));
                        firsts.len() - 1
                    })
            }));
        }
        let nodes = parallel::map(firsts.len(), 16, |kind| {
            Arc::new(Nodes::new(firsts[kind].0, firsts[kind].1))
        });
        let shared = |kinds: [usize; 2]| kinds.map(|kind| nodes[kind].clone());
        Self {
            order,
            tasks,
            nodes: kinds.into_iter().map(shared).collect(),
            windows,
        }
    }
}
