//! The interaction list of a block of up to sixteen targets, one in each lane of a vector.
//!
//! Its translations are sorted into *runs* of equal orders and precision, so that the kernel can
//! take each run as a batch. A translation is either broadcast from one source to several lanes, or
//! *paired*, which means that it has a single target. Its *orders* are the highest degrees kept on
//! the source and on the target.

use crate::fmm::kernel::{Orders, Units};
use crate::simd::{LANES, Mask};

/// The floating-point precision of a translation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Precision {
    Double,
    Single,
    /// Single precision without the monopole, which has its own translation in double precision.
    SingleRest,
    /// Single precision, except for the monopole's potential and field (target degrees 0 and 1),
    /// which have their own translation in double precision.
    SingleHigh,
}

impl Precision {
    /// The lowest target degree to which the monopole contributes in such a translation.
    pub(super) fn monopole_from(self) -> usize {
        match self {
            Self::Double | Self::Single => 0,
            Self::SingleHigh => 2,
            Self::SingleRest => usize::MAX,
        }
    }
}

const PRECISIONS: [Precision; 4] = [
    Precision::Double,
    Precision::Single,
    Precision::SingleRest,
    Precision::SingleHigh,
];

/// A source, which is a sphere or a cell in one copy of a tree, and the lanes that receive it.
#[derive(Clone, Copy, Default)]
pub(super) struct Interaction {
    /// The sphere's place in its tree, or the cell's index.
    pub(super) source: u32,
    /// The index of the copy of the tree.
    pub(super) image: u32,
    pub(super) lanes: Mask,
    pub(super) is_cell: bool,
}

/// Consecutive interactions with the same orders and precision.
#[derive(Clone, Copy)]
pub(super) struct Run {
    pub(super) len: u32,
    pub(super) orders: Orders,
    pub(super) precision: Precision,
    /// Whether each interaction has a single target lane.
    pub(super) paired: bool,
}

#[derive(Clone)]
pub(super) struct InteractionList {
    pub(super) runs: Vec<Run>,
    pub(super) interactions: Vec<Interaction>,
    /// The scaling for single precision, given that the strongest source has the strength 1.
    pub(super) units: Units,
    /// The highest degree of the targets' local expansions.
    pub(super) degree: usize,
    /// The number of translations from spheres and from cells, with each target lane counted.
    pub(super) served: [usize; 2],
}

/// Gathers interactions in any order, and sorts them by counting.
///
/// Each interaction has a key whose digits are, from the highest down: whether it is paired, its
/// precision, the sum of its orders, and its target order. Keys are floats, since they are computed
/// in vectors.
pub(super) struct ListBuilder {
    /// The radices of the key's digits for the sum of the orders and for the target order.
    radices: [usize; 2],
    waiting: Vec<(u32, Interaction)>,
    /// The number of waiting interactions for each key.
    counts: Vec<u32>,
    /// The keys that have waiting interactions.
    keys: Vec<u32>,
    list: InteractionList,
}

impl ListBuilder {
    /// A builder for translations up to these orders.
    pub(super) fn new(highest: Orders) -> Self {
        let (source, target) = highest.get();
        let radices = [source + target + 1, target + 1];
        Self {
            radices,
            waiting: Vec::new(),
            counts: vec![0; 2 * PRECISIONS.len() * radices[0] * radices[1]],
            keys: Vec::new(),
            list: InteractionList {
                runs: Vec::new(),
                interactions: Vec::new(),
                units: Units::PLAIN,
                degree: 0,
                served: [0; 2],
            },
        }
    }

    /// The key for these orders. `precision` is the discriminant of a [`Precision`].
    #[inline(always)]
    pub(super) fn key(&self, paired: bool, precision: f64, source: f64, target: f64) -> f64 {
        let kind = precision + if paired { PRECISIONS.len() as f64 } else { 0.0 };
        (kind * self.radices[0] as f64 + source + target) * self.radices[1] as f64 + target
    }

    #[inline(always)]
    pub(super) fn push(&mut self, key: f64, interaction: Interaction) {
        let key = key as u32;
        let count = &mut self.counts[key as usize];
        if *count == 0 {
            self.keys.push(key);
        }
        *count += 1;
        self.waiting.push((key, interaction));
    }

    fn run(&self, key: usize, len: u32) -> Run {
        let (rest, target) = (key / self.radices[1], key % self.radices[1]);
        let (kind, sum) = (rest / self.radices[0], rest % self.radices[0]);
        Run {
            len,
            orders: Orders::new(sum - target, target),
            precision: PRECISIONS[kind % PRECISIONS.len()],
            paired: kind >= PRECISIONS.len(),
        }
    }

    /// Sorts all interactions that were pushed since the last call into a list.
    pub(super) fn finish(&mut self, units: Units, degree: usize) -> &InteractionList {
        // The costliest runs come first, so that cheaper pairs can fill the spare lanes of their
        // last vector.
        self.keys.sort_unstable_by(|a, b| b.cmp(a));
        self.list.runs.clear();
        let mut start = 0;
        for index in 0..self.keys.len() {
            let key = self.keys[index] as usize;
            let run = self.run(key, self.counts[key]);
            self.counts[key] = start;
            start += run.len;
            append(&mut self.list.runs, run);
        }
        self.list
            .interactions
            .resize(self.waiting.len(), Interaction::default());
        self.list.served = [0; 2];
        for (key, interaction) in self.waiting.drain(..) {
            self.list.served[usize::from(interaction.is_cell)] +=
                interaction.lanes.count_ones() as usize;
            let place = &mut self.counts[key as usize];
            self.list.interactions[*place as usize] = interaction;
            *place += 1;
        }
        self.keys
            .drain(..)
            .for_each(|key| self.counts[key as usize] = 0);
        (self.list.units, self.list.degree) = (units, degree);
        &self.list
    }
}

/// Appends a run. Its pairs first fill the last vector of the previous run, and that vector takes
/// the higher orders of the two runs.
fn append(runs: &mut Vec<Run>, mut run: Run) {
    let lanes = if run.precision == Precision::Double {
        LANES / 2
    } else {
        LANES
    } as u32;
    if let Some(last) = runs.last_mut().filter(|last| {
        run.paired
            && last.paired
            && last.precision == run.precision
            && !last.len.is_multiple_of(lanes)
    }) {
        let orders = Orders {
            source: last.orders.source.max(run.orders.source),
            target: last.orders.target.max(run.orders.target),
        };
        let (left, taken) = (last.len % lanes, run.len.min(lanes - last.len % lanes));
        run.len -= taken;
        if orders == last.orders || last.len == left {
            (last.len, last.orders) = (last.len + taken, orders);
        } else {
            last.len -= left;
            runs.push(Run {
                len: left + taken,
                orders,
                ..run
            });
        }
    }
    if run.len > 0 {
        runs.push(run);
    }
}
