//! Measures the error of a solution as the change of its energy, forces and torques from its
//! *companion*, a coarser solution of the same problem. The change is also split among the *sites*
//! (spheres and point charges), which shows where to refine.
//!
//! The *terms* of a result are the size that it would have if nothing in it cancelled.

use crate::fmm::FarFieldError;
use crate::harmonics::{Layout, band};
use crate::parallel;
use crate::solve::State;
use crate::solve::floors::{CANCELLATION, VANISHING};
use crate::vec3::{self, Vec3};

/// The error of the interaction energy alone may be this many times the accuracy. The promise is
/// about the total energy, but self-energies can be far above the interaction, which is the part
/// that users plot. The estimate is mostly several times the true error, so this keeps the
/// interaction near the accuracy too, without a round for its sake alone.
const INTERACTION: f64 = 3.0;

/// A force is a sum over the degrees of the incident potential, and its summands are compared up to
/// this degree. Higher ones depend on how the window (see `mod.rs`) splits the charge.
const TERM_DEGREES: usize = 3;

/// The compared summands are only the first few of a force, so their norm is doubled.
const TERM_WEIGHT: f64 = 2.0;

/// The scales that the errors of one solution are relative to, in internal units.
struct Sizes {
    energy: f64,
    force: f64,
    /// The 2-norm of the torques, each divided by its sphere's radius, or `force` if that is
    /// greater.
    torque: f64,
    /// The factor by which cancellation magnifies an error that is relative to the terms.
    cancellation: f64,
    /// The same factor for the forces of the contacts. Opposite contacts can pull far harder than
    /// the global multipoles show, and an error of the charge changes each pull in proportion. They
    /// can also cancel the force on the global multipoles, which the tolerance is relative to.
    opposition: f64,
}

impl Sizes {
    fn new(state: &State, forces: &[Vec3]) -> Self {
        let discretisation = &state.discretisation;
        let contacts = state.contact_action();
        let [energy_terms, force, global, force_terms, pulls, torque] =
            state.layout().sum(|site| {
                let torque = vec3::norm(state.torque(site)) / discretisation.radius(site);
                let global = discretisation
                    .surface(site)
                    .force(state.multipole(site), state.incident(site));
                [
                    state.energy_terms(site),
                    vec3::dot(forces[site], forces[site]),
                    vec3::dot(global, global),
                    state.force_terms(site),
                    contacts.map_or(0.0, |action| action.force_terms[site]),
                    torque * torque,
                ]
            });
        let [force, force_terms, torque] = [force, force_terms, torque].map(f64::sqrt);
        let [interaction, total] = [state.interaction_energy, state.energy()]
            .map(|energy| (energy / discretisation.energy_unit()).abs());
        let energy = (INTERACTION * interaction.max(CANCELLATION * energy_terms))
            .min(total)
            .max(VANISHING * energy_terms);
        let force = force.max(VANISHING * force_terms);
        Self {
            energy,
            force,
            torque: torque.max(force),
            // The tolerance already allows for cancellation down to the share `CANCELLATION`, so
            // only the rest counts.
            cancellation: (CANCELLATION * over(force_terms, force).max(over(energy_terms, energy)))
                .max(1.0),
            opposition: over(global.sqrt().max(CANCELLATION * pulls.sqrt()), force),
        }
    }
}

/// Unlike `f64::max`, this is NaN if either is.
fn greater(a: f64, b: f64) -> f64 {
    if a > b || a.is_nan() { a } else { b }
}

/// `value / scale`, but zero for a zero `value` even if `scale` is zero too.
fn over(value: f64, scale: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value / scale }
}

