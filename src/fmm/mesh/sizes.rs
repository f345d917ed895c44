//! The inputs of the mesh's error model: how strong the sources of a request are at each degree,
//! and how sensitive its targets are to an error at each degree.
//!
//! The square of a weighted error is a sum over pairs, of a source's strength times a target's
//! sensitivity times a function of their distance. The Cauchy–Schwarz inequality bounds it by the
//! 2-norms over all sources and all targets, even if the strong sources sit next to the sensitive
//! targets. Below, `c` is a source's multipole, `a` its radius, and `b` the radius of a target.

use crate::fmm::{Budget, Request};
use crate::geometry::{Ball, Bins, Geometry};
use crate::harmonics::{Layout, band_square, greatest};
use crate::parallel;

/// In a crystal, the errors from neighbours at the same distance add coherently, and so do those
/// from waves of the same length. That multiplies a squared error by up to their number, which is
/// at most the number of symmetries of a cube.
const CRYSTAL: f64 = 48.0;

/// For random signs, the squared errors that are measured are typically this share of the bounds.
const TYPICAL: f64 = 0.4;

/// A power of a ratio of radii is taken as zero once it has fallen below this. Its square is then
/// far below rounding error, and still far from the slow subnormal numbers.
const NEGLIGIBLE_POWER: f64 = 1e-60;

/// What a product (one sum over all pairs) is used for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// The product enters a result, so it must stay within the allowed error even in a crystal.
    Result,
    /// The product only steers the iteration, so its error costs time and not accuracy. The sources
    /// are assumed to have random signs.
    Iteration,
}

impl Purpose {
    /// The factor between the error bound for random signs and the squared error to plan for.
    pub(super) fn coherence(self) -> f64 {
        match self {
            Self::Result => CRYSTAL,
            Self::Iteration => TYPICAL,
        }
    }
}

/// The strengths of a request's sources and the sensitivities of its targets. Lengths are in edges
/// of a bin, and errors in units of the allowed error.
pub(super) struct Sizes {
    /// For each degree `ℓ`, the norm over the sources of `|c_ℓ|² a² (a / largest)^2ℓ exp(2μa)`,
    /// with `|c| a` in units of `units[0]`. The list ends with the last degree that is not zero.
    pub(super) sources: Vec<f64>,
    /// For each degree `n`, the norm over the targets of `weight² (b / largest)^2n exp(2μb)`, with
    /// the budget's error weight in units of `units[1]`.
    pub(super) targets: Vec<f64>,
    /// The largest radius of a source and of a target.
    pub(super) largest: [f64; 2],
    /// The norm over the sources of `|c|² a²` summed over all degrees, in the units of `sources`.
    pub(super) strength: f64,
    /// The unit of the multipoles, which is the greatest `|c| a`, and the unit of the error
    /// weights, which is the greatest weight.
    pub(super) units: [f64; 2],
    /// `(units[0] · units[1] / allowed error)²`, raised where the targets are more crowded than the
    /// sources.
    pub(super) scale: f64,
    pub(super) purpose: Purpose,
    /// The inverse Debye length `μ`.
    pub(super) salt: f64,
}

/// The 2-norms over the sites of `term(site, degree) (radius / largest)^(2 degree) exp(2μ radius)`,
/// one for each degree. The last entry is the 2-norm of `term` summed over the degrees.
fn norms(
    layout: &Layout,
    (balls, largest): (&[Ball], f64),
    salt: f64,
    term: impl Fn(usize, usize) -> f64 + Sync,
) -> Vec<f64> {
    let piece = |sites: std::ops::Range<usize>| {
        let mut sums = vec![0.0; layout.max_degree() + 2];
        for site in sites {
            let radius = balls[site].radius;
            let mut power = if salt > 0.0 {
                (2.0 * salt * radius).exp()
            } else {
                1.0
            };
            let mut all = 0.0;
            let ratio = (radius / largest).powi(2);
            for (degree, sum) in sums[..=layout.degree(site)].iter_mut().enumerate() {
                let term = term(site, degree);
                *sum += (term * power).powi(2);
                all += term;
                power = if power > NEGLIGIBLE_POWER {
                    power * ratio
                } else {
                    0.0
                };
            }
            sums[layout.max_degree() + 1] += all * all;
        }
        sums
    };
    let add = |a: Vec<f64>, b: Vec<f64>| a.iter().zip(b).map(|(a, b)| a + b).collect();
    Vec::from_iter(
        parallel::reduce(0..layout.spheres(), layout.grain(), &piece, &add)
            .into_iter()
            .map(f64::sqrt),
    )
}

