//! Solves along a *path*, a sequence of configurations such as a trajectory. Each solve, or *step*,
//! starts from what the earlier ones have left.
//!
//! On a smooth path the extrapolated guess meets the tolerance by itself. A step is then one
//! evaluation of the far field, which confirms that and gives the forces.
//!
//! Some work is kept from step to step: the degrees and the close pairs (together the
//! *resolution*), the cheap operator of the iteration with its eigenvalues, and the estimate of a
//! fixed degree's error. One rule, [`Kept::is_fresh`], says when it is stale.

use super::accuracy::{self, KeptResolution, Outcome};
use super::corrector::Corrector;
use super::extrapolation::DEPTH;
use super::history::History;
use super::magnitudes::Magnitudes;
use super::pose::Pose;
use super::start::{SolverState, WarmStart};
use super::state::{Guess, plain};
use super::{Monitor, State, truncation};
use crate::fmm::Cache;
use crate::harmonics::Layout;
use crate::problem::Failure;
use std::sync::Arc;

/// A guess with a greater relative error than this saves less work than it takes to check it.
const USELESS: f64 = 0.2;

/// Kept work is stale once the [drift](Pose::drift) since it was made exceeds this many times the
/// least eigenvalue. The drift is the relative change of the top degree on the fastest sphere. Most
/// terms change ten times less, so the kept operator still gains a digit.
const SKIN: f64 = 1.2;

/// A new corrector assumes that the least eigenvalue is the last one to this power. That moves it
/// towards 1, so that a path forgets an ill-conditioned stretch, half of it in seven renewals. The
/// iteration soon sees the eigenvalue again if it is still there.
const FORGETTING: f64 = 0.9;

/// The work that steps share.
struct Kept {
    /// The *pose* (the bodies' positions and properties at one step) for which the work was made.
    made_at: Arc<Pose>,
    corrector: Corrector,
}

impl Kept {
    fn is_fresh(&self, pose: &Pose, degrees: &Layout) -> bool {
        pose.drift(&self.made_at, degrees) * self.corrector.amplification <= SKIN
    }
}

#[derive(Default)]
pub(crate) struct Path {
    history: History,
    /// The pose of the last step.
    last: Option<Arc<Pose>>,
    /// The FMM's interaction lists. The FMM itself checks that they still serve each request.
    cache: Cache,
    kept: Option<Kept>,
    /// The least and the greatest eigenvalue in the last step's report.
    spectrum: Option<[f64; 2]>,
    /// The magnitudes of the last step's results, and its unit of potential.
    magnitudes: Option<(Magnitudes, f64)>,
    /// The degrees and close pairs, with an accuracy. They are renewed with the kept work.
    resolution: Option<KeptResolution>,
    /// The estimate of a fixed degree's error, and the sphere that adds the most to it. It is
    /// renewed with the kept work.
    truncation: (f64, usize),
}

impl Path {
    /// Drops the kept data that cannot serve at `pose`.
    fn prepare(&mut self, pose: &Arc<Pose>) {
        if self.last.as_ref().is_some_and(|last| !pose.follows(last)) {
            *self = Self::default();
        }
        if self.history.renumber(pose) {
            (self.cache, self.resolution) = (Cache::default(), None);
        }
    }

    /// Returns the start of a step, and the pose at which its kept work was made. That is `pose`
    /// itself if there is no fresh work.
    fn begin(
        &mut self,
        pose: &Arc<Pose>,
        monitor: &mut Monitor<'_>,
    ) -> Result<(Guess<'_>, Arc<Pose>), Failure> {
        let Some(degrees) = self.history.layout() else {
            return Ok((Guess::Step(None, Box::default()), pose.clone()));
        };
        let coefficients = degrees.dimension() as f64;
        // The history, the guess made from it, and the vectors of one more degree for the forces.
        pose.problem()
            .check_memory(coefficients, 8.0 * (DEPTH + 4) as f64 * coefficients)?;
        let prediction = self
            .history
            .predict(pose)
            .filter(|prediction| prediction.error < USELESS);
        let kept = self.kept.take();
        let is_first_use = kept
            .as_ref()
            .zip(self.last.as_ref())
            .is_some_and(|(kept, last)| Arc::ptr_eq(&kept.made_at, last));
        let fresh = kept.filter(|kept| kept.is_fresh(pose, degrees));
        let (corrector, made_at) = fresh.map(|kept| (kept.corrector, kept.made_at)).unzip();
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
        // If work goes stale in a single step, the FMM's lists are not worth keeping either.
        let is_smooth = corrector.is_some() || !is_first_use;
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

    /// Stores what the step at `pose` leaves to the next. Its kept work dates from `made_at`.
    fn end(
        &mut self,
        [pose, made_at]: [Arc<Pose>; 2],
        state: &State,
        solver_state: SolverState,
        monitor: &Monitor<'_>,
    ) {
        self.spectrum = monitor.report.extreme_eigenvalues();
        let corrector = solver_state.corrector;
        let spectrum = corrector.spectrum(&state.discretisation, &monitor.report);
        let error = monitor.report.residual * corrector.amplification;
        self.history.push(
            pose.clone(),
            (&state.discretisation, &state.iterate),
            error,
            spectrum,
        );
        self.kept = Some(Kept { made_at, corrector });
        self.magnitudes = solver_state
            .magnitudes
            .map(|magnitudes| (magnitudes, state.potential_unit()));
        self.last = Some(pose);
    }

    /// Takes a step at a fixed degree. Returns the solution and its [`truncation()`].
    pub(crate) fn at_degree(
        &mut self,
        pose: Pose,
        degree: usize,
        monitor: &mut Monitor<'_>,
    ) -> Result<(State, (f64, usize)), Failure> {
        let pose = Arc::new(pose);
        self.prepare(&pose);
        let (problem, (guess, made_at)) = (pose.problem(), self.begin(&pose, monitor)?);
        let tolerance = problem.settings().tolerance();
        let (state, solver_state) =
            State::solve(problem, plain(problem, degree), tolerance, guess, monitor)?;
        // Across processes the bodies may change in ways that no drift shows.
        if Arc::ptr_eq(&pose, &made_at) || problem.peers().exist() {
            self.truncation = truncation(&state, monitor);
        }
        self.end([pose, made_at], &state, solver_state, monitor);
        Ok((state, self.truncation))
    }

    /// Takes a step to an accuracy. A step that misses the accuracy is not added to the history.
    pub(crate) fn at_accuracy(
        &mut self,
        pose: Pose,
        accuracy: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Outcome, Failure> {
        let pose = Arc::new(pose);
        self.prepare(&pose);
        let resolution = self.resolution.take();
        let (guess, made_at) = self.begin(&pose, monitor)?;
        let last = resolution.map(|resolution| (resolution, !Arc::ptr_eq(&pose, &made_at)));
        let (outcome, kept) = accuracy::step(pose.problem(), accuracy, (guess, last), monitor)?;
        if let Some((solver_state, resolution)) = kept {
            self.end([pose, made_at], &outcome.state, solver_state, monitor);
            self.resolution = Some(resolution);
        }
        Ok(outcome)
    }
}
