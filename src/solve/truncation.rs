//! An estimate of the error that a fixed degree `L` leaves in the energy and the forces.
//!
//! Let `p_ℓ = μ_ℓ ‖b_ℓ‖²` be the *power* of the other bodies' potential `b` on a sphere of radius
//! `r`, with the pairing `μ` and the response `g` of `discretisation`. A source at a distance `d`
//! gives `p_ℓ ∝ q^ℓ` with `q = (r/d)²`. The degrees left out, the *tail*, would add
//!
//! ```text
//! δE = ½ Σ |g| p_ℓ,      δF = 2 (√q / r) Σ (ℓ + 1) |g| p_ℓ,        over ℓ > L,
//! ```
//!
//! where `δF` is the derivative of `δE` by `d`, doubled as a sphere is both target and source. The
//! sums are geometric, with `q` and `p_(L+1)` continued from the last four degrees. No degree
//! counts for less than the sources give it in squares ([`Terms`]). That floor serves where
//! symmetry empties a degree, and at degrees 0 and 1. Free charge above `L` adds its self-energy
//! and its energy in `b`.
//!
//! The estimate costs two passes over the coefficients, and `spot_check` tests it before a warning.
//! It neglects that the degrees left out would strengthen each other, so it is low for conductors
//! near contact.

use super::floors::{CANCELLATION, VANISHING, magnitude};
use super::report::{StageKind, UNDERRESOLVED};
use super::terms::Terms;
use super::{Discretisation, Iterate, Monitor, State, spot_check};
use crate::harmonics::{band, band_square, count, degree_of};
use crate::{parallel, vec3};
use std::borrow::Cow;
use std::time::Instant;

/// The greatest `q`. Powers that do not fall yet say nothing of where they will, so they count as
/// ten more degrees.
const SLOWEST_DECAY: f64 = 0.9;

/// The number of equal sources that may add in phase, as the six neighbours in a cubic lattice do.
/// Their power is then this many times the sum of their squares.
const NEIGHBOURS: f64 = 6.0;

/// Forces below this share of their terms, or below the tolerance, are taken to vanish by symmetry.
/// Their error then vanishes too. The share is a tenth of the floor for an accuracy, so no force
/// that an accuracy would resolve goes without its warning.
const SYMMETRIC: f64 = 0.1 * VANISHING;

/// The relative error of the energy or of the forces, whichever is greater, and the sphere that
/// adds the most to it. It is at most 1.
pub(crate) fn truncation(state: &State, monitor: &mut Monitor<'_>) -> (f64, usize) {
    let discretisation = &state.discretisation;
    let layout = state.layout();
    let terms = &state.terms;
    let curvature = state.background_curvature();
    let sites = parallel::map(layout.spheres(), layout.grain(), |site| {
        let total = state.multipole(site);
        let tail = Tail::of(state, terms, site);
        let force = state.known_force(site, curvature);
        let term = |n| {
            let square = band_square(state.incident(site), n).max(terms.potential(site, n));
            discretisation.surface(site).force_weight(total, n).powi(2) * square
        };
        [
            tail.self_energy,
            tail.energy,
            tail.force.powi(2),
            state.energy_terms(site),
            vec3::dot(force, force),
            (1..=layout.degree(site)).map(term).sum(),
            tail.top_force.powi(2),
        ]
    });
    let [own, energy, force, energy_terms, known, force_terms, top] =
        layout.sum(|site| sites[site]);

    let interaction = (state.interaction_energy / discretisation.energy_unit()).abs();
    let vanishing = SYMMETRIC.max(discretisation.tolerance);
    // The top degree's force is only guessed, so it cannot be seen to vanish. But a body is never
    // pulled by its own periodic images.
    let square = vanishing.powi(2);
    let repeats = &state.problem().configuration().geometry.repeats;
    let forces_vanish = (known < square * force_terms && square * top < force_terms)
        || (repeats.lattice.rank() > 0 && !repeats.has_walls() && layout.all_spheres() == 1.0);
    let mut errors = [
        share(own, state.energy().abs()),
        share(energy, interaction.max(CANCELLATION * energy_terms)),
        if forces_vanish {
            0.0
        } else {
            share(force.sqrt(), magnitude(known + top, force_terms))
        },
    ];
    if errors[2] > UNDERRESOLVED {
        let clock = Instant::now();
        let squares = Vec::from_iter(sites.iter().map(|site| site[2]));
        // If the evaluator fails here, the estimate stands.
        let confirmed = spot_check::confirmed_share(state, &squares).unwrap_or(1.0);
        monitor.record(StageKind::Estimate, clock);
        errors[2] = share(
            confirmed * force.sqrt(),
            magnitude(known + top, force_terms),
        );
    }
    let kind = (0..errors.len())
        .max_by(|&a, &b| errors[a].total_cmp(&errors[b]))
        .unwrap_or(0);
    let worst = (0..state.problem().spheres().len())
        .max_by(|&a, &b| sites[a][kind].total_cmp(&sites[b][kind]))
        .unwrap_or(0);
    let own = state
        .problem()
        .spheres()
        .get(worst)
        .map(|_| (sites[worst][kind], [state.problem().id(worst) as f64]));
    (
        errors[kind],
        layout.peers().best(own).map_or(0, |[id]| id as usize),
    )
}

