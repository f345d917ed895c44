//! What drives the polarisation: each body's charge as it would be alone, and the applied field.
//!
//! These make the right-hand side of the equations in `discretisation`. They also set the internal
//! unit of potential, a power of two near the strongest source.
//!
//! A sphere in a close pair (a *contact*) has a *window* `W`: for each degree, the share that the
//! global solve treats. The share `1 − W` is left to the pair's two-body problem.

use super::applied::Applied;
use crate::geometry::power_of_two;
use crate::harmonics::{Layout, MAX_DEGREE, ROOT_4PI, band, band_square, bessel, count};
use crate::model::response::{norm_weight, pairing};
use crate::model::{Effort, InputError, Item, MediumResponse, add_density};
use crate::parallel;
use crate::problem::{Expansions, Problem};
use crate::vec3;
use std::f64::consts::PI;

/// The sources of a problem, in the internal units of length and potential.
pub(crate) struct Forcing {
    /// The layout of `isolated`. A body with a uniform charge has only degree 0.
    layout: Layout,
    /// The multipoles of each body alone in the medium.
    isolated: Vec<f64>,
    /// The part of the free charge that `isolated` omits, because only the partners in contacts
    /// feel it. It is empty if there is none.
    at_contacts: Vec<f64>,
    pub(crate) applied: Applied,
    /// The internal unit of potential, expressed in the user's units.
    pub(crate) potential: f64,
    /// The norm of the free charge without degree 0, with the weights of `norm_weight`.
    pub(crate) uneven_norm: f64,
    /// The sum of the energies of the bodies, each alone, in the user's units.
    pub(crate) self_energy: f64,
}

/// The free charge of a sphere that lies above its degree.
#[derive(Default)]
pub(super) struct Omitted {
    /// The size of its self-energy, in the user's units.
    pub(super) energy: f64,
    /// `Σ μ ‖c‖²` over the next two degrees, with `c` the multipoles of the sphere alone and `μ`
    /// the pairing of `discretisation`.
    pub(super) power: f64,
}

