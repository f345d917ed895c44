//! The *nodes* of a contact: the degrees at which its two-body charge is sampled, with weights.
//!
//! At high degree the kernel is a Gaussian about `√ℓ` wide, and the charge is as smooth. So a sum
//! over a few nodes can replace the sum over all integer degrees. A trapezoidal rule does so to
//! rounding. Its points are the integers throughout the window `W`, and then spread out until they
//! are `√(2qℓ)` apart, for a spacing parameter `q`. Gauss rules in `√ℓ`, one for each *panel* (run)
//! of those points, thin them out to the precision that is required.
//!
//! Below, `a` is the radius of the sphere, `b` that of its partner, and `g` the sphere's response.
//! The kernel and `ρ_m` are defined in `kernel.rs`, and `W` in `window.rs`.

use super::kernel::Degree;
use super::line::Line;
use super::orders::{BLOCK, Block, blocks, squared_rho};
use super::screened::{Screened, whole_degrees};
use super::{Contact, Window, gauss};
use crate::model::Response;

/// The spacing parameter `q`, divided by `1 + a/b`. A product of two kernels has the variance
/// `σ² = ℓ (1 + a/b) / 2`, so this spaces nodes `0.8 σ` apart, where the trapezoidal rule errs by
/// `2 exp(−2π² / 0.8²)`, or 1e-13.
const SPREAD: f64 = 0.16;

/// The most that `q · decay` may be. A small partner's field `exp(−decay · ℓ)` is a Gaussian in the
/// node's index, which this makes `1/√(q · decay)` = 10 nodes wide. This bound never takes `q`
/// below twice `SPREAD`.
const DECAY_STEP: f64 = 0.01;

/// The *onset*: the number of nodes over which the spacing starts to grow. The error of a pair's
/// force falls exponentially with it: 5e-8 at 1.5, 4e-10 at 2 and rounding at 3.
const ONSET: f64 = 3.0;

/// The onset's growth with `ln(1 + q)`, since a larger `q` bends the map more sharply. Without it
/// a force errs by 4e-13.
const ONSET_GROWTH: f64 = 1.5;

/// The distance, in onsets, from the last integer node to the start of the spreading. The map from
/// index to degree is then within `1e-12 q onset²` of the integers, which it has to join.
const LEAD: f64 = 2.4;

/// The nodes stay integers for this many degrees above the highest order, since `ρ_m` has a branch
/// point at `ℓ = m − 1`. Without this margin a force errs by 8e-11.
const WHOLE_DEGREES: usize = 10;

/// The width of one Gauss rule, in standard deviations `σ` (see `SPREAD`). Its nodes crowd at its
/// ends, so a wide one wastes less; at this width it has no more than about twenty.
const PANEL: f64 = 14.0;

/// For a Gaussian over `2w` standard deviations, `n` nodes err by `(w² / CONVERGENCE)ⁿ / n!`. Its
/// derivatives give the bound 8. Packings showed no error at 32, and conductors did at 64.
const CONVERGENCE: f64 = 32.0;

/// Each Gauss rule assumes a charge that falls by this exponent up to the cutoff, which draws its
/// nodes to the low degrees. Values from 4 to 10 halve the error for a given number of nodes.
const WEIGHT_DECAY: f64 = 6.0;

/// The parameters of a `Sampling` are rounded to this many steps for each factor of two, so that
/// similar contacts can share their nodes. A cutoff then rises by at most 19 %, and the number of
/// nodes by 9 %.
const STEPS: f64 = 4.0;

/// All that the nodes of an end depend on, besides its response.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Sampling {
    window: Window,
    /// The degree up to which the nodes must be integers in an electrolyte.
    whole: usize,
    /// The highest order `|m|`.
    order: usize,
    /// The variance of the kernel at degree `ℓ`, over `ℓ`, as a logarithm in [`STEPS`].
    breadth: i16,
    /// The degree at which the two-body charge ends, as a logarithm in `STEPS`.
    cutoff: i16,
    /// The relative error allowed to a Gauss rule, rounded down to a power of two, as a
    /// logarithm in `STEPS`.
    precision: i16,
    /// The nodes that each Gauss rule has beyond those that the precision requires.
    spare_nodes: u8,
}

fn in_steps(value: f64) -> f64 {
    STEPS * value.log2()
}

fn from_steps(steps: i16) -> f64 {
    (f64::from(steps) / STEPS).exp2()
}

impl Sampling {
    /// The samplings of both ends of a contact.
    pub(super) fn of(contact: &Contact) -> [Self; 2] {
        [0, 1].map(|side| Self::of_end(contact, side))
    }

    fn of_end(contact: &Contact, side: usize) -> Self {
        let (end, other) = (&contact.ends[side], &contact.ends[1 - side]);
        // Next to a far smaller body, the slow decay of its own field is the shorter scale.
        let decay = ((other.radius + contact.gap) / end.radius).ln_1p();
        let breadth = 1.0 + (end.radius / other.radius).min(1.0 / decay);
        Self {
            window: end.window,
            whole: whole_degrees(contact.salt()) as usize,
            order: contact.order,
            breadth: in_steps(breadth).round() as i16,
            cutoff: in_steps(end.cutoff).ceil() as i16,
            precision: (contact.precision.log2().floor() * STEPS) as i16,
            spare_nodes: contact.spare_nodes,
        }
    }