/// The relative error of a diagonal entry of a polarizability or a capacitance matrix, which is
/// twice an energy and has this `size`.
pub(super) fn of_response(discretisation: &Discretisation, iterate: &Iterate, size: f64) -> f64 {
    let layout = discretisation.layout();
    let mut totals = vec![0.0; layout.dimension()];
    discretisation.write_totals(&iterate.induced, &mut totals);
    let terms = Terms::new(discretisation, &totals);
    let [omitted] = layout.sum(|site| {
        let incident = &iterate.incident[layout.range(site)];
        [Continuation::of(discretisation, incident, &terms, site).induced(discretisation, site)]
    });
    share(omitted, size)
}

/// `Σ |g| p_ℓ` over the omitted degrees, and the force that a sphere lacks in the potential
/// `incident`. `response` is `|g|` at the first omitted degree.
pub(super) fn omitted(
    discretisation: &Discretisation,
    (site, incident): (usize, &[f64]),
    terms: &Terms,
    response: f64,
) -> [f64; 2] {
    let continuation = Continuation::of(discretisation, incident, terms, site);
    let induced = response * continuation.power / (1.0 - continuation.decay);
    [
        induced,
        2.0 * continuation.asymmetry
            * induced
            * continuation.steepness(discretisation.layout().degree(site))
            / discretisation.radius(site),
    ]
}

/// `error / size`, but at most 1, and zero for no error even if `size` is zero.
pub(super) fn share(error: f64, size: f64) -> f64 {
    if error == 0.0 {
        0.0
    } else {
        (error / size).min(1.0)
    }
}

/// The sizes of the energy and the force that one site lacks because of the omitted degrees.
#[derive(Default)]
struct Tail {
    /// The omitted self-energy of the free charge, in the user's units.
    self_energy: f64,
    energy: f64,
    force: f64,
    /// The force from degree `L + 1` of the potential. The final forces include it, but it has not
    /// been evaluated yet.
    top_force: f64,
}

impl Tail {
    fn of(state: &State, terms: &Terms, site: usize) -> Self {
        let problem = state.problem();
        if site >= problem.spheres().len() {
            return Self::default();
        }
        let degree = state.layout().degree(site);
        let next = degree + 1;
        let radius = state.discretisation.radius(site);
        let continuation =
            Continuation::of(&state.discretisation, state.incident(site), terms, site);
        let Continuation {
            power, asymmetry, ..
        } = continuation;
        let omitted = state.discretisation.forcing.omitted(problem, site, degree);
        let (response, surface) = (problem.response(site), state.discretisation.surface(site));
        let induced = continuation.induced(&state.discretisation, site);
        // The omitted free charge and the potential are taken to be at a random angle in the
        // `2ℓ + 1` dimensions of their degree.
        let free = (omitted.power * power / (2 * next + 1) as f64).sqrt();
        let [uneven_energy, uneven_force] = omitted_in_uneven_field(state, site);
        Self {
            self_energy: omitted.energy,
            energy: 0.5 * induced + free + uneven_energy,
            force: 2.0
                * (asymmetry * induced + free)
                * continuation.steepness(degree).max(response.salt)
                / radius
                + uneven_force,
            top_force: surface.force_weight(state.multipole(site), next)
                * (power / surface.pairing(radius, next)).sqrt(),
        }
    }
}

/// The sizes of the energy and the force that a sphere, taken by itself, lacks in an applied
/// potential which is given as a function. Degree 1 is counted in `Continuation::of`.
fn omitted_in_uneven_field(state: &State, site: usize) -> [f64; 2] {
    let (discretisation, problem) = (&state.discretisation, state.problem());
    let Some(expansions) = problem.sampled() else {
        return [0.0; 2];
    };
    let (surface, response) = (discretisation.surface(site), problem.response(site));
    let [mut applied, mut induced] = [0; 2].map(|_| vec![0.0; expansions.of(site).len()]);
    discretisation.add_applied_on(site, &mut applied);
    let mut energy = 0.0;
    for l in state.layout().degree(site).max(1) + 1..=degree_of(applied.len()) {
        let g = response.given(l as f64, surface.ratios(l));
        band(l).for_each(|k| induced[k] = -g * applied[k]);
        energy += 0.5 * g.abs() * discretisation.pairing(site, l) * band_square(&applied, l);
    }
    [energy, vec3::norm(surface.force(&induced, &applied))]
}

