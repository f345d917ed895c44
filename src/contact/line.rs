//! The potential that charges on one end of a contact make on the other end, degree by degree.
//!
//! A *contact* is a close pair, and its *ends* are the two bodies. A *line* is a list of charges at
//! ascending degrees. These are either all integers, or the *nodes* at which `nodes.rs` samples the
//! charge. For a given degree of the target, the coupling `K` of `kernel.rs` has one peak among the
//! degrees of the source. So each sum starts there and stops where the terms become negligible.

use super::Contact;
use super::kernel::{Degree, Kernel};
use super::orders::{BLOCK, Block};
use super::screened::{Screened, ScreenedKernel, Sum};
use pulp::Scalar;
use std::collections::VecDeque;

/// Charges at rising degrees of one end, as variables `x` of the kernel (see `orders.rs`).
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) degrees: &'a [Degree],
    /// The same degrees with their screening factors; empty without an electrolyte.
    pub(super) screened: &'a [Screened],
    /// The charge at each degree, one block of orders after another.
    pub(super) charges: &'a [Block],
    /// The distance in `charges` from the start of one block of orders to the next.
    pub(super) stride: usize,
}

/// The integer degrees of an end from 0 on.
pub(super) struct WholeDegrees {
    degrees: Vec<Degree>,
    screened: Vec<Screened>,
    /// `√μ` for each degree, relative to a unit sphere without electrolyte, where `μ` is the weight
    /// of a multipole in the energy.
    pub(super) roots: Vec<f64>,
}

impl WholeDegrees {
    pub(super) fn new(contact: &Contact, side: usize, last: usize) -> Self {
        let end = &contact.ends[side];
        let (screened, scales): (Vec<_>, Vec<_>) = match end.response.salt > 0.0 {
            true => Screened::whole(last, end.response.salt).unzip(),
            false => (Vec::new(), vec![1.0; last + 1]),
        };
        Self {
            degrees: (0..=last).map(|l| Degree::new(l as f64)).collect(),
            screened,
            roots: scales
                .iter()
                .map(|scale| scale * end.radius.sqrt())
                .collect(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.degrees.len()
    }

    /// These degrees with `charges`, block after block.
    pub(super) fn line<'a>(&'a self, charges: &'a [Block]) -> Line<'a> {
        Line {
            degrees: &self.degrees,
            screened: &self.screened,
            charges,
            stride: self.len(),
        }
    }
}

impl Line<'_> {
    pub(super) fn degree(&self, k: usize) -> Screened {
        self.screened
            .get(k)
            .copied()
            .unwrap_or(Screened::unscreened(self.degrees[k]))
    }
}

/// The kernel of a contact, with or without an electrolyte.
pub(super) struct Coupler {
    plain: Kernel,
    screened: Option<ScreenedKernel>,
    /// The factor on the kernel, if one end lies behind a wall.
    coupling: f64,
}

impl Coupler {
    pub(super) fn new(contact: &Contact) -> Self {
        Self {
            plain: Kernel::new(contact),
            screened: (contact.salt() > 0.0).then(|| ScreenedKernel::new(contact)),
            coupling: contact.coupling(),
        }
    }

    /// Adds to `sums`, one for each block of orders, what the `sources` on the other end make at
    /// the degree `own` of `side`.
    pub(super) fn add(
        &self,
        (side, own): (usize, Screened),
        sources: &Line<'_>,
        sum: Sum,
        sums: &mut [Block],
    ) {
        // The kernel has one peak. A gap or screening moves it below that of touching spheres.
        let peak = sources
            .degrees
            .partition_point(|other| self.plain.is_finer(side, own.0.value, other.value));
        let Some(kernel) = &self.screened else {
            return self.add_plain((side, own.0), (sources, peak), sums);
        };
        around(peak, sources.degrees.len(), kernel.plain.negligible, |j| {
            let other = sources.degree(j);
            let charge = |block: usize| sources.charges[block * sources.stride + j];
            kernel.for_orders(
                side,
                [own, other],
                0..BLOCK * sums.len(),
                sum,
                |m, entry| {
                    let total = &mut sums[m / BLOCK].0[m % BLOCK];
                    let [cos, sin] = charge(m / BLOCK).0[m % BLOCK];
                    *total = [total[0] + entry * cos, total[1] + entry * sin];
                },
            )
        });
    }

    /// As `add`, without an electrolyte, where all orders have the same kernel.
    fn add_plain(
        &self,
        (side, own): (usize, Degree),
        (sources, peak): (&Line<'_>, usize),
        sums: &mut [Block],
    ) {
        let (mut entries, mut last) = (VecDeque::new(), None);
        let first = around(peak, sources.degrees.len(), self.plain.negligible, |j| {
            let other = sources.degrees[j];
            let next =
                last.and_then(|known| self.plain.beside(side, own.value, known, other.value));
            let size = next.unwrap_or_else(|| self.plain.at(side, own, other));
            last = Some((other.value, size));
            match j < peak {
                true => entries.push_front(self.coupling * size),
                false => entries.push_back(self.coupling * size),
            }
            size
        });
        let entries = &*entries.make_contiguous();
        for (block, total) in sums.iter_mut().enumerate().filter(|_| !entries.is_empty()) {
            let terms = entries
                .iter()
                .zip(&sources.charges[block * sources.stride + first..]);
            *total = terms.fold(*total, |sum, (&entry, &charge)| {
                sum.plus(Scalar, Block::splat(entry), charge)
            });
        }
    }

    /// The sums of `add` at each degree of `targets`, one block of orders after another.
    pub(super) fn on_all(
        &self,
        (side, targets): (usize, &Line<'_>),
        sources: &[Line<'_>],
        sum: Sum,
        blocks: usize,
    ) -> Vec<Block> {
        let count = targets.degrees.len();
        let mut all = vec![Block::default(); blocks * count];
        let mut sums = vec![Block::default(); blocks];
        for k in 0..count {
            sums.fill(Block::default());
            sources
                .iter()
                .for_each(|line| self.add((side, targets.degree(k)), line, sum, &mut sums));
            all[k..]
                .iter_mut()
                .step_by(count)
                .zip(&sums)
                .for_each(|(own, sum)| *own = *sum);
        }
        all
    }
}

/// Calls `size` for the indices from `peak` up to `count`, until it returns a `negligible` value,
/// and then downwards from `peak`, until the value is negligible and falling. Returns the lowest
/// index that was reached.
fn around(peak: usize, count: usize, negligible: f64, mut size: impl FnMut(usize) -> f64) -> usize {
    (peak..count).find(|&j| size(j) < negligible);
    let mut last = 0.0;
    let lowest = (0..peak).rfind(|&j| {
        let size = size(j);
        size <= std::mem::replace(&mut last, size) && size < negligible
    });
    lowest.unwrap_or(0)
}
