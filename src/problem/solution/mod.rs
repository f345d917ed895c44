//! The result of a solve, and everything that follows from it.

mod compare;
mod corrections;
mod forces;
mod mechanics;
mod passes;
mod probes;
mod report;
mod surface;

pub use report::Report;
pub use surface::ChargeDensity;

use super::planned::Planned;
use super::solve::{Discrete, Session, State};
use super::{Error, Item, Problem};
use crate::fmm::Ball;
use crate::harmonics::Layout;
use crate::vec3::Vec3;
use corrections::Corrections;
use ndarray::{Array1, Array2, ArrayView1};
use std::sync::{Arc, OnceLock};

/// The solution of a [`Problem`]. It is immutable, and clones share their data.
///
/// Every result is in the problem's units, and in the order in which the bodies were given.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// let sphere = Sphere::conductor([0.0; 3], 2.0).with_charge(4.0);
/// let solution = DielectricProblem::new().sphere(sphere).uniform_field([0.0, 0.0, 0.5]).build()?.solve()?;
/// assert!((solution.forces()[[0, 2]] - 2.0).abs() < 1e-9); // q E
/// assert!((solution.dipoles()[[0, 2]] - 4.0).abs() < 1e-9); // r³ E
/// assert!((solution.energy() - 3.0).abs() < 1e-9); // q² / 2r − r³ E² / 2
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone)]
pub struct Solution {
    pub(super) solved: Arc<Solved>,
    report: Report,
}

pub(super) struct Solved {
    discrete: Discrete,
    state: State,
    /// The multipoles of every site, in internal units.
    multipoles: Vec<f64>,
    /// `ν`, in the user's.
    charge: Vec<f64>,
    interaction_energy: f64,
    /// What the contacts add, if there are any.
    contacts: Option<Corrections>,
    // These are made on first use.
    site_forces: OnceLock<Vec<Vec3>>,
    forces: OnceLock<Array2<f64>>,
    torques: OnceLock<Array2<f64>>,
    dipoles: OnceLock<Array2<f64>>,
    net_charges: OnceLock<Array1<f64>>,
    surface_potential: OnceLock<Vec<f64>>,
}

impl Solved {
    fn planned(&self) -> &Planned {
        &self.discrete.problem.planned
    }

    fn ball(&self, site: usize) -> Ball {
        self.planned().sites().balls()[site]
    }

    pub(super) fn multipole(&self, site: usize) -> &[f64] {
        &self.multipoles[self.layout().range(site)]
    }

    pub(super) fn incident(&self, site: usize) -> &[f64] {
        &self.state.incident[self.layout().range(site)]
    }

    fn layout(&self) -> &Layout {
        self.discrete.layout()
    }
}

impl Solution {
    pub(super) fn new(discrete: Discrete, state: State, report: Report) -> Result<Self, Error> {
        let layout = discrete.layout();
        let planned = &discrete.problem.planned;
        let multipoles = discrete.totals(&state);
        let [energy] =
            layout.sum(|site| [discrete.energy(&state, site, &multipoles[layout.range(site)])]);
        let potential = discrete.sources.potential;
        let length = planned.length();
        let interaction_energy = energy * discrete.energy_unit();
        Item::Problem.require_finite(
            "energy",
            &[interaction_energy + discrete.sources.self_energy],
        )?;

        let factors = layout
            .tabulate(|site, l| potential / length / discrete.system.space().own_block(site, l));
        let contacts = discrete
            .contacts()
            .map(|contacts| Corrections::new(contacts, layout, &multipoles));
        let mut charge = contacts
            .as_ref()
            .map_or(&multipoles, |contacts| &contacts.multipoles)
            .clone();
        layout.scale(&mut charge, |band| factors[band]);
        let solved = Solved {
            discrete,
            state,
            multipoles,
            charge,
            interaction_energy,
            contacts,
            site_forces: OnceLock::new(),
            forces: OnceLock::new(),
            torques: OnceLock::new(),
            dipoles: OnceLock::new(),
            net_charges: OnceLock::new(),
            surface_potential: OnceLock::new(),
        };
        Ok(Self {
            solved: Arc::new(solved),
            report,
        })
    }

    /// Closes the report, now that the whole solve is done.
    pub(super) fn conclude(self, session: &mut Session<'_>, error_estimate: Option<f64>) -> Self {
        session.report.error_estimate = error_estimate;
        Self {
            report: session.finish(),
            ..self
        }
    }

    pub(super) fn discrete(&self) -> &Discrete {
        &self.solved.discrete
    }

    pub(super) fn state(&self) -> &State {
        &self.solved.state
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem {
        &self.solved.discrete.problem
    }

    /// The iterations, residual and times of the solve.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// An estimate of the relative error of the energy and the forces, as
    /// [`accuracy`](super::DielectricProblem::accuracy) defines it; `None` at a fixed degree.
    ///
    /// The true error is at most twice this, and usually far less.
    pub fn error_estimate(&self) -> Option<f64> {
        self.report.error_estimate
    }

    /// The energy whose negative gradient is the force.
    ///
    /// With free charges alone it is `½ ∫ σ_f φ`: the spheres' self-energy is in it and that of
    /// point charges is not. It includes the work of the uniform field and of the batteries that
    /// hold conductors at their potentials.
    pub fn energy(&self) -> f64 {
        self.solved.interaction_energy + self.solved.discrete.sources.self_energy
    }

    /// The energy less that of each sphere alone in the medium, without a field.
    ///
    /// It is summed by itself, so it keeps its digits where the self-energy is far larger.
    pub fn interaction_energy(&self) -> f64 {
        self.solved.interaction_energy
    }

    /// The coefficients of `ν` on a sphere: `4πk` times its free plus bound surface charge density.
    ///
    /// There are `(degree + 1)²` of them, and none if there is no such sphere. Interior charges
    /// are in it as the surface charge that has the same field outside. Close contacts also have
    /// charge at higher degrees, which [`Self::charge_density`] includes.
    pub fn induced_charge(&self, sphere: usize) -> ArrayView1<'_, f64> {
        self.part(&self.solved.charge, sphere)
    }

    /// A sphere's coefficients in a vector over the sites; none if there is no such sphere.
    fn part<'a>(&self, vector: &'a [f64], sphere: usize) -> ArrayView1<'a, f64> {
        let exists = sphere < self.problem().spheres().len();
        ArrayView1::from(if exists {
            &vector[self.solved.layout().range(sphere)]
        } else {
            &[]
        })
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solution")
            .field("energy", &self.energy())
            .field("report", self.report())
            .finish_non_exhaustive()
    }
}