/// Relative changes from a companion to its solution.
pub(super) struct Change {
    /// The change of the interaction energy plus that of the self-energies.
    energy: f64,
    /// The change of the forces and torques, in the 2-norm.
    force: f64,
    /// Each site's contribution to `force`.
    sites: Vec<f64>,
    /// Each site's change of force, relative to its own force or to the root mean square force,
    /// whichever is greater.
    pub(super) of_own_force: Vec<f64>,
    /// See [`Sizes::cancellation`].
    pub(super) cancellation: f64,
    /// See [`Sizes::opposition`].
    pub(super) opposition: f64,
    /// The number of sites on all processes.
    count: f64,
}

impl Change {
    /// Compares the solution `fine` with its companion `coarse`, which has these `degrees`.
    pub(super) fn new(
        fine: &State,
        coarse: &State,
        degrees: &Layout,
    ) -> Result<Self, FarFieldError> {
        let (forces, curvature) = (fine.forces()?, coarse.background_curvature());
        let (sizes, count) = (Sizes::new(fine, forces), fine.layout().all_spheres());
        let unit = (coarse.potential_unit() / fine.potential_unit()).powi(2);
        let (sites, of_own_force): (Vec<f64>, Vec<f64>) =
            parallel::map(forces.len(), fine.layout().grain(), |site| {
                let force = vec3::distance(
                    forces[site],
                    vec3::scale(coarse.known_force(site, curvature), unit),
                );
                let torque =
                    vec3::distance(fine.torque(site), vec3::scale(coarse.torque(site), unit))
                        / fine.discretisation.radius(site);
                let terms = TERM_WEIGHT * of_terms(fine, coarse, site, degrees.degree(site));
                (
                    over(greater(force, terms), sizes.force).hypot(over(torque, sizes.torque)),
                    over(
                        force,
                        vec3::norm(forces[site]).max(sizes.force / count.sqrt()),
                    ),
                )
            })
            .into_iter()
            .unzip();
        let interaction = (fine.interaction_energy - coarse.interaction_energy).abs()
            / fine.discretisation.energy_unit();
        let [own, other] = [fine, coarse].map(|state| state.discretisation.forcing.self_energy);
        let own = over(
            (own - other).abs(),
            fine.energy().abs().max(VANISHING * own.abs()),
        );
        let [square] = fine.layout().sum(|site| [sites[site].powi(2)]);
        Ok(Self {
            energy: over(interaction, sizes.energy) + own,
            force: square.sqrt(),
            sites,
            of_own_force,
            cancellation: sizes.cancellation,
            opposition: sizes.opposition,
            count,
        })
    }

    /// The greater of the changes of the energy and of the forces. It is NaN if either is.
    pub(super) fn total(&self) -> f64 {
        greater(self.energy, self.force)
    }

    /// For each site, the factor by which its change has to fall for the total to be `aim`.
    pub(super) fn excess(&self, aim: f64) -> Vec<f64> {
        let (share, whole) = (aim / self.count.sqrt(), self.force / aim);
        self.sites
            .iter()
            .map(|change| (change / share).min(whole).max(self.energy / aim))
            .collect()
    }
}

/// The 2-norm of the changes of the summands of a site's force, one for each degree of the incident
/// potential up to the lesser of `degree` and `TERM_DEGREES`.
///
/// The error that a window causes oscillates with the degree, so two forces can agree by chance.
/// All of their summands hardly can.
fn of_terms(fine: &State, coarse: &State, site: usize, degree: usize) -> f64 {
    let unit = coarse.potential_unit() / fine.potential_unit();
    let term = |n: usize| {
        let pairs = fine.incident(site)[band(n)]
            .iter()
            .zip(&coarse.incident(site)[band(n)]);
        fine.discretisation
            .surface(site)
            .force_weight(fine.multipole(site), n)
            .powi(2)
            * pairs
                .map(|(b, other)| (b - unit * other).powi(2))
                .sum::<f64>()
    };
    // A point charge is skipped, since the field on it lacks the part from its contacts.
    let top = if site < fine.problem().spheres().len() {
        degree.min(TERM_DEGREES)
    } else {
        0
    };
    (1..=top).map(term).sum::<f64>().sqrt()
}
