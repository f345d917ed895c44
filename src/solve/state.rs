//! The outcome of a solve at definite degrees, in internal units.
//!
//! A `State` holds the multipoles of each *site* (sphere or point charge) and the *incident*
//! potential that all else makes on it. Charges, dipoles and energies follow from these. Results
//! that cost a further evaluation of the far field are computed on first use.
//!
//! The spheres of a close pair, a *contact*, also have charge from their two-body problem. Its part
//! above a sphere's degree is the *tail*.

use super::approximation::Refined;
use super::history::Prediction;
use super::products::Raised;
use super::refine;
use super::report::StageKind;
use super::start::{SolverState, Start, WarmStart};
use super::terms::Terms;
use super::{Discretisation, Iterate, Monitor};
use crate::contact::{Action, ContactCharge, ContactList, Profile};
use crate::fmm::relative::{self, Vanishing};
use crate::fmm::{FarFieldError, Request};
use crate::geometry::Ball;
use crate::harmonics::{Layout, ROOT_4PI};
use crate::model::{InputError, Item};
use crate::parallel::{self, try_lazily};
use crate::problem::{Failure, Problem};
use crate::vec3::Vec3;
use std::sync::OnceLock;
use std::time::Instant;

pub(crate) struct State {
    pub(crate) discretisation: Discretisation,
    pub(super) iterate: Iterate,
    /// The sizes that the results would have if nothing in them cancelled.
    pub(super) terms: Terms,
    /// The multipoles of every site, without the two-body charges of contacts.
    pub(super) multipoles: Vec<f64>,
    /// The energy less that of each body alone, in the user's units.
    pub(crate) interaction_energy: f64,
    pub(super) contact_charge: Option<ContactCharge>,
    /// The far field to one degree more, if the solve has found it precisely enough.
    pub(super) raised: Option<Raised>,
    /// The force on each site, computed on first use.
    pub(super) forces: OnceLock<Vec<Vec3>>,
    /// The result of `surrounding_potential`, computed on first use.
    surrounding: OnceLock<Vec<f64>>,
}

/// Where a solve starts.
pub(super) enum Guess<'a> {
    None,
    Solution(&'a State),
    /// A step of a path, with a guess if its history gives one.
    Step(Option<Prediction>, Box<WarmStart<'a>>),
}

impl<'a> From<Option<&'a State>> for Guess<'a> {
    fn from(state: Option<&'a State>) -> Self {
        state.map_or(Self::None, Self::Solution)
    }
}

/// The resolution of a fixed degree: that degree on every sphere, and no contacts.
pub(super) fn plain(problem: &Problem, degree: usize) -> (Layout, ContactList) {
    (
        problem.layout(std::iter::repeat(degree)),
        ContactList::default(),
    )
}

impl State {
    /// Solves `problem` at one degree.
    pub(crate) fn at_degree(
        problem: &Problem,
        degree: usize,
        guess: Option<&Self>,
        monitor: &mut Monitor<'_>,
    ) -> Result<Self, Failure> {
        let tolerance = problem.settings().tolerance();
        Ok(Self::solve(
            problem,
            plain(problem, degree),
            tolerance,
            guess.into(),
            monitor,
        )?
        .0)
    }

    /// Solves `problem` with the degrees and contacts of a `resolution`. Also returns the solver's
    /// state, which a later solve of nearly the same equations can reuse.
    pub(super) fn solve(
        problem: &Problem,
        resolution: (Layout, ContactList),
        tolerance: f64,
        guess: Guess<'_>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(Self, SolverState), Failure> {
        let clock = Instant::now();
        let discretisation = Discretisation::new(problem, resolution, tolerance, monitor)?;
        let adopt = |other: &Self| discretisation.adopt(&other.discretisation, &other.iterate);
        let predicted = |guess: Prediction| match guess.has_jumped {
            true => Start::Guess(guess.iterate(&discretisation)),
            false => Start::Near(guess.iterate(&discretisation), guess.error),
        };
        let (start, step) = match guess {
            Guess::None => (Start::Cold, None),
            Guess::Solution(other) if other.problem().is(problem) => {
                (Start::Near(adopt(other), 0.0), None)
            }
            Guess::Solution(other) => (Start::Guess(adopt(other)), None),
            Guess::Step(prediction, warm_start) => {
                (prediction.map_or(Start::Cold, predicted), Some(*warm_start))
            }
        };
        monitor.record(StageKind::Discretisation, clock);
        let (mut refined, solver_state) = refine::solve(&discretisation, start, step, monitor)?;
        let clock = Instant::now();
        let action = refined
            .raised
            .as_mut()
            .and_then(|raised| raised.action.take());
        let charge_and_potential = [&refined.multipoles[..], &refined.iterate.incident];
        refined.raised = refined
            .raised
            .filter(|raised| raised.serves(&discretisation, charge_and_potential));
        let contact_charge = discretisation
            .contacts
            .clone()
            .map(|contacts| ContactCharge::new(contacts, action));
        let state = Self::new(discretisation, refined, contact_charge)?;
        monitor.record(StageKind::Results, clock);
        Ok((state, solver_state))
    }

