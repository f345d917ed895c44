//! The solve of a problem whose bodies are spread over the ranks.

use super::outcome::of_solve;
use super::team::Team;
use super::transport::Connection;
use super::wire::{self, Share};
use super::{DistributedSolution, assembly};
use crate::driver::{DielectricProblem, SolveOptions};
use crate::results::Error;
use mpi::traits::Communicator;
use std::sync::Arc;
use std::time::Instant;

impl DielectricProblem {
    /// Builds and solves one problem on all ranks of `communicator`, which all have to call this.
    ///
    /// Each rank gives any share of the spheres and point charges, perhaps none, and the same
    /// settings. It gets back the results of its own share.
    ///
    /// MPI is called from this thread only, on a duplicate of the communicator, while rayon runs
    /// within the rank. So start MPI with `Threading::Funneled`, or `Serialized` if this is not the
    /// main thread. If MPI has granted only `Single`, each rank solves on one thread, with a
    /// warning.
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
    /// [`Error::RanksDisagree`] names a setting that differs. [`Error::Overlap`] numbers the
    /// spheres consecutively through the ranks. A formulation other than `Formulation::Scaled`, a
    /// chosen evaluator, an applied potential and an inter-communicator are [`Error::Conflict`]s.
    /// An accuracy that is out of reach is [`Error::AccuracyNotReachedOnRanks`]. Other errors are
    /// those of `build` and of [`Problem::solve`](crate::Problem::solve).
    pub fn solve_distributed(
        self,
        communicator: &impl Communicator,
    ) -> Result<DistributedSolution, Error> {
        self.solve_distributed_with(communicator, SolveOptions::new())
    }

    /// Like `solve_distributed`, with a progress callback on any of the ranks. If one rank cancels,
    /// all do. An initial guess in `options` is ignored.
    ///
    /// # Errors
    /// As [`Self::solve_distributed`], and [`Error::Cancelled`].
    pub fn solve_distributed_with(
        self,
        communicator: &impl Communicator,
        mut options: SolveOptions<'_>,
    ) -> Result<DistributedSolution, Error> {
        let (start, connection) = (Instant::now(), Connection::open(communicator)?);
        let team: Arc<dyn Team> = connection.team.clone();
        let extents = assembly::check(&team, &self)?;
        let ids = wire::numbers(&*team, &self.model);
        let workers = assembly::workers(&*team, &self);
        let given = [self.model.spheres.len(), self.model.points.len()];
        let mut share = Share::deal(&*team, (self.model, &ids), &workers, &self.settings)?;
        let homes = std::mem::take(&mut share.homes);
        let problem = assembly::assemble(
            &connection,
            share,
            (self.settings, extents),
            (&[], Default::default()),
            start,
        )?;
        options.guess = None;
        let before = connection.team.traffic();
        let solution = of_solve(problem.solve_with(options))?;
        let products: u64 = solution
            .report()
            .stages()
            .iter()
            .map(|stage| stage.products())
            .sum();
        let each = (connection.team.traffic() - before) as f64 / products.max(1) as f64;
        log::info!(
            "rank {} received {:.2} MB for a product",
            team.rank(),
            each / 1e6
        );
        DistributedSolution::collect(&*team, solution, &homes, given)
    }
}