/// The extrapolation of the potential on a sphere to the degrees above its own.
#[derive(Clone, Copy)]
struct Continuation {
    /// `p_(L+1)`, the power of the first omitted degree.
    power: f64,
    /// `q`, the factor by which the power falls with each further degree.
    decay: f64,
    /// The share of the force that symmetry leaves. The force pairs odd degrees with even ones, and
    /// about a centre of inversion there are no odd ones.
    asymmetry: f64,
}

impl Continuation {
    /// The mean of `(ℓ + 1) √q` over the degrees above `degree`, which takes their energy to their
    /// force.
    fn steepness(&self, degree: usize) -> f64 {
        ((degree + 2) as f64 + self.decay / (1.0 - self.decay)) * self.decay.sqrt()
    }

    /// `Σ |g| p_ℓ` over the degrees that are left out.
    fn induced(&self, discretisation: &Discretisation, site: usize) -> f64 {
        let next = discretisation.layout().degree(site) + 1;
        let ratios = discretisation.surface(site).ratios(next);
        discretisation
            .problem
            .response(site)
            .given(next as f64, ratios)
            .abs()
            * self.power
            / (1.0 - self.decay)
    }

    /// The continuation for a sphere with the potential `incident` on it.
    fn of(discretisation: &Discretisation, incident: &[f64], terms: &Terms, site: usize) -> Self {
        let degree = discretisation.layout().degree(site);
        let mut incident = Cow::Borrowed(incident);
        // The applied potential is left out. But in an electrolyte an electrode's potential has
        // every degree, so there it is continued with the rest.
        if discretisation.forcing.applied.is_some() && !discretisation.surface(site).is_salty() {
            let negated = incident.to_mut();
            negated.iter_mut().for_each(|b| *b = -*b);
            discretisation.add_applied_on(site, negated);
        }
        let least = |l| discretisation.pairing(site, l) * terms.potential(site, l);
        let mutual = |l| discretisation.pairing(site, l) * band_square(&incident, l);
        // The powers of the last four degrees, from the top down; zero for degrees below 1.
        let mut is_empty = [true; 4];
        let powers: [f64; 4] = std::array::from_fn(|below| match degree.saturating_sub(below) {
            0 => 0.0,
            l => {
                let (found, least) = (mutual(l), least(l));
                is_empty[below] = found < CANCELLATION.powi(2) * least;
                found.max(least)
            }
        });
        // After an empty degree, the next may be one in which the neighbours add in phase. That is
        // every other degree about a centre of inversion, and starts at 4 in a cubic crystal.
        let may_agree = is_empty[0] && (degree >= 3 || !is_empty[1]);
        let coherence = if may_agree { NEIGHBOURS } else { 1.0 };
        let ratio = |high: f64, low: f64| if low > 0.0 { high / low } else { 0.0 };
        // Degrees are taken in twos, since a centre of inversion empties every other one.
        let seen = match degree {
            0 | 1 => 0.0,
            2 => ratio(powers[0], powers[1]),
            3 => ratio(powers[0], powers[2]).sqrt(),
            _ => ratio(powers[0].max(powers[1]), powers[2].max(powers[3])).sqrt(),
        };
        let geometric = ratio(least(2), least(1));
        // Empty degrees say nothing of the decay. So a full degree above them is taken to fall no
        // slower than the square root of the rate that the distance gives.
        let slowest = if degree >= 4 && is_empty[2] && is_empty[3] && geometric > 0.0 {
            geometric.sqrt().min(SLOWEST_DECAY)
        } else {
            SLOWEST_DECAY
        };
        let decay = seen.max(geometric).min(slowest);
        let continued = powers
            .iter()
            .rev()
            .fold(0.0, |most, power| decay * power.max(most));
        // At degree 2 an empty degree leaves no decay to be seen. The continued power is then a sum
        // in squares too, and needs the factor for sources in phase.
        let continued = if degree == 2 {
            coherence * continued
        } else {
            continued
        };
        // The powers from a dipole start level, and only later fall at the rate that the distance
        // gives. So the rest of the series is taken to fall no slower than the square root of that
        // rate.
        let later = if geometric > 0.0 {
            decay.min(geometric.sqrt())
        } else {
            decay
        };
        let filled = |l| {
            if l <= degree && least(l) > 0.0 {
                (mutual(l) / least(l)).sqrt()
            } else {
                1.0
            }
        };
        let mut applied = [0.0; count(1)];
        if degree == 0 {
            discretisation.add_applied_on(site, &mut applied);
        }
        Self {
            power: continued.max(coherence * least(degree + 1))
                + discretisation.pairing(site, 1) * band_square(&applied, 1),
            decay: later,
            asymmetry: filled(1).max(filled(3)).min(1.0),
        }
    }
}