    pub(super) fn new(
        discretisation: Discretisation,
        Refined {
            iterate,
            multipoles,
            terms,
            raised,
        }: Refined,
        contact_charge: Option<ContactCharge>,
    ) -> Result<Self, InputError> {
        let layout = discretisation.layout();
        let [energy] = layout
            .sum(|site| [discretisation.energy(&iterate, site, &multipoles[layout.range(site)])]);

        let shared = discretisation
            .system
            .sharing
            .as_ref()
            .map_or(0.0, |sharing| sharing.energy(&iterate.induced));
        let free = discretisation
            .contacts
            .as_ref()
            .map_or(0.0, |contacts| contacts.free_energy());
        let state = Self {
            interaction_energy: (energy + shared + free) * discretisation.energy_unit(),
            contact_charge,
            discretisation,
            iterate,
            terms,
            multipoles,
            raised,
            forces: OnceLock::new(),
            surrounding: OnceLock::new(),
        };
        Item::Problem.require_finite("energy", &[state.energy()])?;
        Ok(state)
    }

    #[inline]
    pub(crate) fn problem(&self) -> &Problem {
        &self.discretisation.problem
    }

    #[inline]
    pub(crate) fn layout(&self) -> &Layout {
        self.discretisation.layout()
    }

    pub(crate) fn ball(&self, site: usize) -> Ball {
        self.problem().balls()[site]
    }

    /// The internal unit of potential, expressed in the user's units.
    pub(crate) fn potential_unit(&self) -> f64 {
        self.discretisation.forcing.potential
    }

    /// The total energy, in the user's units.
    pub(crate) fn energy(&self) -> f64 {
        self.interaction_energy + self.discretisation.forcing.self_energy
    }

    pub(crate) fn multipole(&self, site: usize) -> &[f64] {
        &self.multipoles[self.layout().range(site)]
    }

    pub(crate) fn incident(&self, site: usize) -> &[f64] {
        &self.iterate.incident[self.layout().range(site)]
    }

    /// The size of a site's share of the energy, before anything cancels.
    pub(super) fn energy_terms(&self, site: usize) -> f64 {
        let (total, incident) = (self.multipole(site), self.incident(site));
        self.discretisation.energy(&self.iterate, site, total).abs()
            + self
                .terms
                .ripple(&self.discretisation, site, total, incident)
    }

    /// The square of the force on a site, before anything cancels.
    pub(super) fn force_terms(&self, site: usize) -> f64 {
        let (total, incident) = (self.multipole(site), self.incident(site));
        self.terms
            .force(&self.discretisation, site, total, incident)
    }

    /// A site's net free charge `q`, scaled so that its potential in the medium without an
    /// electrolyte is `q / |x|`.
    pub(crate) fn charge(&self, site: usize) -> f64 {
        let [regular, decaying] = self.discretisation.surface(site).ratios(0);
        let problem = self.problem();
        let (own, incident) = (self.multipole(site)[0], self.incident(site)[0]);
        let isolated = self.discretisation.forcing.isolated(site)[0];
        let flux = match problem.spheres().get(site) {
            Some(sphere) if sphere.held => {
                return self.discretisation.held_charge(site, own - isolated);
            }
            Some(sphere) if problem.is_connected(site) || sphere.regulation() > 0.0 => {
                decaying * own - regular * incident
            }
            _ => isolated / problem.response(site).screening(0, [regular, decaying]),
        };
        flux * self.ball(site).radius / ROOT_4PI
    }

