//! Estimates of the discretisation error: from two solutions, or from the decay of one.

use super::resolution::Resolution;
use crate::harmonics::{band, band_square};
use crate::operators::response::pairing;
use crate::problem::Solution;
use crate::problem::solve::{Discrete, State, force_terms, force_weight};
use crate::vec3;

/// A force or energy that cancels to less than this share of its terms is measured against that.
const VANISHING: f64 = 1e-3;

/// The error of the finer solution over the change, before its rate of convergence has been seen.
/// It is a bound if a refinement cuts the error to 0.4 or less; a twentieth is usual.
const FIRST_FACTOR: f64 = 0.7;

/// The same at best, once the rate is known.
const LEAST_FACTOR: f64 = 0.3;

/// What the errors of one solution are relative to, in internal units.
pub(super) struct Summary {
    energy: f64,
    force: f64,
    /// How much smaller than their terms the two are.
    pub(super) cancellation: f64,
}

impl Summary {
    pub(super) fn new(solution: &Solution) -> Self {
        let solved = &*solution.solved;
        let discrete = solution.discrete();
        let forces = solved.site_forces();
        let [energy_terms, square, terms] = discrete.layout().sum(|site| {
            let energy = discrete.energy_terms(solution.state(), site, solved.multipole(site));
            [
                energy,
                vec3::dot(forces[site], forces[site]),
                force_terms(solved.multipole(site), solved.incident(site)),
            ]
        });
        let [interaction, total] = [solution.interaction_energy(), solution.energy()]
            .map(|energy| (energy / discrete.energy_unit()).abs());
        let energy = interaction.min(total).max(VANISHING * energy_terms);
        let force = square.sqrt().max(VANISHING * terms.sqrt());
        // The solve's own tolerance allows for some cancellation already.
        let cancellation = (10.0 * force / terms.sqrt())
            .min(30.0 * energy / energy_terms)
            .min(1.0);
        Self {
            energy,
            force,
            cancellation,
        }
    }
}

fn over(value: f64, scale: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value / scale }
}

/// Two successive solutions.
pub(super) struct Comparison {
    /// The greater relative change, of the energy or of the forces.
    pub(super) change: f64,
    /// The relative error that the FMM and the Krylov method may have left in each.
    noise: [f64; 2],
    /// For each site, the relative energy and force that its new degrees carry.
    gains: Vec<[f64; 2]>,
    /// The sites for which those are far below their share of the accuracy.
    pub(super) negligible: Vec<bool>,
    /// The site whose force changed most.
    pub(super) worst: usize,
}

