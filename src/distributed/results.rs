//! The results of a distributed solve, back on the ranks that gave the bodies.

use super::probes;
use super::team::{Message, Team, push_list};
use super::transport::Connection;
use crate::harmonics::degree_of;
use crate::model::Item;
use crate::peers::Reduction;
use crate::results::{Error, Solution};
use crate::solve::Report;
use mpi::traits::Communicator;
use ndarray::{Array1, Array2, ArrayView1, ArrayView2};
use std::hash::{BuildHasher, RandomState};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// The results for one rank's own bodies, in the order in which it gave them, and the totals of
/// the whole problem.
///
/// Each result has the same meaning as on [`Solution`]. A method that takes a communicator needs
/// the communicator of the solve, and all ranks have to call it, in the same order. The other
/// methods involve no other rank.
#[derive(Clone, Debug)]
pub struct DistributedSolution {
    /// The part that this rank has worked on. It is immutable, so no panic can leave it broken.
    part: Arc<AssertUnwindSafe<Solution>>,
    /// The index of this rank, and the number of ranks.
    ranks: [usize; 2],
    /// A random number that the parts of one solve share, and that tells them from the parts of any other.
    tag: f64,
    electrode_charges: [Option<f64>; 2],
    /// For each sphere, the coefficients of its induced charge.
    charge: Vec<Vec<f64>>,
    net_charges: Array1<f64>,
    /// Forces, torques and dipoles.
    vectors: [Array2<f64>; 3],
    point_charge_forces: Array2<f64>,
}

impl DistributedSolution {
    /// Sends the results of each sphere and point charge to the rank that gave it. `homes` has that
    /// rank and the body's index there. This rank itself gave `spheres` spheres and `points` point
    /// charges.
    pub(super) fn collect(
        team: &dyn Team,
        solution: Solution,
        homes: &[[usize; 2]],
        [spheres, points]: [usize; 2],
    ) -> Result<Self, Error> {
        let mut outgoing = vec![Vec::new(); team.size()];
        let vectors = [
            solution.try_forces()?,
            solution.torques(),
            solution.dipoles(),
        ];
        let on_points = solution.point_charge_forces();
        // The first call involves all ranks, so a rank without spheres must make it too.
        solution.induced_charge(0);
        for (site, &[rank, place]) in homes.iter().enumerate() {
            let message = &mut outgoing[rank];
            message.push(place as f64);
            match site.checked_sub(solution.problem().spheres().len()) {
                Some(point) => message.extend(on_points.row(point)),
                None => {
                    push_list(
                        message,
                        solution.induced_charge(site).as_slice().unwrap_or(&[]),
                    );
                    message.extend(
                        vectors
                            .iter()
                            .flat_map(|all| all.row(site))
                            .chain([&solution.net_charges()[site]]),
                    );
                }
            }
        }
        // An `f64` holds the 52 bits that are kept exactly.
        let mut tag = [(RandomState::new().hash_one(team.rank()) >> 12) as f64];
        team.reduce(&mut tag, f64::max);
        let mut home = Self {
            tag: tag[0],
            ranks: [team.rank(), team.size()],
            electrode_charges: [solution.floor_charge(), solution.ceiling_charge()],
            charge: vec![Vec::new(); spheres],
            net_charges: Array1::zeros(spheres),
            vectors: [0; 3].map(|_| Array2::zeros((spheres, 3))),
            point_charge_forces: Array2::zeros((points, 3)),
            part: Arc::new(AssertUnwindSafe(solution)),
        };
        for message in team.exchange(outgoing) {
            let mut message = Message(&message);
            while !message.0.is_empty() {
                let place = message.index();
                if let Some(point) = place.checked_sub(spheres) {
                    home.point_charge_forces
                        .row_mut(point)
                        .assign(&ArrayView1::from(message.take(3)));
                    continue;
                }
                home.charge[place] = message.list().to_vec();
                home.vectors.iter_mut().for_each(|all| {
                    all.row_mut(place)
                        .assign(&ArrayView1::from(message.take(3)))
                });
                home.net_charges[place] = message.take(1)[0];
            }
        }
        Ok(home)
    }

    /// Runs `work` on all ranks, after checking that they hold the parts of one solve, each under the index that it had in that solve.
    fn together<T>(
        &self,
        communicator: &impl Communicator,
        work: impl FnOnce(&dyn Team, &Solution) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let connection = Connection::open(communicator)?;
        let team = &*connection.team;
        let is_other = f64::from(self.ranks != [team.rank(), team.size()]);
        let mut greatest = [is_other, self.tag, -self.tag];
        team.reduce(&mut greatest, f64::max);
        Item::Problem.refuse(
            greatest[0] > 0.0,
            "was solved on another communicator; give that one",
        )?;
        Item::Problem.refuse(
            greatest[1] != -greatest[2],
            "has its parts from different solves; all ranks must ask the same solution, on the communicator of its solve",
        )?;
        work(team, &self.part)
    }

