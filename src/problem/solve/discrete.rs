//! A problem at definite degrees, and the state of its solution.
//!
//! A site's multipoles are `c = isolated + δ`, and the equation is `δ = −g b`, with `b` the potential
//! of all other sites and the applied field. The energy, less that of each body alone, is
//!
//! ```text
//! Σ μ ( ½ c·(b + applied) + ½ δ²/g )
//! ```
//!
//! which is stationary at the solution, so the error of the iteration enters it squared.

use super::sources::Sources;
use crate::fmm::Ball;
use crate::harmonics::{Layout, band, band_square, dot};
use crate::operators::contact::{Contact, Contacts};
use crate::operators::response::pairing;
use crate::operators::{Precision, ReducedSystem, SingleLayer, Space};
use crate::problem::{Error, Problem};
use std::sync::Arc;

/// Work that does not use the budgets is asked for this much more than the tolerance, since
/// its error is relative to the whole potential and not to the part that polarises.
const RELATIVE_MARGIN: f64 = 1e-3;

pub(in crate::problem) struct Discrete {
    pub(in crate::problem) problem: Problem,
    pub(in crate::problem) system: ReducedSystem,
    pub(in crate::problem) sources: Sources,
    pub(in crate::problem) tolerance: f64,
}

/// Both vectors have the layout of the sites.
pub(in crate::problem) struct State {
    /// `δ`: what the other bodies and the field induce.
    pub(in crate::problem) induced: Vec<f64>,
    /// `b`.
    pub(in crate::problem) incident: Vec<f64>,
}

impl Discrete {
    pub(in crate::problem) fn new(
        problem: &Problem,
        layout: Layout,
        contacts: Vec<Contact>,
        tolerance: f64,
    ) -> Result<Self, Error> {
        let planned = &*problem.planned;
        let contacts = (!contacts.is_empty()).then(|| Arc::new(Contacts::new(contacts)));
        let window = |site: usize, l: usize| {
            let end = contacts.as_ref().and_then(|all| {
                all.on(site)
                    .first()
                    .map(|&(_, k, side)| &all.list()[k].ends[side])
            });
            end.and_then(|end| end.window.get(l).copied())
                .unwrap_or(1.0)
        };
        let sources = Sources::new(planned, &layout, window)?;
        let space = Space::new(planned.sites().clone(), layout)?;
        let mut single_layer = SingleLayer::on(
            space,
            planned.placement.plan.clone(),
            (tolerance * RELATIVE_MARGIN).max(1e-14),
        );
        single_layer.contacts.clone_from(&contacts);
        let response = |site, l| planned.scene.response(site, l) * window(site, l);
        let system =
            ReducedSystem::responding(single_layer, planned.settings.formulation, response);
        Ok(Self {
            problem: problem.clone(),
            system,
            sources,
            tolerance,
        })
    }

    #[inline]
    pub(in crate::problem) fn layout(&self) -> &Layout {
        self.system.space().layout()
    }

    #[inline]
    pub(in crate::problem) fn radius(&self, site: usize) -> f64 {
        self.system.space().radius(site)
    }

    pub(in crate::problem) fn contacts(&self) -> Option<&Contacts> {
        self.system.single_layer().contacts.as_deref()
    }

    /// The internal unit of energy, in the user's.
    pub(in crate::problem) fn energy_unit(&self) -> f64 {
        let planned = &self.problem.planned;
        let potential = self.sources.potential;
        potential * planned.length() * (potential / planned.scene.coupling())
    }

    /// Degrees 0 and 1 of the applied potential on a site. It is not periodic, so it is taken where
    /// the site was given, which keeps the energy smooth as a body crosses a face.
    #[inline]
    pub(in crate::problem) fn applied(&self, site: usize) -> [f64; 4] {
        let planned = &self.problem.planned;
        if self.sources.field == [0.0; 3] {
            return [0.0; 4];
        }
        self.sources.applied(Ball {
            center: planned.scene.position(site).map(|x| x / planned.length()),
            radius: self.radius(site),
        })
    }

