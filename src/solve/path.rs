//! Solves along a path, each from what those before it have left.
//!
//! On a smooth path the guess meets the tolerance by itself. A step is then one product on kept
//! lists, which confirms that and gives the forces.

use super::accuracy::{self, KeptResolution, Outcome};
use super::corrector::Corrector;
use super::extrapolation::DEPTH;
use super::history::History;
use super::magnitudes::Magnitudes;
use super::pose::Pose;
use super::start::{SolverState, WarmStart};
use super::state::Guess;
use super::{Monitor, State, truncation};
use crate::contact::ContactList;
use crate::fmm::Cache;
use crate::problem::Failure;
use std::sync::Arc;

/// A guess with a greater error saves less than it takes to look at it.
const USELESS: f64 = 0.2;

/// The [drift](Pose::drift), times the amplification, over which a corrector's frozen plan and
/// eigenvalues stay good enough.
const CORRECTOR_SKIN: f64 = 0.6;

/// The drift of one step beyond which kept lists would hardly be used again.
const ROUGH: f64 = 0.12;

/// A new corrector supposes the least eigenvalue to be this power of the last, so that a path forgets
/// a hard stretch.
const FORGETTING: f64 = 0.9;

#[derive(Default)]
pub(crate) struct Path {
    history: History,
    last: Option<Arc<Pose>>,
    cache: Cache,
    /// With the pose that it was made for.
    corrector: Option<(Corrector, Arc<Pose>)>,
    spectrum: Option<[f64; 2]>,
    magnitudes: Option<(Magnitudes, f64)>,
    resolution: Option<KeptResolution>,
    /// That of a fixed degree, which is renewed with the corrector.
    truncation: (f64, usize),
}

impl Path {
    /// The start of a step, and the pose of its corrector.
    fn begin(
        &mut self,
        pose: &Arc<Pose>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(Guess<'_>, Arc<Pose>), Failure> {
        if self.last.as_ref().is_some_and(|last| !pose.follows(last)) {
            *self = Self::default();
        }
        let Some(degrees) = self.history.layout() else {
            return Ok((Guess::Step(None, Box::default()), pose.clone()));
        };
        let coefficients = degrees.dimension() as f64;
        pose.problem()
            .check_memory(coefficients, 8.0 * (DEPTH + 4) as f64 * coefficients)?;
        let prediction = self
            .history
            .predict(pose)
            .filter(|prediction| prediction.error < USELESS);
        let is_near = |(corrector, made_at): &(Corrector, Arc<Pose>)| {
            pose.drift(made_at, degrees) * corrector.amplification <= CORRECTOR_SKIN
        };
        let (corrector, made_at) = self.corrector.take().filter(is_near).unzip();
        if let Some([low, high]) = self.spectrum.filter(|_| prediction.is_some()) {
            monitor.report.widen_spectrum([
                if corrector.is_some() {
                    low
                } else {
                    low.abs().powf(FORGETTING)
                },
                high,
            ]);
        }
        let is_smooth = self
            .last
            .as_ref()
            .is_some_and(|last| pose.drift(last, degrees) <= ROUGH);
        let warm_start = WarmStart {
            cache: is_smooth.then_some(&self.cache),
            corrector,
            magnitudes: self.magnitudes,
        };
        Ok((
            Guess::Step(prediction, Box::new(warm_start)),
            made_at.unwrap_or_else(|| pose.clone()),
        ))
    }

    fn end(
        &mut self,
        [pose, made_at]: [Arc<Pose>; 2],
        state: &State,
        solver_state: SolverState,
        monitor: &Monitor<'_>,
    ) {
        self.spectrum = monitor.report.extreme_eigenvalues();
        let formulation = state.problem().settings().formulation;
        let is_plain = solver_state
            .corrector
            .as_ref()
            .is_some_and(|corrector| corrector.shows_spectrum(formulation));
        let spectrum = self.spectrum.filter(|&[low, _]| is_plain && low > 0.0);
        let error = monitor.report.residual * solver_state.amplification;
        self.history.push(
            pose.clone(),
            (&state.discretisation, &state.iterate),
            error,
            spectrum,
        );
        self.corrector = solver_state.corrector.map(|corrector| (corrector, made_at));
        self.magnitudes = solver_state
            .magnitudes
            .map(|magnitudes| (magnitudes, state.potential_unit()));
        self.last = Some(pose);
    }

    /// The solution and its [`truncation`].
    pub(crate) fn at_degree(
        &mut self,
        pose: Pose,
        degree: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<(State, (f64, usize)), Failure> {
        let pose = Arc::new(pose);
        let (problem, (guess, made_at)) = (pose.problem(), self.begin(&pose, monitor)?);
        let (layout, tolerance) = (
            problem.layout(std::iter::repeat(degree)),
            problem.settings().tolerance(),
        );
        let (state, solver_state) = State::solve(
            problem,
            (layout, ContactList::default()),
            tolerance,
            guess,
            monitor,
        )?;
        // Across processes the bodies may change in ways that no drift shows.
        if Arc::ptr_eq(&pose, &made_at) || problem.peers().exist() {
            self.truncation = truncation(&state, monitor);
        }
        self.end([pose, made_at], &state, solver_state, monitor);
        Ok((state, self.truncation))
    }

    pub(crate) fn at_accuracy(
        &mut self,
        pose: Pose,
        accuracy: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Outcome, Failure> {
        let pose = Arc::new(pose);
        let resolution = self
            .resolution
            .take()
            .filter(|_| self.last.as_ref().is_some_and(|last| pose.follows(last)));
        let (guess, made_at) = self.begin(&pose, monitor)?;
        let (outcome, kept) = accuracy::step(&pose, accuracy, (guess, resolution), monitor)?;
        if let Some((solver_state, resolution)) = kept {
            self.end([pose, made_at], &outcome.state, solver_state, monitor);
            self.resolution = Some(resolution);
        }
        Ok(outcome)
    }
}
