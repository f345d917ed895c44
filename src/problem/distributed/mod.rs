//! One solve across MPI ranks.
//!
//! The bodies are dealt out by recursive bisection. Each rank then runs the ordinary solve on its
//! own, with sums and the far field completed over the ranks, and sends the results home.

mod agreement;
mod partition;
mod results;
mod transport;
mod wire;

pub use results::DistributedSolution;

use super::arrangement::Arrangement;
use super::placement::Placement;
use super::planned::Planned;
use super::{DielectricProblem, Error, Problem, SolveOptions, validate};
use crate::fmm::Fmm;
use crate::team::Team;
use mpi::traits::Communicator;
use std::sync::Arc;
use std::time::Instant;
use transport::Connection;
use wire::{Numbering, Share};

impl DielectricProblem {
    /// Builds and solves one problem on all ranks of `communicator`, which all have to call this.
    ///
    /// Each rank gives any share of the spheres and point charges, perhaps none, and the same
    /// settings, with a fixed [`degree`](Self::degree). It gets back the results of its own share.
    ///
    /// MPI is called from this thread only, on a duplicate of the communicator, while rayon runs
    /// within the rank. So start MPI with `Threading::Funneled`, or `Serialized` if this is not
    /// the main thread.
    ///
    /// ```no_run
    /// use dielectric_spheres::mpi::{self, traits::Communicator};
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
    /// let world = universe.world();
    /// let own = Sphere::dielectric([0.0, 0.0, 3.0 * f64::from(world.rank())], 1.0, 4.0).with_charge(1.0);
    /// let solution = DielectricProblem::new().sphere(own).degree(5).solve_distributed(&world)?;
    /// println!("total energy {}, own force {}", solution.energy(), solution.forces().row(0));
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// Every rank gets the same error. [`Error::OnRank`] carries the bad input of one rank, and
    /// [`Error::RanksDisagree`] names a setting. [`Error::Overlap`] counts the spheres through the
    /// ranks in order. An accuracy, a periodic cell, the paper's formulations and a chosen evaluator
    /// are [`Error::Conflict`]s. Otherwise, as [`Problem::solve`].
    pub fn solve_distributed(
        self,
        communicator: &impl Communicator,
    ) -> Result<DistributedSolution, Error> {
        self.solve_distributed_with(communicator, SolveOptions::new())
    }

    /// The same with a progress callback on any of the ranks. If one cancels, all do. A guess is
    /// not used.
    ///
    /// # Errors
    /// As [`Self::solve_distributed`], and [`Error::Cancelled`].
    pub fn solve_distributed_with(
        self,
        communicator: &impl Communicator,
        mut options: SolveOptions<'_>,
    ) -> Result<DistributedSolution, Error> {
        let start = Instant::now();
        let Self {
            scene, settings, ..
        } = self;
        // The connection has to outlive everything that holds its team.
        let connection = Connection::open(communicator)?;
        let team: Arc<dyn Team> = connection.team.clone();
        let checked = validate::check_scene(&scene)
            .and_then(|()| validate::check_settings(&settings, &scene));
        agreement::on_outcome(&*team, checked)?;
        let degree = agreement::on_settings(&*team, &scene, &settings)?;
        let numbering = Numbering::new(&*team, &scene);
        let solver = agreement::on_solver(&*team, &scene, &settings, &numbering)?;
        let units = agreement::on_units(&*team, &scene)?;

        let share = Share::deal(&*team, scene, &numbering, degree)?;
        agreement::on_collisions(&*team, &share, units)?;
        let Share { scene, ids } = share;
        let arrangement = agreement::on_outcome(&*team, Arrangement::with_units(&scene, units))?;
        let plan = Fmm::new()
            .plan_for_team(&arrangement.geometry, team.clone())?
            .into();
        let placement = Placement { arrangement, plan };
        let planned = Planned {
            scene,
            settings,
            solver,
            placement,
            team: Some(team.clone()),
            setup_time: start.elapsed(),
        };
        agreement::on_outcome(&*team, planned.check_fixed_degree_memory())?;

        options.guess = None;
        let before = connection.team.traffic();
        let solution = Problem {
            planned: Arc::new(planned),
        }
        .solve_with(options)?;
        let after = connection.team.traffic();
        let each = (after.0 - before.0) as f64 / (after.1 - before.1).max(1) as f64;
        log::info!(
            "rank {} received {:.2} MB for a product",
            team.rank(),
            each / 1e6
        );
        Ok(DistributedSolution::collect(
            &*team, solution, &ids, &numbering,
        ))
    }
}
