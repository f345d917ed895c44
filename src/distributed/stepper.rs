//! The steps of a simulation whose bodies are spread over the ranks.
//!
//! Each step starts from a guess that is extrapolated from earlier solutions, the *history*. A body
//! therefore stays with its *worker*, the rank that computes its charge and keeps its history,
//! whichever rank gives it in a step. A *directory* records the worker of each body; the entry for
//! an id is on rank `id % size`. A *site* is a sphere or a point charge.

use super::outcome::{of_solve, on_outcome};
use super::team::Team;
use super::transport::Connection;
use super::wire::Share;
use super::{DistributedSolution, assembly};
use crate::driver::{DielectricProblem, SolveOptions, Trajectory};
use crate::model::{Item, Model};
use crate::peers::Peers;
use crate::results::Error;
use crate::solve::Pose;
use crate::vec3::{self, Vec3};
use mpi::traits::Communicator;
use std::collections::HashMap;
use std::sync::Arc;
use std::time::Instant;

/// The bodies are redistributed once one of them has moved this fraction of the width of the widest
/// rank's region. The regions then overlap by about a third of their volume. Overlapping regions exchange more, whereas each
/// redistribution forgets the history; the accuracy depends on neither.
const SKIN: f64 = 0.1;

/// Solves the steps of a simulation across MPI ranks, and starts each from the earlier solutions.
///
/// Each step gives every body again, on any rank and in any order, with an id that it keeps. So
/// bodies may change their rank as in a molecular dynamics code. Anything else may change too.
///
/// The earlier solutions are forgotten when the degree, accuracy, solver or Debye length changes,
/// when bodies come or go, and when they have moved so far that they are redistributed among the
/// ranks. That affects only the time that a step takes.
///
/// ```no_run
/// use dielectric_spheres::mpi::{self, traits::Communicator};
/// use dielectric_spheres::{DielectricProblem, DistributedStepper, Sphere};
///
/// let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).unwrap();
/// let (world, mut stepper) = (universe.world(), DistributedStepper::new());
/// let (id, mut z) = (world.rank() as usize, 3.0 * f64::from(world.rank()));
/// for _ in 0..100 {
///     let own = Sphere::dielectric([0.0, 0.0, z], 1.0, 4.0).with_charge(1.0);
///     z += 0.1 * stepper.solve(DielectricProblem::new().sphere(own), &[id], &world)?.forces()[[0, 2]];
/// }
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Default)]
pub struct DistributedStepper {
    /// This rank's part of the directory: the worker of each body, by the body's id and whether it
    /// is a point charge.
    directory: HashMap<(usize, bool), usize>,
    /// The positions that the bodies which this rank works on had when they were last distributed.
    anchors: Vec<Vec3>,
    /// The index of this rank, and the number of ranks; `None` before the first step.
    ranks: Option<[usize; 2]>,
    earlier: assembly::Earlier,
    trajectory: Trajectory,
}

/// Sends `(id, is a point charge, value)` of each site to the rank that has its directory entry.
fn to_directory(
    team: &dyn Team,
    model: &Model,
    ids: &[usize],
    value: impl Fn(usize) -> usize,
) -> Vec<Vec<f64>> {
    let mut outgoing = vec![Vec::new(); team.size()];
    for (site, &id) in ids.iter().enumerate() {
        outgoing[id % team.size()].extend(
            [id, usize::from(site >= model.spheres.len()), value(site)].map(|number| number as f64),
        );
    }
    team.exchange(outgoing)
}

/// Reads a message of `to_directory`, as directory keys with their values.
fn entries(message: &[f64]) -> impl Iterator<Item = ((usize, bool), usize)> {
    message
        .as_chunks()
        .0
        .iter()
        .map(|&[id, is_point, value]| ((id as usize, is_point != 0.0), value as usize))
}

impl DistributedStepper {
    /// A stepper without any earlier solutions.
    pub fn new() -> Self {
        Self::default()
    }

    /// The worker of each site, or `None` if the bodies or the ranks have changed since the bodies
    /// were last distributed.
    fn look_up(
        &self,
        team: &Arc<dyn Team>,
        model: &Model,
        ids: &[usize],
    ) -> Result<Option<Vec<usize>>, Error> {
        let asked = to_directory(&**team, model, ids, |site| site);
        let mut keys = Vec::from_iter(
            asked
                .iter()
                .flat_map(|message| entries(message))
                .map(|entry| entry.0),
        );
        keys.sort_unstable();
        let twin = keys
            .windows(2)
            .find(|pair| pair[0] == pair[1])
            .map(|pair| pair[0].0 as f64);
        on_outcome(
            &**team,
            Item::Problem.require(
                twin.is_none(),
                "id of a body",
                twin.unwrap_or(0.0),
                "given only once",
            ),
        )?;
        let is_same = self.ranks == Some([team.rank(), team.size()])
            && keys.len() == self.directory.len()
            && keys.iter().all(|key| self.directory.contains_key(key));
        if Peers(Some(team.clone())).any(!is_same) {
            return Ok(None);
        }
        let answer = |message: &Vec<f64>| {
            entries(message)
                .flat_map(|(key, site)| [site as f64, self.directory[&key] as f64])
                .collect()
        };
        let mut workers = vec![0; ids.len()];
        for &[site, worker] in team
            .exchange(asked.iter().map(answer).collect())
            .concat()
            .as_chunks()
            .0
        {
            workers[site as usize] = worker as usize;
        }
        Ok(Some(workers))
    }

