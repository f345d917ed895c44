//! The sizes of the results, and from them the error that each local coefficient may have.
//!
//! The tolerance is relative to the polarisation, the energy and the forces. Where charges cancel,
//! these can be far smaller than the fields that make them, so they are measured and not guessed.

use super::{Discrete, State};
use crate::harmonics::{band, band_square, degree_of, derivative};
use crate::operators::response::{norm_weight, pairing};
use crate::vec3;

/// A sum that cancels to less than this share of its terms is given the error of one that does not.
pub(in crate::problem) const CANCELLATION: f64 = 0.03;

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
    pub(super) fn new(discrete: &Discrete, state: &State) -> Self {
        let layout = discrete.layout();
        let [norm, whole, mutual, induced] = layout.sum(|site| {
            let induced = &state.induced[layout.range(site)];
            let incident = &state.incident[layout.range(site)];
            let isolated = discrete.sources.isolated(site);
            let mut sums = [0.0; 4];
            for (l, &g) in discrete.response(site).iter().enumerate() {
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
                let weight = norm_weight(discrete.radius(site), l);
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
                .min(whole.sqrt() + discrete.sources.uneven_norm),
            induced: induced.sqrt(),
        }
    }

    pub(super) fn relative(&self) -> f64 {
        if self.norm == 0.0 {
            0.0
        } else {
            self.norm / self.size
        }
    }
}

/// What the errors of the far field are relative to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Scales {
    pub(super) charge: f64,
    pub(super) energy: f64,
    /// On the spheres. Two close point charges must not hide the error of these.
    pub(super) force: f64,
    pub(super) point_force: f64,
}

impl Scales {
    /// From a state, the size of its polarisation, and its multipoles `total`.
    pub(super) fn new(discrete: &Discrete, state: &State, charge: f64, total: &[f64]) -> Self {
        let layout = discrete.layout();
        let spheres = discrete.problem.spheres().len();
        let [energy, energy_terms, force, terms, point_force, point_terms] = layout.sum(|site| {
            let total = &total[layout.range(site)];
            let incident = &state.incident[layout.range(site)];
            let force = derivative::gradient(total, incident, |l| pairing(1.0, l));
            let mut sums = [0.0; 6];
            sums[0] = discrete.energy(state, site, total);
            sums[1] = discrete.energy_terms(state, site, total);
            let kind = if site < spheres { 2 } else { 4 };
            sums[kind] = vec3::dot(force, force);
            sums[kind + 1] = force_terms(total, incident);
            sums
        });
        let size = |square: f64, terms: f64| square.sqrt().max(CANCELLATION * terms.sqrt());
        let force = size(force, terms);
        Self {
            charge,
            energy: energy.abs().max(CANCELLATION * energy_terms),
            force,
            point_force: size(point_force, point_terms).max(LEAST_POINT_FORCE * force),
        }
    }

    /// These scales, but not less than a thousandth of `first`. What falls further than that from
    /// its size after the coarse stage was that stage's error, and vanishes by symmetry.
    pub(super) fn above(&self, first: &Self) -> Self {
        let floor = |now: f64, first: f64| now.max(1e-3 * first);
        Self {
            charge: floor(self.charge, first.charge),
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
        discrete: &Discrete,
        total: &[f64],
        amplification: f64,
    ) -> Vec<f64> {
        let layout = discrete.layout();
        let over = |value: f64, scale: f64| if scale > 0.0 { value / scale } else { 0.0 };
        // The errors of the energy may all have one sign.
        let energy = over(0.5 * layout.all_spheres().sqrt(), self.energy);
        let charge = over(amplification, self.charge);
        let forces = [self.force, self.point_force].map(|scale| over(1.0, scale));
        let spheres = discrete.problem.spheres().len();
        layout.tabulate(|site, n| {
            let total = &total[layout.range(site)];
            let radius = discrete.radius(site);
            let force = forces[usize::from(site >= spheres)];
            let mut square = (charge * discrete.response(site)[n]).powi(2) * norm_weight(radius, n);
            square +=
                (energy * pairing(radius, n)).powi(2) * band_square(total, n) / (2 * n + 1) as f64;
            square += if n > 0 {
                (force * force_weight(total, n)).powi(2)
            } else {
                0.0
            };
            square.sqrt()
        })
    }
}

/// The force that a unit of degree `n` of the incident potential typically exerts on a site.
pub(in crate::problem) fn force_weight(total: &[f64], n: usize) -> f64 {
    pairing(1.0, n - 1) * (band_square(total, n - 1) * n as f64).sqrt()
}

/// The square of the force on a site if nothing in it cancelled. A degree of the potential that
/// symmetry has emptied counts as much as any above it.
pub(in crate::problem) fn force_terms(total: &[f64], incident: &[f64]) -> f64 {
    let add = |(sum, most): (f64, f64), n: usize| {
        let most = most.max(band_square(incident, n));
        (sum + force_weight(total, n).powi(2) * most, most)
    };
    (1..=degree_of(incident.len()))
        .rev()
        .fold((0.0, 0.0), add)
        .0
}
