//! The sizes of the results, and from them the error that each coefficient of the incident
//! potential may have.
//!
//! The tolerance is relative to the polarisation, the energy and the forces. Where charges cancel,
//! these can be far smaller than the fields that make them, so they are measured and not guessed.
//! Their *terms*, the sizes without any cancellation, set a floor. The symbols `δ`, `g` and `b` are
//! defined in `discretisation`.

use super::floors::{CANCELLATION, VANISHING, magnitude, over};
use super::terms::Terms;
use super::{Discretisation, Iterate};
use crate::harmonics::{band, band_square, sums_over};
use crate::model::response::norm_weight;
use crate::vec3;

/// The weight, in the size of the polarisation, of the net charges of conductors at fixed
/// potentials. Those charges are mostly far above the polarisation, and must not hide its error. The
/// weight is `VANISHING` squared, so they count only where there is next to no other polarisation.
const NET_CHARGE: f64 = VANISHING * VANISHING;

/// A precise product is repeated if the polarisation turns out this many times smaller than its
/// error was chosen for. The product's share of the tolerance, 0.55, is then still below 0.9.
const CHARGE_SHRINKAGE: f64 = 1.6;

/// The same for the energy and the forces. It is greater because their weights assume the worst
/// case, in which the errors of all sites have one sign and all terms of a force add.
pub(super) const RESULT_SHRINKAGE: f64 = 3.0;

/// The residual and the size of the solution, both in the dual norm of the paper that
/// `docs/method.md` cites. `norm_weight` gives its weights.
#[derive(Clone, Copy)]
pub(super) struct Residual {
    /// The norm of `−g b − δ`, the charge that the iterate still lacks.
    pub(super) norm: f64,
    /// The norm of `g b`, or the denominator of the paper's relative error if that is less. The
    /// denominator includes the free charge above degree 0, and a large such charge must not hide
    /// the error of what it induces far away.
    pub(super) size: f64,
    /// The norm of the iterate's own `δ`, with net charges at full weight.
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
                let (b, own) = (&incident[band(l)], &induced[band(l)]);
                let [residual, potential, induced] =
                    sums_over(b, own, |b, own| [(g * b + own).powi(2), b * b, own * own]);
                let whole = match isolated.get(band(l)).filter(|_| l > 0) {
                    Some(free) => sums_over(b, free, |b, free| [(free - g * b).powi(2)])[0],
                    None => g * g * potential,
                };
                let squares = [residual, whole, g * g * potential, induced];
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

/// Measures the magnitudes of the results from an iterate and its multipoles. `charge` is the size
/// of the polarisation.
///
/// Also returns the force on the charge that the iterate still lacks, relative to the forces on the
/// spheres. Where the forces cancel and the polarisation does not, as along a chain of like
/// charges, that share is far above the relative residual.
pub(super) fn assess(
    discretisation: &Discretisation,
    (iterate, totals): (&Iterate, &[f64]),
    terms: &Terms,
    charge: f64,
) -> (Magnitudes, f64) {
    let layout = discretisation.layout();
    let spheres = discretisation.problem.spheres().len();
    let mut lacking = discretisation.felt(&iterate.incident).into_owned();
    layout.update(&mut lacking, &iterate.induced, |b, induced, band| {
        induced + discretisation.system.response[band] * b
    });
    let [
        energy,
        energy_terms,
        force,
        force_terms,
        lacking,
        point_force,
        point_terms,
    ] = layout.sum(|site| {
        let range = layout.range(site);
        let (total, incident) = (&totals[range.clone()], &iterate.incident[range.clone()]);
        let square = |charge: &[f64]| {
            let force = discretisation.surface(site).force(charge, incident);
            vec3::dot(force, force)
        };
        let energy = discretisation.energy(iterate, site, total);
        let energy_terms = energy.abs() + terms.ripple(discretisation, site, total, incident);
        let [force, terms] = [
            square(total),
            terms.force(discretisation, site, total, incident),
        ];
        match site < spheres {
            true => [
                energy,
                energy_terms,
                force,
                terms,
                square(&lacking[range]),
                0.0,
                0.0,
            ],
            false => [energy, energy_terms, 0.0, 0.0, 0.0, force, terms],
        }
    });
    let force = magnitude(force, force_terms);
    let magnitudes = Magnitudes {
        charge,
        energy: energy.abs().max(CANCELLATION * energy_terms),
        force,
        // A point has no higher degrees to show how large a field is that vanishes by symmetry.
        point_force: magnitude(point_force, point_terms).max(VANISHING * force),
    };
    (
        magnitudes,
        if lacking > 0.0 {
            lacking.sqrt() / force
        } else {
            0.0
        },
    )
}

/// The sizes of the results, which the errors of the far field are relative to.
#[derive(Clone, Copy, Debug)]
pub(super) struct Magnitudes {
    /// The size of the polarisation.
    pub(super) charge: f64,
    /// The size of the interaction energy.
    pub(super) energy: f64,
    /// The size of the forces on the spheres. It is kept apart from `point_force`, so that the
    /// large force between two close point charges does not hide the error on the spheres.
    pub(super) force: f64,
    /// The size of the forces on the point charges.
    pub(super) point_force: f64,
}

impl Magnitudes {
    /// Magnitudes with which only the error of the polarisation counts.
    pub(super) fn of_charge(charge: f64) -> Self {
        Self {
            charge,
            energy: 0.0,
            force: 0.0,
            point_force: 0.0,
        }
    }

    /// These magnitudes, with the energy and the forces raised to at least `VANISHING` of `first`,
    /// their sizes before the precise evaluations. A result that falls further than that vanishes
    /// by symmetry, and `first` showed only the error of the rough evaluations.
    pub(super) fn above(&self, first: &Self) -> Self {
        let floor = |now: f64, first: f64| now.max(VANISHING * first);
        Self {
            charge: self.charge,
            energy: floor(self.energy, first.energy),
            force: floor(self.force, first.force),
            point_force: floor(self.point_force, first.point_force),
        }
    }

    /// Whether the results have shrunk so far, to `now`, that errors chosen for `self` are too
    /// large.
    pub(super) fn overstates(&self, now: &Self) -> bool {
        let shrank = |was: f64, is: f64, by: f64| is > 0.0 && was > by * is;
        shrank(self.charge, now.charge, CHARGE_SHRINKAGE)
            || shrank(self.energy, now.energy, RESULT_SHRINKAGE)
            || shrank(self.force, now.force, RESULT_SHRINKAGE)
            || shrank(self.point_force, now.point_force, RESULT_SHRINKAGE)
    }

    /// The weights that turn errors in the incident potential into relative errors of the results.
    pub(super) fn weights(
        &self,
        discretisation: &Discretisation,
        total: &[f64],
        amplification: f64,
    ) -> Vec<f64> {
        let layout = discretisation.layout();
        // The errors of the energy may all have one sign.
        let energy = over(0.5 * layout.all_spheres().sqrt(), self.energy);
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
