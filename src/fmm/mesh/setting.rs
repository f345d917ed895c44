//! Chooses the cutoff, the width of the window (the spreading weights) and the highest degree on
//! the mesh that meet an error budget at the least cost.
//!
//! `docs/mesh.md` derives the formulas. Each error is first estimated for sources with random
//! signs, and then scaled by `Purpose::coherence`, since errors add coherently in a crystal. A
//! *shell* is a range of distances in the neighbour lists.

use super::errors::Errors;
use super::grid::Grid;
use super::sizes::{Purpose, Sizes};
use super::split::{Split, WIDTHS};
use crate::fmm::kernel::smooth::{Radial, SMOOTH_DEGREE, odd_factorial};
use crate::geometry::Bins;
use crate::geometry::lists::{CUTOFFS, Entry, Lists, shell_radius};
use std::f64::consts::PI;

/// The share of the squared error budget for the split of the kernel (`split.rs`) and its mesh. The
/// three shares add up to 1, so any other division would meet the budget too. Each error falls
/// steeply with the work spent on it, so the time depends little on the division.
const SPLIT_SHARE: f64 = 0.55;
/// The share of the squared error budget for the degrees that the near pairs leave out.
pub(super) const ORDER_SHARE: f64 = 0.25;
/// The share of the squared error budget for rounding.
pub(super) const ROUNDING_SHARE: f64 = 0.2;

/// The fixed cost of any product (one sum over all pairs) in nanoseconds, for its choices and its
/// tables. It is the same for all settings, so it only decides below which size another evaluator
/// is preferred.
pub(super) const LEAST_COST: f64 = 3e5;

/// The cost of a near pair, and of each of its coefficients. This cost and the next two are in
/// nanoseconds, from profiles with AVX2. The best time hardly changes if any of them is off by a
/// factor of 1.5.
const PAIR_COST: [f64; 2] = [12.0, 0.7];
/// The cost of each degree of a site's window, and of each vector of points in that degree.
const WINDOW_COST: [f64; 2] = [25.0, 0.5];
/// The cost of a point of the mesh.
const POINT_COST: f64 = 3.0;

/// The points in one vector of `WINDOW_COST`: those of AVX2 in single precision. It is the same on
/// every processor, and so is the choice of a setting.
const COSTED_LANES: usize = 8;

/// The most neighbours that can touch a sphere of their own size. Every method translates those at
/// the full degree.
const KISSING: f64 = 12.0;

/// The most neighbours of a typical site, which keeps the lists linear in the number of sites. At
/// the limit a list takes 12 kB. A product that needs more goes to the FMM, so the accuracy does
/// not depend on this limit or the next.
const NEIGHBOUR_LIMIT: f64 = 1500.0;
/// The most mesh points, as a number for each site plus a constant. This keeps the mesh linear in
/// the number of sites. A thousand points take about as much memory as the longest list, and the
/// constant lets a few sites have a mesh of 200³ points.
const POINT_LIMIT: [f64; 2] = [1000.0, 8e6];

/// The bytes of one pair in the neighbour lists.
const PAIR_BYTES: f64 = size_of::<Entry>() as f64;

/// Lists of more bytes than this are stored only for the iterations, which use them many times. Any
/// other product makes them as it goes. Below this size the memory does not matter, and stored
/// lists can serve later products. The accuracy does not depend on it.
const STORED_BYTES: f64 = 2e7;

/// The least cutoff, in Debye lengths, at which screening may make the mesh unnecessary. Beyond `x`
/// Debye lengths lies the share `(1 + x) exp(−x)` of the potential of like charges, which the
/// estimate for random signs does not see. At 4, the factor for crystals covers it for up to 160
/// neighbours.
const SCREENED_CUTOFF: f64 = 4.0;

/// The longest cutoff with a mesh, in Debye lengths. The translation kernels can subtract the
/// smooth part only while `Screening::reach` is the inverse distance, which in single precision
/// ends at 32 Debye lengths.
const LONGEST_SPLIT: f64 = 30.0;