    /// The jump of the potential's slope at a site's surface, times its radius, for the multipoles
    /// `own` and the coefficient `k` of degree `l`. Cores count as if the outermost shell filled
    /// the sphere.
    #[inline]
    pub(crate) fn jump(&self, site: usize, own: &[f64], (l, k): (usize, usize)) -> f64 {
        let [regular, decaying] = self.discretisation.surface(site).ratios(l);
        decaying * own[k] - regular * self.incident(site)[k]
    }

    /// The dipole `p` of a site's charge, scaled so that its potential in the medium without an
    /// electrolyte is `p·x / |x|³`.
    pub(crate) fn dipole(&self, site: usize) -> Vec3 {
        if self.layout().degree(site) == 0 {
            return [0.0; 3];
        }
        let unit = self.ball(site).radius.powi(2) / (3.0_f64.sqrt() * ROOT_4PI);
        [3, 1, 2].map(|k| unit * self.jump(site, self.multipole(site), (1, k)))
    }

    /// The multipoles of all charge, that of contacts included, up to each site's degree.
    pub(crate) fn all_multipoles(&self) -> &[f64] {
        self.contact_charge
            .as_ref()
            .map_or(&self.multipoles, |charge| {
                charge.multipoles(&self.multipoles, |site| {
                    self.discretisation.forcing.at_contacts(site)
                })
            })
    }

    /// A request for the potential of the sites' multipoles, on targets with these degrees.
    pub(crate) fn request<'a>(&'a self, targets: &'a Layout) -> Request<'a> {
        Request {
            spare_bytes: self.discretisation.system.single_layer().spare_bytes,
            ..Request::of(
                self.layout(),
                &self.multipoles,
                targets,
                self.discretisation.tolerance,
            )
        }
    }

    pub(super) fn contact_action(&self) -> Option<&Action> {
        self.contact_charge
            .as_ref()
            .map(|charge| charge.action(&self.multipoles))
    }

    /// The potential of everything else on each sphere, to the tolerance in every coefficient. The
    /// solve knows it only as well as its results need, so the first use costs an evaluation of the
    /// far field.
    pub(crate) fn surrounding_potential(&self) -> Result<&[f64], FarFieldError> {
        let make = || {
            let (layout, problem) = (self.layout(), self.problem());
            let weights = layout.tabulate(|site, _| f64::from(site < problem.spheres().len()));
            let mut potential = vec![0.0; layout.dimension()];
            relative::evaluate(
                &*problem.parts().plan,
                &self.request(layout),
                &weights,
                Vanishing::Accept,
                &mut potential,
            )?;
            self.discretisation.add_applied(&mut potential);
            self.contact_action().iter().for_each(|action| {
                parallel::zip(&mut potential, &action.potential, |far, near| far + near)
            });
            Ok(potential)
        };
        try_lazily(&self.surrounding, make).map(Vec::as_slice)
    }

    /// Whether a site has two-body charge above its degree.
    pub(super) fn has_tail(&self, site: usize) -> bool {
        self.contact_charge
            .as_ref()
            .is_some_and(|charge| charge.is_on(site))
    }

    /// The distance, in radii, within which a site's charge above its degree can be felt.
    pub(crate) fn tail_reach(&self, site: usize) -> f64 {
        let is_induced = self.has_tail(site) && !self.problem().response(site).is_inert();
        if is_induced || self.sources_beyond(site).next().is_some() {
            self.discretisation
                .tolerance
                .powf(-1.0 / (self.layout().degree(site) + 2) as f64)
        } else {
            0.0
        }
    }

    /// The potential that induces the tail, with each degree weighted by `profile`, and its
    /// gradient. The point is `x` radii from the centre, and not outside the sphere.
    pub(super) fn tail(
        &self,
        site: usize,
        (x, profile): (Vec3, Profile<'_>),
        asker: Item,
    ) -> Result<(f64, Vec3), InputError> {
        let Some(charge) = &self.contact_charge else {
            return Ok((0.0, [0.0; 3]));
        };
        let reason = "needs the charge of a contact beyond degree 500000, as happens on the surface \
                      of conductors within 1e-9 radii of each other, or of spheres that touch at a \
                      contrast of many thousands; widen the gap with DielectricProblem::min_gap";
        charge
            .tails(site, &self.multipoles, x, profile)
            .ok_or(InputError::Conflict {
                item: asker,
                reason,
            })
    }
}