impl Comparison {
    pub(super) fn new(
        [(coarse, before), (fine, now)]: [(&Solution, &Summary); 2],
        accuracy: f64,
    ) -> Self {
        let (discrete, solved) = (fine.discrete(), &*fine.solved);
        let layout = discrete.layout();
        let sites = discrete.layout().spheres() as f64;
        let shifts: Vec<f64> = coarse
            .solved
            .site_forces()
            .iter()
            .zip(solved.site_forces())
            .map(|(a, b)| {
                vec3::distance(
                    vec3::scale(
                        *a,
                        (coarse.discrete().sources.potential / discrete.sources.potential).powi(2),
                    ),
                    *b,
                )
            })
            .collect();
        let mut worst = (0..shifts.len())
            .max_by(|&a, &b| shifts[a].total_cmp(&shifts[b]))
            .unwrap_or(0);
        let force = over(
            shifts.iter().map(|shift| shift * shift).sum::<f64>().sqrt(),
            now.force,
        );
        let interaction = over(
            (fine.interaction_energy() - coarse.interaction_energy()).abs()
                / discrete.energy_unit(),
            now.energy,
        );
        let own = (discrete.sources.self_energy - coarse.discrete().sources.self_energy).abs();
        let own = over(
            own,
            fine.energy()
                .abs()
                .max(VANISHING * discrete.sources.self_energy.abs()),
        );
        if own > force.max(interaction) {
            worst = fine
                .problem()
                .spheres()
                .iter()
                .position(|sphere| sphere.uneven.is_some())
                .unwrap_or(worst);
        }

        let gain = |site: usize| {
            let multipole = solved.multipole(site);
            let incident = solved.incident(site);
            let mut sums = [0.0; 2];
            // The top two degrees stand in where the limit left no new ones.
            for l in (coarse.discrete().layout().degree(site) + 1)
                .min(layout.degree(site).max(2) - 1)..=layout.degree(site)
            {
                let size = band_square(incident, l).sqrt();
                sums[0] +=
                    pairing(discrete.radius(site), l) * band_square(multipole, l).sqrt() * size;
                sums[1] += force_weight(multipole, l + 1) * size;
            }
            [over(sums[0], now.energy), over(sums[1], now.force)]
        };
        let gains = crate::parallel::map(layout.spheres(), layout.grain(), gain);
        let negligible = |(site, [energy, force]): (usize, &[f64; 2])| {
            let patterned = fine
                .problem()
                .spheres()
                .get(site)
                .is_some_and(|sphere| sphere.uneven.is_some())
                && own > 0.05 * accuracy;
            let in_contact = discrete
                .contacts()
                .is_some_and(|contacts| !contacts.on(site).is_empty());
            !patterned
                && !in_contact
                && *energy * sites <= 0.05 * accuracy
                && *force * sites.sqrt() <= 0.05 * accuracy
        };
        let negligible = gains.iter().enumerate().map(negligible).collect();
        let noise = [
            coarse.discrete().tolerance / before.cancellation,
            discrete.tolerance / now.cancellation,
        ];
        Self {
            change: force.max(interaction + own),
            noise,
            gains,
            negligible,
            worst,
        }
    }

    /// The error of the finer solution, given the change of the round before.
    pub(super) fn estimate(&self, last_change: Option<f64>) -> f64 {
        let factor = match last_change.map(|last| self.change / last) {
            // A change within the noise says nothing about the rate.
            Some(_) if self.change <= self.noise[0] + self.noise[1] => 1.0,
            Some(rate) if rate < 1.0 => (2.0 * rate / (1.0 - rate)).max(LEAST_FACTOR),
            Some(_) => return f64::INFINITY,
            None => FIRST_FACTOR,
        };
        factor * self.change + self.noise[1]
    }

    /// Settles the sites that need no higher degree, and returns the error that this may leave.
    pub(super) fn settle(&self, resolution: &mut Resolution<'_>) -> f64 {
        let settled =
            (0..self.gains.len()).filter(|&site| self.negligible[site] && resolution.settle(site));
        let [energy, square] = settled.fold([0.0; 2], |sums, site| {
            [
                sums[0] + self.gains[site][0],
                sums[1] + self.gains[site][1].powi(2),
            ]
        });
        energy.max(square.sqrt())
    }
}

/// The share of the mutual polarisation that lies in the highest degree, and the sphere with the
/// most of it. Degree `ℓ` counts with `ℓ` times its energy, as it does in a force.
pub(in crate::problem) fn truncation(discrete: &Discrete, state: &State) -> (f64, usize) {
    let layout = discrete.layout();
    let shares = crate::parallel::map(discrete.problem.spheres().len(), layout.grain(), |site| {
        let incident = &state.incident[layout.range(site)];
        let applied = discrete.applied(site);
        let weight = |(l, g): (usize, &f64)| {
            let square: f64 = band(l)
                .map(|k| (incident[k] - applied.get(k).unwrap_or(&0.0)).powi(2))
                .sum();
            l as f64 * pairing(discrete.radius(site), l) * g.abs() * square
        };
        discrete
            .response(site)
            .iter()
            .enumerate()
            .map(weight)
            .fold([0.0; 2], |[_, all], top| [top, all + top])
    });
    let worst = (0..shares.len())
        .max_by(|&a, &b| shares[a][0].total_cmp(&shares[b][0]))
        .unwrap_or(0);
    let [top, all] = layout.sum(|site| shares.get(site).copied().unwrap_or([0.0; 2]));
    (over(top, all), worst)
}
