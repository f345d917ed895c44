//! The potential that charges at a list of degrees on one end of a contact make at one degree of the other end.

use super::Contact;
use super::kernel::{Degree, Kernel};
use super::orders::{BLOCK, Block};
use super::screened::{Screened, ScreenedKernel};
use pulp::Scalar;
use std::collections::VecDeque;

/// Charges at rising degrees of one end, as variables `x` of the kernel.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub(super) degrees: &'a [Degree],
    /// The same in salt; else empty.
    pub(super) screened: &'a [Screened],
    /// Each block of orders begins `stride` after the one before.
    pub(super) charges: &'a [Block],
    pub(super) stride: usize,
}

/// The whole degrees of an end from 0 on, with the root of the pairing `μ` of each over that of a unit sphere without salt.
pub(super) struct WholeDegrees {
    degrees: Vec<Degree>,
    screened: Vec<Screened>,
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

/// The kernel of a contact, with salt or without.
pub(super) struct Coupler {
    plain: Kernel,
    screened: Option<ScreenedKernel>,
    coupling: f64,
}

/// What a [`Coupler`] sums: the kernel `K`, or in salt `−d ∂K/∂d` with the distance `d`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sum {
    Potential,
    Slope,
}

impl Coupler {
    pub(super) fn new(contact: &Contact) -> Self {
        Self {
            plain: Kernel::new(contact),
            screened: (contact.salt() > 0.0).then(|| ScreenedKernel::new(contact)),
            coupling: contact.coupling(),
        }
    }

    /// Adds to `sums`, one for each block of orders, what the `sources` on the other end make at the degree `own` of `side`.
    pub(super) fn add(
        &self,
        (side, own): (usize, Screened),
        sources: &Line<'_>,
        sum: Sum,
        sums: &mut [Block],
    ) {
        // The kernel has one peak, which a gap or salt moves below that of spheres that touch.
        let peak = sources
            .degrees
            .partition_point(|other| self.plain.is_finer(side, own.0.value, other.value));
        let Some(kernel) = &self.screened else {
            return self.add_plain((side, own.0), (sources, peak), sums);
        };
        around(peak, sources.degrees.len(), kernel.plain.negligible, |j| {
            let (other, charge) = (sources.degree(j), |block: usize| {
                sources.charges[block * sources.stride + j]
            });
            kernel.for_orders(
                side,
                [own, other],
                0..BLOCK * sums.len(),
                sum == Sum::Slope,
                |m, entry| {
                    let (total, [cos, sin]) = (
                        &mut sums[m / BLOCK].0[m % BLOCK],
                        charge(m / BLOCK).0[m % BLOCK],
                    );
                    *total = [total[0] + entry * cos, total[1] + entry * sin];
                },
            )
        });
    }

    /// The same without salt, where all orders have one kernel.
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

    /// The same at each degree of `targets`, block after block.
    pub(super) fn on_all(
        &self,
        (side, targets): (usize, &Line<'_>),
        sources: &[Line<'_>],
        sum: Sum,
        blocks: usize,
    ) -> Vec<Block> {
        let count = targets.degrees.len();
        let (mut all, mut sums) = (
            vec![Block::default(); blocks * count],
            vec![Block::default(); blocks],
        );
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

/// Calls `size` for the places from the `peak` up to `count`, and then for those below it, each way until the size that it returns is
/// `negligible` and falling. Returns the lowest of those places.
fn around(peak: usize, count: usize, negligible: f64, mut size: impl FnMut(usize) -> f64) -> usize {
    (peak..count).find(|&j| size(j) < negligible);
    let mut last = 0.0;
    let lowest = (0..peak).rfind(|&j| {
        let size = size(j);
        size <= std::mem::replace(&mut last, size) && size < negligible
    });
    lowest.unwrap_or(0)
}