    /// The degrees of the trapezoidal rule, rising, each with `(1 − W) g` times its weight.
    fn trapezoidal(self, response: &Response) -> Vec<(f64, f64)> {
        let breadth = from_steps(self.breadth);
        if response.is_inert() {
            return Vec::new();
        }
        // ℓ(t) = t + q e(t)² / 2 has the spacing √(2qℓ).
        let q = (SPREAD * breadth).min((DECAY_STEP * breadth).max(2.0 * SPREAD));
        let onset = ONSET + ONSET_GROWTH * q.ln_1p();
        let start = self
            .window
            .degree
            .max(self.whole)
            .max(WHOLE_DEGREES + self.order) as f64
            + LEAD * onset;
        let shares = self.window.shares();
        let node = |t: usize| {
            // e(t) rises from zero, as a double exponential, to t − start.
            let u = (t as f64 - start) / onset;
            let (v, slope) = (u - (-u).exp(), 1.0 + (-u).exp());
            let e = onset * (v.max(0.0) + (-v.abs()).exp().ln_1p());
            let rise = slope / (1.0 + (-v).exp());
            let (degree, weight) = match shares.get(t) {
                Some(share) => (t as f64, 1.0 - share),
                None if t <= self.whole => (t as f64, 1.0),
                None => (t as f64 + 0.5 * q * e * e, 1.0 + q * e * rise),
            };
            (degree, weight * response.at(degree))
        };
        let last = from_steps(self.cutoff).max(self.window.degree as f64);
        (1..)
            .map(node)
            .take_while(|node| node.0 <= last)
            .filter(|node| node.1 != 0.0)
            .collect()
    }

    /// The fewest nodes that replace the points of `panel` within the precision, plus the spare
    /// nodes. `deviation` is `σ` in the variable `√ℓ`.
    fn thin(self, panel: &[(f64, f64)], deviation: f64) -> Vec<(f64, f64)> {
        let [low, high] = [panel[0], panel[panel.len() - 1]].map(|node| node.0.sqrt());
        let (middle, half) = (0.5 * (high + low), 0.5 * (high - low));
        let (mut count, mut error) = (0, 1.0);
        while error > from_steps(self.precision) && count < panel.len() {
            count += 1;
            error *= (half / deviation).powi(2) / (CONVERGENCE * count as f64);
        }
        count += usize::from(self.spare_nodes);
        // Nearly as many nodes as points would gain little, and their recurrence is unstable.
        if 4 * count > 3 * panel.len() {
            return panel.to_vec();
        }
        let decay = WEIGHT_DECAY / from_steps(self.cutoff);
        let point = |&(degree, strength): &(f64, f64)| {
            (
                (degree.sqrt() - middle) / half,
                strength.abs() * (-decay * degree).exp(),
            )
        };
        let points: Vec<_> = panel.iter().map(point).collect();
        let node = |(x, weight): (f64, f64)| {
            let degree = (middle + half * x).powi(2);
            (
                degree,
                (weight * (decay * degree).exp()).copysign(panel[0].1),
            )
        };
        gauss::rule(&points, count).into_iter().map(node).collect()
    }
}

pub(super) struct Nodes {
    /// The degrees of the nodes, in ascending order.
    pub(super) degrees: Vec<Degree>,
    /// The same degrees with their screening factors; empty without an electrolyte.
    pub(super) screened: Vec<Screened>,
    /// The *strength* of each node, `ρ_m² (1 − W) g` times its weight, for one block of orders
    /// after another.
    strengths: Vec<Block>,
}

impl Nodes {
    pub(super) fn new(sampling: Sampling, response: &Response) -> Self {
        // The variance `σ² = ℓ · breadth / 2` in `ℓ` is `σ² / 4ℓ` in `√ℓ`.
        let deviation = (from_steps(sampling.breadth) / 8.0).sqrt();
        let fine = sampling.trapezoidal(response);
        let (whole, mut rest) =
            fine.split_at(fine.partition_point(|node| node.0 <= sampling.whole as f64));
        let mut nodes = whole.to_vec();
        while let Some(first) = rest.first() {
            let end = (first.0.sqrt() + PANEL * deviation).powi(2);
            let panel;
            (panel, rest) = rest.split_at(
                rest.iter()
                    .take_while(|node| node.0 <= end && (node.1 > 0.0) == (first.1 > 0.0))
                    .count(),
            );
            nodes.extend(sampling.thin(panel, deviation));
        }
        let strength = |block: usize, (degree, strength): (f64, f64)| {
            Block::up_to(sampling.order, block, |m| strength * squared_rho(m, degree))
        };
        let degrees = Vec::from_iter(nodes.iter().map(|node| Degree::new(node.0)));
        Self {
            screened: degrees
                .iter()
                .filter(|_| response.salt > 0.0)
                .map(|&degree| Screened::new(degree, response.salt))
                .collect(),
            degrees,
            strengths: (0..blocks(sampling.order))
                .flat_map(|block| nodes.iter().map(move |&node| strength(block, node)))
                .collect(),
        }
    }

    /// These nodes with `charges`, whose blocks of orders are `stride` apart.
    pub(super) fn line<'a>(&'a self, charges: &'a [Block], stride: usize) -> Line<'a> {
        Line {
            degrees: &self.degrees,
            screened: &self.screened,
            charges,
            stride,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.degrees.len()
    }

    /// The strength of each node for the order `m`; none above the highest order.
    #[inline(always)]
    pub(super) fn of_order(&self, m: usize) -> impl Iterator<Item = f64> {
        let blocks = self.strengths.get(m / BLOCK * self.len()..).unwrap_or(&[]);
        blocks
            .iter()
            .take(self.len())
            .map(move |block| block.0[m % BLOCK][0])
    }

    #[inline(always)]
    pub(super) fn strengths(&self, block: usize) -> &[Block] {
        &self.strengths[block * self.len()..][..self.len()]
    }
}
