//! The sizes of the results, and from them the error that each local coefficient may have.
//!
//! The tolerance is relative to the polarisation, the energy and the forces. Where charges cancel,
//! these can be far smaller than the fields that make them, so they are measured and not guessed.

use super::terms::{CANCELLATION, Terms, magnitude};
use super::{Discretisation, Iterate};
use crate::harmonics::{band, band_square};
use crate::model::response::norm_weight;
use crate::vec3;

/// The weight of the net charge of held conductors in the size of the polarisation. It matters
/// only where there is next to nothing else.
const NET_CHARGE: f64 = 1e-6;

/// The forces on point charges count as at least this share of those on the spheres. A point has
/// no higher degrees to show how large a field is that vanishes by symmetry.
const LEAST_POINT_FORCE: f64 = 1e-3;

/// The residual and the size of the solution, both in the paper's dual norm.
#[derive(Clone, Copy)]
pub(super) struct Residual {
    pub(super) norm: f64,
    /// The norm of `δ = −g b`, or the denominator of the paper's relative error if that is less.
    /// A large uneven free charge must not hide the error of what it induces far away.
    pub(super) size: f64,
    /// The norm of `δ` alone.
    pub(super) induced: f64,
}

impl Residual {
    pub(super) fn new(discretisation: &Discretisation, iterate: &Iterate) -> Self {
        let layout = discretisation.layout();
        let felt = discretisation.felt(&iterate.incident);
        let [norm, whole, mutual, induced] = layout.sum(|site| {
            let induced = &iterate.induced[layout.range(site)];
            let incident = &felt[layout.range(site)];
            let isolated = discretisation.forcing.isolated(site);
            let mut sums = [0.0; 4];
            for (l, &g) in discretisation.response(site).iter().enumerate() {
                let mut squares = [0.0; 4];
                for k in band(l) {
                    let next = -g * incident[k];
                    let own = if l > 0 {
                        isolated.get(k).unwrap_or(&0.0)
                    } else {
                        &0.0
                    };
                    squares[0] += (next - induced[k]).powi(2);
                    squares[1] += (next + own).powi(2);
                    squares[2] += next * next;
                    squares[3] += induced[k].powi(2);
                }
                let weight = norm_weight(discretisation.radius(site), l);
                let share = if l == 0 { NET_CHARGE } else { 1.0 };
                sums = std::array::from_fn(|k| {
                    sums[k] + squares[k] * weight * [1.0, share, share, 1.0][k]
                });
            }
            sums
        });
        Self {
            norm: norm.sqrt(),
            size: mutual
                .sqrt()
                .min(whole.sqrt() + discretisation.forcing.uneven_norm),
            induced: induced.sqrt(),
        }
    }
}

/// The force on the charge that an iterate still lacks, relative to the forces on the spheres.
///
/// Where the forces cancel and the polarisation does not, as along a chain of like charges, this is far above the relative residual.
pub(super) fn force_of_residual(
    discretisation: &Discretisation,
    (iterate, totals): (&Iterate, &[f64]),
    terms: &Terms,
) -> f64 {
    let (layout, felt) = (
        discretisation.layout(),
        discretisation.felt(&iterate.incident),
    );
    let [lacking, force, force_terms] = layout.sum(|site| {
        if site >= discretisation.problem.spheres().len() {
            return [0.0; 3];
        }
        let (range, surface) = (layout.range(site), discretisation.surface(site));
        let (total, incident) = (&totals[range.clone()], &iterate.incident[range.clone()]);
        let mut residual = iterate.induced[range.clone()].to_vec();
        for (l, g) in discretisation.response(site).iter().enumerate() {
            band(l).for_each(|k| residual[k] += g * felt[range.start + k]);
        }
        let [lacking, force] = [&residual[..], total]
            .map(|charge| surface.force(charge, incident))
            .map(|force| vec3::dot(force, force));
        [
            lacking,
            force,
            terms.force(discretisation, site, total, incident),
        ]
    });
    if lacking > 0.0 {
        lacking.sqrt() / magnitude(force, force_terms)
    } else {
        0.0
    }
}