/// How one product is done.
#[derive(Clone, Copy, Debug)]
pub(super) struct Setting {
    /// The first shell that is left to the mesh.
    pub(super) cutoff: u16,
    /// The first shell that the stored neighbour lists leave out.
    pub(super) stored_cutoff: u16,
    /// `None` if nothing beyond the cutoff matters, as with a short Debye length.
    pub(super) split: Option<Split>,
    /// The highest degree on the mesh.
    pub(super) degree: usize,
    /// The estimated time in nanoseconds.
    pub(super) cost: f64,
    /// The estimated memory of the stored lists and the mesh.
    pub(super) bytes: f64,
}

impl Setting {
    /// Estimates the time and memory of these choices; `None` if the mesh exceeds `POINT_LIMIT`.
    fn new(
        bins: &Bins,
        sizes: &Sizes,
        cutoff: u16,
        split: Option<Split>,
        degree: usize,
    ) -> Option<Self> {
        let [sources, targets] =
            [&bins.sources, &bins.targets].map(|sites| sites.balls.len() as f64);
        let pairs = targets * bins.neighbours_within(bins.side * shell_radius(cutoff));
        let [source, target] = sizes.degrees().map(|own| own.min(degree) as f64 + 1.0);
        // A typical pair is taken to keep two degrees more than the mesh has.
        let size = |own: usize| (own.min(degree + 2) as f64 + 1.0).powi(2);
        let mut cost = LEAST_COST
            + pairs * (PAIR_COST[0] + PAIR_COST[1] * sizes.degrees().map(size).iter().sum::<f64>());
        // The orders go by the largest radii, so among unequal spheres many more pairs have the
        // full degree.
        let crowded = (bins.neighbours_within(bins.sources.largest + bins.targets.largest)
            - KISSING)
            .max(0.0);
        let full = |own: usize| (own as f64 + 1.0).powi(2) - size(own);
        cost += targets * crowded * PAIR_COST[1] * sizes.degrees().map(full).iter().sum::<f64>();
        let stored_cutoff =
            match sizes.purpose == Purpose::Result && PAIR_BYTES * pairs > STORED_BYTES {
                true => least_cutoff(sizes),
                false => cutoff,
            };
        let mut bytes =
            PAIR_BYTES * targets * bins.neighbours_within(bins.side * shell_radius(stored_cutoff));
        if let Some(split) = &split {
            let [lengths, used] = Grid::size(bins, split);
            let points = used[0] * lengths[1] * lengths[2];
            if points > POINT_LIMIT[0] * sources.max(targets) + POINT_LIMIT[1] {
                return None;
            }
            let lines = (split.width * split.width * split.width.div_ceil(COSTED_LANES)) as f64;
            cost +=
                (sources * source + targets * target) * (WINDOW_COST[0] + WINDOW_COST[1] * lines);
            cost += POINT_COST
                * (points
                    + lengths[0] * lengths[1] * lengths[2] / 2.0
                    + used.iter().product::<f64>());
            // The spectrum along one axis takes the place of the field. The Green's function has no
            // more entries than the field.
            bytes += size_of::<f64>() as f64 * used[0] * used[2] * (used[1] + lengths[1]);
        }
        Some(Self {
            cutoff,
            stored_cutoff,
            split,
            degree,
            cost,
            bytes,
        })
    }