impl Forcing {
    /// `window(site)` gives the shares `W` of a site, if it has contacts.
    pub(super) fn new<'a>(
        problem: &Problem,
        (degrees, medium): (&Layout, &MediumResponse),
        window: impl Fn(usize) -> Option<&'a [f64]> + Sync,
    ) -> Result<Self, InputError> {
        let model = problem.model();
        let balls = problem.balls();
        let length = problem.length();
        let uneven = |site: usize| {
            model
                .spheres
                .get(site)
                .and_then(|sphere| sphere.uneven.as_deref())
        };
        let layout = Layout::of(
            (0..model.sites()).map(|site| uneven(site).map_or(0, |_| degrees.degree(site))),
        );
        let mut isolated = free_multipoles(problem, &layout)?;
        share_charges(problem, &layout, medium, &mut isolated);

        let strength = |site: usize| {
            let largest = isolated[layout.range(site)]
                .iter()
                .fold(0.0, |most, c| c.abs().max(most));
            largest * balls[site].radius
        };
        let linear = model.surroundings.applied();
        let strongest = (0..model.sites()).map(strength).fold(
            (vec3::max_abs(linear.field) * length)
                .max(linear.offset.abs())
                .max(problem.sampled().map_or(0.0, Expansions::strength)),
            f64::max,
        );
        let [strongest] = degrees.peers().merge([strongest], f64::max);
        Item::Problem.require_finite("potential of the strongest source", &[strongest])?;
        let potential = power_of_two(strongest);
        isolated.iter_mut().for_each(|c| *c /= potential);

        let [square, energy, interior] = degrees.sum(|site| {
            let Some(sphere) = model.spheres.get(site) else {
                return [0.0; 3];
            };
            let free = &isolated[layout.range(site)];
            let radius = balls[site].radius;
            let (mut sums, response) = ([0.0; 3], problem.response(site));
            for l in 0..=layout.degree(site) {
                let share = if sphere.held {
                    -medium.at(site).ratios(0)[1]
                } else {
                    response.screening(l, medium.at(site).ratios(l))
                };
                sums[0] += if l > 0 {
                    norm_weight(radius, l) * band_square(free, l)
                } else {
                    0.0
                };
                sums[1] += 0.5 * pairing(radius, l) * share * band_square(free, l);
            }
            if let Some(uneven) = uneven(site) {
                if !uneven.interior.is_empty() {
                    sums[2] = uneven.interior_energy(sphere.radius, layout.degree(site))
                        / sphere.permittivity;
                }
                if problem.settings().degree.is_none() {
                    sums[2] += uneven.energy_beyond(
                        (sphere, &response),
                        model.medium,
                        layout.degree(site),
                        Effort::Full,
                    );
                }
            }
            sums
        });
        let screened = layout.tabulate(|site, l| {
            match model.spheres.get(site).is_some_and(|sphere| sphere.held) {
                true => 1.0,
                false => problem
                    .response(site)
                    .screening(l, medium.at(site).ratios(l)),
            }
        });
        layout.scale(&mut isolated, |band| screened[band]);
        let mut at_contacts = Vec::new();
        if (0..model.spheres.len()).any(|site| uneven(site).is_some() && window(site).is_some()) {
            at_contacts = left_to_contacts(problem, &layout, window);
            layout.scale(&mut at_contacts, |band| screened[band] / potential);
            parallel::zip(&mut isolated, &at_contacts, |all, local| all - local);
        }
        let self_energy = energy * potential * length * (potential / model.coupling())
            + interior * model.units.coulomb_constant();
        let applied = Applied::new(problem, potential);
        Ok(Self {
            layout,
            isolated,
            at_contacts,
            applied,
            potential,
            uneven_norm: square.sqrt(),
            self_energy,
        })
    }

    /// Whether there is any source.
    pub(super) fn is_some(&self) -> bool {
        self.applied.is_some() || self.isolated.iter().any(|&c| c != 0.0)
    }

    /// Changes the internal unit of potential, for a problem without free charge.
    pub(super) fn set_unit(&mut self, problem: &Problem, potential: f64) {
        self.isolated
            .iter_mut()
            .for_each(|c| *c *= self.potential / potential);
        (self.potential, self.applied) = (potential, Applied::new(problem, potential));
    }

    /// Puts the fixed-potential conductors `sites` at a unit potential, and removes every other
    /// source on a body.
    pub(super) fn hold_only(&mut self, sites: &[usize]) {
        self.isolated.fill(0.0);
        for &site in sites {
            self.isolated[self.layout.range(site).start] = ROOT_4PI;
        }
    }

    /// An estimate of what `degree` leaves out of a sphere's free charge.
    pub(super) fn omitted(&self, problem: &Problem, site: usize, degree: usize) -> Omitted {
        let model = problem.model();
        let sphere = &model.spheres[site];
        let Some(uneven) = &sphere.uneven else {
            return Omitted::default();
        };
        let top = (degree + 2).min(MAX_DEGREE);
        let surface = uneven
            .surface_density(Item::Sphere(site), sphere.radius, top)
            .unwrap_or_else(|_| vec![0.0; count(top)]);
        let inside = uneven.equivalent_density(sphere.radius, top);
        let (mut energy, mut power, response) = (0.0, 0.0, problem.response(site));
        for l in degree + 1..=top {
            let factor =
                4.0 * PI * model.coupling() * sphere.radius / (2 * l + 1) as f64 / self.potential;
            let weight = pairing(problem.balls()[site].radius, l);
            let share = response.screening(l, bessel::ratios(l as f64, response.salt));
            for k in band(l) {
                energy += 0.5 * weight * share * (factor * surface[k]).powi(2);
                power += weight * (share * factor * (surface[k] + inside[k])).powi(2);
            }
        }
        // Patches and interior charges are known to all degrees, but a surface pattern only to the
        // two degrees above.
        let beyond = uneven.energy_beyond((sphere, &response), model.medium, degree, Effort::Rough);
        energy *= self.potential * problem.length() * (self.potential / model.coupling());
        Omitted {
            energy: energy.max(beyond.abs() * model.units.coulomb_constant()),
            power,
        }
    }

    /// The leading multipoles of a site alone in the medium; the rest are zero.
    #[inline]
    pub(crate) fn isolated(&self, site: usize) -> &[f64] {
        &self.isolated[self.layout.range(site)]
    }

    /// The free charge of a site, up to its degree, that only its partners in contacts feel.
    pub(super) fn at_contacts(&self, site: usize) -> &[f64] {
        self.at_contacts.get(self.layout.range(site)).unwrap_or(&[])
    }
}