    /// Whether the bodies of every rank's `share` are still near their anchors (see `SKIN`).
    fn is_compact(&self, team: &Arc<dyn Team>, Share { model, .. }: &Share) -> bool {
        let (peers, lattice) = (Peers(Some(team.clone())), model.surroundings.lattice());
        let (low, high) = vec3::bounds(self.anchors.iter().copied());
        let largest = model
            .spheres
            .iter()
            .fold(0.0, |most, sphere| sphere.radius.max(most));
        let width = peers.max(if self.anchors.is_empty() {
            0.0
        } else {
            vec3::max_abs(vec3::sub(high, low)) + 2.0 * largest
        });
        let moved = |(site, &anchor): (usize, &Vec3)| {
            vec3::distance(lattice.image_near(model.position(site), anchor), anchor) > SKIN * width
        };
        !peers.any(self.anchors.iter().enumerate().any(moved))
    }

    /// Solves one step, as [`DielectricProblem::solve_distributed`] does.
    ///
    /// `ids` has an id for each of this rank's spheres, and then one for each of its point charges.
    /// Ids must be below 2⁵². Over all ranks, no two spheres and no two point charges may share
    /// one.
    ///
    /// # Errors
    /// As [`DielectricProblem::solve_distributed`], but bodies that conflict with each other, as in
    /// an overlap, are named by their ids. `Error::OnRank` if `ids` has the wrong length, or an id
    /// is too large or is given twice. The stepper can still be used after any error.
    pub fn solve(
        &mut self,
        own: DielectricProblem,
        ids: &[usize],
        communicator: &impl Communicator,
    ) -> Result<DistributedSolution, Error> {
        self.solve_with(own, ids, communicator, SolveOptions::new())
    }

    /// Like `solve`, with a progress callback on any of the ranks.
    ///
    /// # Errors
    /// As [`Self::solve`], and [`Error::Cancelled`].
    pub fn solve_with(
        &mut self,
        own: DielectricProblem,
        ids: &[usize],
        communicator: &impl Communicator,
        options: SolveOptions<'_>,
    ) -> Result<DistributedSolution, Error> {
        let (start, connection) = (Instant::now(), Connection::open(communicator)?);
        let (team, whole, greatest): (Arc<dyn Team>, _, _) = (
            connection.team.clone(),
            Item::Problem,
            ids.iter().max().map_or(0.0, |&id| id as f64),
        );
        let counted = whole.require(
            ids.len() == own.model.sites(),
            "number of ids",
            ids.len() as f64,
            "that of the spheres and point charges",
        );
        on_outcome(
            &*team,
            counted.and(whole.require(
                greatest < 1.0 / f64::EPSILON,
                "id of a body",
                greatest,
                "below 2⁵²",
            )),
        )?;
        let extents = assembly::check(&team, &own)?;
        let deal = |workers: &[usize]| {
            Share::deal(&*team, (own.model.clone(), ids), workers, &own.settings)
        };
        let kept = self
            .look_up(&team, &own.model, ids)?
            .map(|workers| deal(&workers))
            .transpose()?;
        let mut share = match kept.filter(|share| self.is_compact(&team, share)) {
            Some(share) => share,
            None => {
                let workers = assembly::workers(&*team, &own);
                let lattice = own.model.surroundings.lattice();
                let share = deal(&workers)?;
                self.directory = to_directory(&*team, &own.model, ids, |site| workers[site])
                    .iter()
                    .flat_map(|message| entries(message))
                    .collect();
                self.anchors = (0..share.model.sites())
                    .map(|site| lattice.wrap(share.model.position(site), [0.0; 3]))
                    .collect();
                self.ranks = Some([team.rank(), team.size()]);
                self.trajectory.forget();
                share
            }
        };
        let homes = std::mem::take(&mut share.homes);
        let problem = assembly::assemble(
            &connection,
            share,
            (own.settings.clone(), extents),
            (&self.anchors, self.earlier.clone()),
            start,
        )?;
        self.earlier.has_warned = problem.parts().has_warned;
        let solution = of_solve(
            self.trajectory
                .step(Pose::new(&problem, Vec::new(), Default::default()), options),
        )?;
        if own.settings.memory_limit.is_none() {
            self.earlier.memory = Some(problem.parts().memory.clone());
        }
        DistributedSolution::collect(
            &*team,
            solution,
            &homes,
            [own.model.spheres.len(), own.model.points.len()],
        )
    }
}

impl std::fmt::Debug for DistributedStepper {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("DistributedStepper")
            .field("bodies", &self.anchors.len())
            .finish_non_exhaustive()
    }
}