    /// `g` for each degree of a site.
    #[inline]
    pub(in crate::problem) fn response(&self, site: usize) -> &[f64] {
        &self.system.response[self.layout().bands(site)]
    }

    /// The multipoles `c` of all sites.
    pub(in crate::problem) fn totals(&self, state: &State) -> Vec<f64> {
        let mut totals = vec![0.0; state.induced.len()];
        self.layout().for_each(&mut totals, |site, total| {
            total.copy_from_slice(&state.induced[self.layout().range(site)]);
            total
                .iter_mut()
                .zip(self.sources.isolated(site))
                .for_each(|(c, isolated)| *c += isolated);
        });
        totals
    }

    /// Evaluates `state.incident` from the multipoles.
    pub(super) fn measure(
        &self,
        state: &mut State,
        totals: &[f64],
        precision: Precision<'_>,
    ) -> Result<(), Error> {
        self.system
            .single_layer()
            .mutual(totals, precision, &mut state.incident)?;
        if self.sources.field != [0.0; 3] {
            self.layout()
                .for_each(&mut state.incident, |site, incident| {
                    let applied = self.applied(site);
                    incident
                        .iter_mut()
                        .zip(applied)
                        .for_each(|(b, applied)| *b += applied);
                });
        }
        Ok(())
    }

    /// A site's share of the interaction energy, given its multipoles.
    #[inline]
    pub(in crate::problem) fn energy(&self, state: &State, site: usize, total: &[f64]) -> f64 {
        let range = self.layout().range(site);
        let ball = self.problem.planned.sites().balls()[site];
        let induced = &state.induced[range.clone()];
        let incident = &state.incident[range];
        let applied = self.applied(site);
        let term = |(l, &g): (usize, &f64)| {
            let mut twice = dot(&total[band(l)], &incident[band(l)]);
            twice += applied
                .get(band(l))
                .map_or(0.0, |applied| dot(&total[band(l)], applied));
            twice += if g == 0.0 {
                0.0
            } else {
                band_square(induced, l) / g
            };
            0.5 * pairing(ball.radius, l) * twice
        };
        self.response(site).iter().enumerate().map(term).sum()
    }

    /// The size of that share before anything cancels. A potential that vanishes by symmetry is
    /// judged by its variation over the body.
    pub(in crate::problem) fn energy_terms(
        &self,
        state: &State,
        site: usize,
        total: &[f64],
    ) -> f64 {
        let incident = &state.incident[self.layout().range(site)];
        let ripple = incident
            .get(band(1))
            .map_or(0.0, |dipole| dot(dipole, dipole).sqrt());
        self.energy(state, site, total).abs()
            + pairing(self.radius(site), 0) * total[0].abs() * ripple
    }

    /// The state of another solve, as a guess for this one.
    pub(super) fn adopt(&self, other: &Self, state: &State) -> State {
        let factor = other.sources.potential / self.sources.potential;
        let mut induced = vec![0.0; self.layout().dimension()];
        self.layout().for_each(&mut induced, |site, own| {
            if site < other.problem.spheres().len() {
                let theirs = &state.induced[other.layout().range(site)];
                for (l, &g) in self
                    .response(site)
                    .iter()
                    .enumerate()
                    .take(other.layout().degree(site) + 1)
                {
                    // Anything far from the size of the sources would only overflow.
                    let usable = |value: &f64| g != 0.0 && value.abs() < 1e40;
                    let factor = factor * (g / other.response(site)[l]).clamp(0.0, 10.0);
                    band(l).for_each(|k| {
                        own[k] = Some(theirs[k] * factor).filter(usable).unwrap_or(0.0)
                    });
                }
            }
        });
        let mut incident = vec![0.0; induced.len()];
        self.layout().for_each(&mut incident, |site, own| {
            if site < other.layout().spheres() {
                own.iter_mut()
                    .zip(&state.incident[other.layout().range(site)])
                    .for_each(|(b, theirs)| *b = theirs * factor);
            }
        });
        State { induced, incident }
    }
}