    /// The potential at this rank's `points`, an array of `K × 3` coordinates. The points may lie
    /// anywhere, and `K` may be zero.
    ///
    /// # Errors
    /// As [`Solution::potential_at`], on all ranks: a bad point on one rank gives every rank an
    /// `Error::OnRank`. `Error::Conflict` if `communicator` differs from that of the solve in its
    /// ranks or their order, or if the ranks ask the solutions of different solves.
    pub fn potential_at(
        &self,
        points: ArrayView2<'_, f64>,
        communicator: &impl Communicator,
    ) -> Result<Array1<f64>, Error> {
        self.together(communicator, |team, part| {
            Ok(probes::sample(team, &part.state, points, 0)?.potentials())
        })
    }

    /// The electric field at this rank's `points`, which are given as for `potential_at`.
    ///
    /// # Errors
    /// As [`Self::potential_at`].
    pub fn field_at(
        &self,
        points: ArrayView2<'_, f64>,
        communicator: &impl Communicator,
    ) -> Result<Array2<f64>, Error> {
        self.together(communicator, |team, part| {
            Ok(probes::sample(team, &part.state, points, 1)?.fields())
        })
    }

    /// The virial of the whole problem.
    ///
    /// # Errors
    /// As [`Solution::virial`], and `Error::Conflict` for a wrong communicator, as in
    /// `potential_at`.
    pub fn virial(&self, communicator: &impl Communicator) -> Result<Array2<f64>, Error> {
        self.together(communicator, |_, part| part.virial())
    }

    /// The force on the floor along z.
    ///
    /// # Errors
    /// As [`Solution::floor_force`], and `Error::Conflict` for a wrong communicator, as in
    /// `potential_at`.
    pub fn floor_force(&self, communicator: &impl Communicator) -> Result<f64, Error> {
        self.together(communicator, |_, part| part.floor_force())
    }

    /// The force on the ceiling along z.
    ///
    /// # Errors
    /// As [`Solution::ceiling_force`], and `Error::Conflict` for a wrong communicator, as in
    /// `potential_at`.
    pub fn ceiling_force(&self, communicator: &impl Communicator) -> Result<f64, Error> {
        self.together(communicator, |_, part| part.ceiling_force())
    }

    /// The charge that the bodies of all ranks induce on the floor, if it is an electrode.
    pub fn floor_charge(&self) -> Option<f64> {
        self.electrode_charges[0]
    }

    /// The charge that the bodies of all ranks induce on the ceiling, if it is an electrode.
    pub fn ceiling_charge(&self) -> Option<f64> {
        self.electrode_charges[1]
    }

    /// The estimated relative error of the whole problem; `None` at a fixed degree.
    pub fn error_estimate(&self) -> Option<f64> {
        self.part.error_estimate()
    }

    /// The energy of the whole problem, with the same bits on every rank.
    pub fn energy(&self) -> f64 {
        self.part.energy()
    }

    /// The energy of the whole problem, less the energy that each sphere has alone.
    pub fn interaction_energy(&self) -> f64 {
        self.part.interaction_energy()
    }

    /// The iterations and residual of the whole problem, and this rank's times.
    pub fn report(&self) -> &Report {
        self.part.report()
    }

    /// The degree of each of this rank's spheres.
    pub fn degrees(&self) -> Array1<usize> {
        self.charge
            .iter()
            .map(|coefficients| degree_of(coefficients.len()))
            .collect()
    }

    /// The spherical-harmonic coefficients of the induced charge `ν` on one of this rank's spheres.
    /// The array is empty if there is no such sphere.
    pub fn induced_charge(&self, sphere: usize) -> ArrayView1<'_, f64> {
        ArrayView1::from(self.charge.get(sphere).map_or(&[][..], Vec::as_slice))
    }

    /// The net free charge of each of this rank's spheres.
    pub fn net_charges(&self) -> ArrayView1<'_, f64> {
        self.net_charges.view()
    }

    /// The force on each of this rank's spheres.
    pub fn forces(&self) -> ArrayView2<'_, f64> {
        self.vectors[0].view()
    }

    /// The torque on each of this rank's spheres.
    pub fn torques(&self) -> ArrayView2<'_, f64> {
        self.vectors[1].view()
    }

    /// The dipole of each of this rank's spheres.
    pub fn dipoles(&self) -> ArrayView2<'_, f64> {
        self.vectors[2].view()
    }

    /// The force on each of this rank's point charges.
    pub fn point_charge_forces(&self) -> ArrayView2<'_, f64> {
        self.point_charge_forces.view()
    }
}