    /// The cheapest setting within this `time` and `memory`, or `None` if no such setting meets the
    /// error budget.
    pub(super) fn choose(bins: &Bins, sizes: &Sizes, [time, memory]: [f64; 2]) -> Option<Self> {
        let [source, target] = sizes.degrees();
        let top = source.max(target).min(SMOOTH_DEGREE);
        let (mut best, crowd) = (None::<Self>, bins.sources.crowding[1]);
        let spectra = Vec::from_iter((0..=top).map(|degree| spectrum(sizes, degree)));
        // The sum of unscreened terms converges absolutely if the two degrees add up to more than
        // 2.
        let lowest = |sizes: &[f64]| sizes.iter().take_while(|&&size| size == 0.0).count();
        let is_short_ranged = lowest(&sizes.sources) + lowest(&sizes.targets) > 2;
        for cutoff in least_cutoff(sizes)..=*CUTOFFS.end() {
            let distance = shell_radius(cutoff);
            let neighbours = bins.neighbours_within(bins.side * distance);
            // The near pairs of any longer cutoff cost more.
            let is_dearer = |least: Self| least.cost > best.map_or(time, |best| best.cost);
            if neighbours > NEIGHBOUR_LIMIT
                || !Lists::fit(bins, cutoff)
                || Self::new(bins, sizes, cutoff, None, 0).is_some_and(is_dearer)
            {
                break;
            }
            // `weight` includes the density of the sources. It turns a squared error for unit
            // density into a share of the allowed squared error.
            let weight = sizes.purpose.coherence() * sizes.scale * (neighbours + crowd)
                / (4.0 / 3.0 * PI * distance.powi(3));
            let tails = tails(sizes, distance, top);
            let mut offer = |split, degree| {
                best = best
                    .into_iter()
                    .chain(
                        Self::new(bins, sizes, cutoff, split, degree)
                            .filter(|own| own.cost <= time && own.bytes <= memory),
                    )
                    .min_by(|a, b| a.cost.total_cmp(&b.cost));
            };
            if (sizes.salt * distance >= SCREENED_CUTOFF || is_short_ranged)
                && weight * tails[0] <= SPLIT_SHARE
            {
                offer(None, top);
            }
            // Without quadrupoles on the mesh, the sum beyond the cutoff would depend on the shape
            // of a crystal.
            for degree in (top.min(2)..=top).filter(|_| sizes.salt * distance <= LONGEST_SPLIT) {
                let left = SPLIT_SHARE - weight * tails[degree + 1];
                let mut splits = WIDTHS
                    .filter(|_| left > 0.0)
                    .map(|width| Split::new(width, distance, sizes.salt));
                if let Some(split) =
                    splits.find(|split| weight * split_error(split, &spectra[degree]) <= left)
                {
                    offer(Some(split), degree);
                }
            }
        }
        best
    }
}

/// The shortest cutoff at which any source that covers a target is on its list.
fn least_cutoff(sizes: &Sizes) -> u16 {
    let shorter = CUTOFFS.take_while(|&cutoff| shell_radius(cutoff) <= sizes.largest[0]);
    CUTOFFS.start() + shorter.count() as u16
}

/// The sums of `Sizes::terms` over all sources beyond a distance, at unit density. Entry 0 sums all
/// pairs of degrees, and entry `k + 1` the pairs with a degree above `k`, for `k` up to `top`.
fn tails(sizes: &Sizes, distance: f64, top: usize) -> Vec<f64> {
    let mut tails = vec![0.0; top + 2];
    for (l, row) in sizes
        .terms(distance)
        .chunks(sizes.targets.len())
        .enumerate()
    {
        for (n, term) in row.iter().enumerate() {
            tails[l.max(n).min(top + 1)] +=
                4.0 * PI * distance.powi(3) * term / (2 * (l + n).max(1) - 1) as f64;
        }
    }
    (0..=top)
        .rev()
        .for_each(|degree| tails[degree] += tails[degree + 1]);
    tails
}

/// For each pair of degrees on the mesh: the squared term of a plane wave of unit wave number, for
/// sources of unit density.
fn spectrum(sizes: &Sizes, degree: usize) -> Vec<(usize, usize, f64)> {
    let ([a, b], [source, target]) = (sizes.largest, sizes.degrees().map(|own| own.min(degree)));
    let term = |(l, n): (usize, usize)| {
        let factor =
            a.powi(l as i32) * b.powi(n as i32) / (odd_factorial(l) * odd_factorial(n + 1));
        (
            l,
            n,
            8.0 * sizes.sources[l] * sizes.targets[n] * (2 * n + 1) as f64 * factor * factor,
        )
    };
    (0..=source)
        .flat_map(|l| (0..=target).map(move |n| (l, n)))
        .map(term)
        .collect()
}

/// The squared error of a split and its mesh, for sources of unit density.
fn split_error(split: &Split, spectrum: &[(usize, usize, f64)]) -> f64 {
    let (errors, mut powers) = (Errors::of(split.width), Radial::<f64>::default());
    powers.iter_mut().fold(1.0 / split.band, |power, entry| {
        *entry = power;
        power * split.band * split.band
    });
    let sum: f64 = spectrum
        .iter()
        .map(|&(l, n, term)| term * powers[l + n] * errors.between(l, n))
        .sum();
    sum * split.edge().powi(2)
}
