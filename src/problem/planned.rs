//! A problem that has been checked and planned.

use super::arrangement::Arrangement;
use super::placement::Placement;
use super::scene::Scene;
use super::settings::Settings;
use super::solve::{Discrete, Session, solve_discrete};
use super::{
    DielectricProblem, Error, PointCharge, Solution, SolveOptions, Solver, Sphere, accuracy,
    validate,
};
use crate::fmm::Sites;
use crate::harmonics::Layout;
use crate::team::Team;
use std::iter::repeat_n;
use std::sync::Arc;
use std::time::{Duration, Instant};

const DEFAULT_ACCURACY: f64 = 1e-4;

/// A valid problem with its plan, ready to be solved. It is immutable, and clones share their data.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// let pair = [0.0, 3.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0).with_charge(1.0));
/// let problem = DielectricProblem::new().spheres(pair).degree(6).build()?;
/// let before = problem.solve()?;
///
/// // Move the second sphere away, and start from the solution that is known.
/// let step = |i, sphere: Sphere| if i == 1 { sphere.moved_to([0.0, 0.0, 3.01]) } else { sphere };
/// let after = problem.to_builder().map_spheres(step).build()?.solve_from(&before)?;
/// assert!(after.energy() < before.energy());
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone)]
pub struct Problem {
    pub(super) planned: Arc<Planned>,
}

pub(super) struct Planned {
    pub(super) scene: Scene,
    pub(super) settings: Settings,
    pub(super) solver: Solver,
    pub(super) placement: Placement,
    /// The processes that hold the rest of the problem, if it is distributed.
    pub(super) team: Option<Arc<dyn Team>>,
    pub(super) setup_time: Duration,
}

impl Planned {
    pub(super) fn arrangement(&self) -> &Arrangement {
        &self.placement.arrangement
    }

    /// The spheres and then the point charges, in the internal unit of length.
    pub(super) fn sites(&self) -> &Sites {
        self.arrangement().sites()
    }

    /// The internal unit of length.
    pub(super) fn length(&self) -> f64 {
        self.arrangement().length
    }
}

impl Problem {
    pub(super) fn new(builder: DielectricProblem) -> Result<Self, Error> {
        let start = Instant::now();
        let DielectricProblem {
            scene,
            settings,
            previous,
        } = builder;
        validate::check_scene(&scene)?;
        super::periodic::check_neutrality(&scene)?;
        validate::check_settings(&settings, &scene)?;
        let solver = validate::choose_solver(&settings, validate::contrasts(&scene))?;
        let placement = Placement::new(&scene, &settings, previous)?;
        let planned = Planned {
            scene,
            settings,
            solver,
            placement,
            team: None,
            setup_time: start.elapsed(),
        };
        planned.check_fixed_degree_memory()?;
        Ok(Self {
            planned: Arc::new(planned),
        })
    }

    /// Solves the problem on the current rayon pool, with the same bits for any number of threads.
    ///
    /// # Errors
    /// [`Error::AccuracyNotReached`] with the best solution found,
    /// [`Error::NotConverged`] at the iteration limit, [`Error::OutOfRange`] if the sources or the
    /// energy overflow, and any failure of the evaluator.
    pub fn solve(&self) -> Result<Solution, Error> {
        self.solve_with(SolveOptions::new())
    }

    /// Solves, starting from the solution of a similar problem; see [`SolveOptions::guess`].
    ///
    /// # Errors
    /// As [`Self::solve`].
    pub fn solve_from(&self, previous: &Solution) -> Result<Solution, Error> {
        self.solve_with(SolveOptions::new().guess(previous))
    }

    /// Solves with a guess, a progress callback or both.
    ///
    /// # Errors
    /// As [`Self::solve`], and [`Error::Cancelled`] if the callback asks to stop.
    pub fn solve_with(&self, options: SolveOptions<'_>) -> Result<Solution, Error> {
        let settings = &self.planned.settings;
        let guess = options.guess;
        let session = &mut Session::new(self, options);
        match settings.degree {
            Some(degree) => self.solve_at_degree(degree, guess, session),
            None => accuracy::solve(
                self,
                settings.accuracy.unwrap_or(DEFAULT_ACCURACY),
                guess,
                session,
            ),
        }
    }

    fn solve_at_degree(
        &self,
        degree: usize,
        guess: Option<&Solution>,
        session: &mut Session<'_>,
    ) -> Result<Solution, Error> {
        let Planned {
            scene,
            settings,
            team,
            ..
        } = &*self.planned;
        // A point charge is a site of degree 1, so that it receives the field on it.
        let degrees = repeat_n(degree, scene.spheres.len()).chain(repeat_n(1, scene.points.len()));
        let layout = Layout::of(degrees).within(team.clone());
        let discrete = Discrete::new(self, layout, Vec::new(), settings.tolerance())?;
        let solution = solve_discrete(discrete, guess, session)?;
        let (share, sphere) = accuracy::truncation(solution.discrete(), solution.state());
        session.report.truncation = Some(share);
        if session.report.is_underresolved() {
            log::warn!(
                "degree {degree} holds {:.0} % of the polarisation, most of all on sphere {sphere}, \
                 so it is too low to be trusted; raise it, or ask for an accuracy",
                100.0 * share
            );
        }
        Ok(solution.conclude(session, None))
    }

    /// A builder with everything that this problem has, for a variation of it.
    ///
    /// If no centre, radius or evaluator changes, the new problem shares this one's plan.
    pub fn to_builder(&self) -> DielectricProblem {
        let Planned {
            scene,
            settings,
            placement,
            ..
        } = &*self.planned;
        DielectricProblem {
            scene: scene.clone(),
            settings: settings.clone(),
            previous: Some(placement.clone()),
        }
    }

    /// The spheres, in the order given.
    pub fn spheres(&self) -> &[Sphere] {
        &self.planned.scene.spheres
    }

    /// The point charges in the medium, in the order given.
    pub fn point_charges(&self) -> &[PointCharge] {
        &self.planned.scene.points
    }
}

impl std::fmt::Debug for Problem {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Problem")
            .field("spheres", &self.spheres().len())
            .field("point_charges", &self.point_charges().len())
            .field("settings", &self.planned.settings)
            .finish_non_exhaustive()
    }
}