/// What the errors of the far field are relative to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Magnitudes {
    pub(super) charge: f64,
    pub(super) energy: f64,
    /// On the spheres. Two close point charges must not hide the error of these.
    pub(super) force: f64,
    pub(super) point_force: f64,
}

impl Magnitudes {
    /// Those for which the polarisation alone counts.
    pub(super) fn of_charge(charge: f64) -> Self {
        Self {
            charge,
            energy: 0.0,
            force: 0.0,
            point_force: 0.0,
        }
    }

    /// From an iterate and its multipoles, the terms of its results, and the size of its polarisation.
    pub(super) fn new(
        discretisation: &Discretisation,
        (iterate, totals): (&Iterate, &[f64]),
        terms: &Terms,
        charge: f64,
    ) -> Self {
        let layout = discretisation.layout();
        let spheres = discretisation.problem.spheres().len();
        let [
            energy,
            energy_terms,
            force,
            force_terms,
            point_force,
            point_terms,
        ] = layout.sum(|site| {
            let total = &totals[layout.range(site)];
            let incident = &iterate.incident[layout.range(site)];
            let force = discretisation.surface(site).force(total, incident);
            let mut sums = [0.0; 6];
            sums[0] = discretisation.energy(iterate, site, total);
            sums[1] = sums[0].abs() + terms.ripple(discretisation, site, total, incident);
            let kind = if site < spheres { 2 } else { 4 };
            sums[kind] = vec3::dot(force, force);
            sums[kind + 1] = terms.force(discretisation, site, total, incident);
            sums
        });
        let force = magnitude(force, force_terms);
        Self {
            charge,
            energy: energy.abs().max(CANCELLATION * energy_terms),
            force,
            point_force: magnitude(point_force, point_terms).max(LEAST_POINT_FORCE * force),
        }
    }

    /// These magnitudes, but not less than a thousandth of `first`. What falls further than that from
    /// its size after the coarse stage was that stage's error, and vanishes by symmetry.
    pub(super) fn above(&self, first: &Self) -> Self {
        let floor = |now: f64, first: f64| now.max(1e-3 * first);
        Self {
            charge: self.charge,
            energy: floor(self.energy, first.energy),
            force: floor(self.force, first.force),
            point_force: floor(self.point_force, first.point_force),
        }
    }

    /// Whether errors that were set by `self` are too large now that the sizes are `now`.
    pub(super) fn overstates(&self, now: &Self) -> bool {
        let shrank = |was: f64, is: f64, by: f64| is > 0.0 && was > by * is;
        shrank(self.charge, now.charge, 1.6)
            || shrank(self.energy, now.energy, 3.0)
            || shrank(self.force, now.force, 3.0)
            || shrank(self.point_force, now.point_force, 3.0)
    }

    /// The weights that turn errors in the incident potential into relative errors of the results.
    pub(super) fn weights(
        &self,
        discretisation: &Discretisation,
        total: &[f64],
        amplification: f64,
    ) -> Vec<f64> {
        let layout = discretisation.layout();
        let over = |value: f64, scale: f64| if scale > 0.0 { value / scale } else { 0.0 };
        // The errors of the energy may all have one sign.
        let energy = over(0.5 * layout.all_spheres().sqrt() * 1.0, self.energy);
        let charge = over(amplification, self.charge);
        let forces = [self.force, self.point_force].map(|scale| over(1.0, scale));
        let spheres = discretisation.problem.spheres().len();
        layout.tabulate(|site, n| {
            let total = &total[layout.range(site)];
            let radius = discretisation.radius(site);
            let force = forces[usize::from(site >= spheres)];
            let mut square =
                (charge * discretisation.response(site)[n]).powi(2) * norm_weight(radius, n);
            square += (energy * discretisation.pairing(site, n)).powi(2) * band_square(total, n)
                / (2 * n + 1) as f64;
            square += (force * discretisation.surface(site).force_weight(total, n)).powi(2);
            square.sqrt()
        })
    }
}