/// `size`, or 1 if it is so small that its square is near the end of the range of `f64`.
fn as_unit(size: f64) -> f64 {
    if size > 1e-150 { size } else { 1.0 }
}

/// The greatest `|c| a` of any coefficient, or 1 if all vanish.
pub(super) fn strongest(geometry: &Geometry, request: &Request<'_>) -> f64 {
    let balls = geometry.sources().balls();
    let own = |site: usize| greatest(request.multipole(site)) * balls[site].radius;
    let piece = |sites: std::ops::Range<usize>| sites.map(own).fold(0.0, f64::max);
    as_unit(parallel::reduce(
        0..balls.len(),
        request.source_layout.grain(),
        &piece,
        &f64::max,
    ))
}

impl Sizes {
    pub(super) fn new(
        geometry: &Geometry,
        bins: &Bins,
        request: &Request<'_>,
        budget: Budget<'_>,
        purpose: Purpose,
    ) -> Self {
        let layout = request.source_layout;
        let balls = geometry.sources().balls();
        let salt = geometry.salt.0;
        let charge = strongest(geometry, request);
        let weight = as_unit(greatest(budget.weights));
        let mut sources = norms(layout, (balls, bins.sources.largest), salt, |site, l| {
            band_square(request.multipole(site), l) * (balls[site].radius / charge).powi(2)
        });
        let layout = request.target_layout;
        let mut targets = norms(
            layout,
            (geometry.targets().balls(), bins.targets.largest),
            salt,
            |site, n| (budget.weights[layout.bands(site).start + n] / weight).powi(2),
        );
        let strength = sources.pop().unwrap_or(0.0);
        targets.pop();
        while sources.len() > 1 && sources.pop_if(|size| *size == 0.0).is_some() {}
        // If a source meets more targets than a target meets sources, the bound uses the geometric
        // mean of the two counts.
        let crowding = (bins.targets.crowding[1] / bins.sources.crowding[1])
            .max(1.0)
            .sqrt();
        Self {
            sources,
            targets,
            largest: [bins.sources.largest, bins.targets.largest].map(|radius| radius / bins.side),
            strength,
            units: [charge / bins.side, weight],
            scale: crowding * (charge / bins.side * weight / budget.allowed).powi(2),
            purpose,
            salt: salt * bins.side,
        }
    }

    /// The highest degrees of the sources and of the targets.
    pub(super) fn degrees(&self) -> [usize; 2] {
        [self.sources.len() - 1, self.targets.len() - 1]
    }

    /// The squared terms of one neighbour of each target at this distance, by the degree of the
    /// source and then of the target.
    ///
    /// Averaged over directions, an unscreened translation has the square
    /// `(a/d)^2ℓ (b/d)^2n C(2ℓ + 2n, 2ℓ) / ((2n + 1) d²)` at the distance `d`, where `C` is the
    /// binomial coefficient. An electrolyte leaves at most the share `exp(−x) Σ xʲ/j!` of each
    /// term before it is squared, with `x = μd` and `j ≤ ℓ + n`.
    pub(super) fn terms(&self, distance: f64) -> Vec<f64> {
        let [source, target] = self.largest.map(|radius| (radius / distance).powi(2));
        let x = self.salt * distance;
        let mut screening = vec![1.0; self.sources.len() + self.targets.len()];
        if x > 0.0 {
            let (mut term, mut sum) = ((-x).exp(), 0.0);
            for (j, share) in (1_u32..).zip(&mut screening) {
                sum += term;
                (*share, term) = (sum * sum, term * x / f64::from(j));
            }
        }
        let mut terms = Vec::with_capacity(self.sources.len() * self.targets.len());
        let mut first = distance.powi(-2);
        for (l, strength) in self.sources.iter().enumerate() {
            let mut factor = first;
            for (n, sensitivity) in self.targets.iter().enumerate() {
                let size = strength * sensitivity * screening[l + n];
                terms.push(if size > 0.0 { size * factor } else { 0.0 });
                let total = 2 * (l + n);
                factor *= target * ((total + 1) * (total + 2)) as f64
                    / ((2 * n + 2) * (2 * n + 3)) as f64;
            }
            first *= source;
        }
        terms
    }
}