/// The share `1 − W` of the patches and interior charges, as their potential on their own surface
/// in the bare medium.
fn left_to_contacts<'a>(
    problem: &Problem,
    layout: &Layout,
    window: impl Fn(usize) -> Option<&'a [f64]> + Sync,
) -> Vec<f64> {
    let mut multipoles = vec![0.0; layout.dimension()];
    layout.for_each(&mut multipoles, |site, own| {
        let Some((sphere, shares)) = problem.spheres().get(site).zip(window(site)) else {
            return;
        };
        add_density(sphere.axial_sources(), sphere.radius, own);
        for (l, share) in shares.iter().enumerate().take(layout.degree(site) + 1) {
            let factor = 4.0 * PI * problem.model().coupling() * sphere.radius / (2 * l + 1) as f64;
            own[band(l)]
                .iter_mut()
                .for_each(|c| *c *= factor * (1.0 - share));
        }
    });
    multipoles
}

/// The potential of each body's free charge on its own surface in the bare medium (one without an
/// electrolyte), or the body's fixed potential if it has one.
fn free_multipoles(problem: &Problem, layout: &Layout) -> Result<Vec<f64>, InputError> {
    let model = problem.model();
    let coupling = problem.model().coupling();
    let point_radius = problem.configuration().point_radius * problem.length();
    let mut multipoles = vec![0.0; layout.dimension()];
    let failures = std::sync::Mutex::new(Vec::new());
    parallel::for_each_part(layout.offsets(), &mut multipoles, |site, own| {
        let Some(sphere) = model.spheres.get(site) else {
            own[0] = ROOT_4PI
                * coupling
                * (model.points[site - model.spheres.len()].charge / point_radius);
            return;
        };
        own[0] = ROOT_4PI
            * sphere
                .potential()
                .unwrap_or(coupling * (sphere.charge / sphere.radius));
        let Some(uneven) = &sphere.uneven else { return };
        let degree = layout.degree(site);
        let surface = uneven
            .surface_density(Item::Sphere(site), sphere.radius, degree)
            .unwrap_or_else(|error| {
                failures
                    .lock()
                    .unwrap_or_else(|poison| poison.into_inner())
                    .push((site, error));
                vec![0.0; count(degree)]
            });
        let inside = uneven.equivalent_density(sphere.radius, degree);
        for l in 0..=degree {
            let factor = 4.0 * PI * coupling * sphere.radius / (2 * l + 1) as f64;
            band(l).for_each(|k| own[k] += factor * (surface[k] + inside[k]));
        }
    });
    let failures = failures
        .into_inner()
        .unwrap_or_else(|poison| poison.into_inner());
    failures
        .into_iter()
        .min_by_key(|failure| failure.0)
        .map_or(Ok(multipoles), |failure| Err(failure.1))
}

/// Divides the charge of each group of connected conductors among its members in `free`, so that
/// they would have one potential if they were far apart.
fn share_charges(problem: &Problem, layout: &Layout, medium: &MediumResponse, free: &mut [f64]) {
    let groups = problem.groups();
    if groups.count == 0 {
        return;
    }
    let members = (0..problem.spheres().len())
        .filter_map(|site| Some((site, groups.of(site)?.group, medium.at(site).ratios(0)[1])));
    let mut sums = vec![[0.0; 2]; groups.count];
    for (site, group, slope) in members.clone() {
        let radius = problem.balls()[site].radius;
        sums[group] = [
            sums[group][0] + radius * free[layout.range(site).start],
            sums[group][1] + radius * slope,
        ];
    }
    problem
        .peers()
        .reduce(sums[..groups.shared].as_flattened_mut(), |a, b| a + b);
    members.for_each(|(site, group, slope)| {
        free[layout.range(site).start] = slope * sums[group][0] / sums[group][1]
    });
}
