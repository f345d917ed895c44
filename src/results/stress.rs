//! The virial, and the forces and charges on the walls, in the user's units.

use super::conversion::rows;
use super::{Error, Solution};
use crate::model::{Item, WALLS};
use crate::parallel::try_lazily;
use ndarray::Array2;

impl Solution {
    /// The virial, 3 × 3: `W_ab = Σ x_a F_b` over spheres and point charges, with `x` the position
    /// and `F` the force of each, plus what the images of a lattice add.
    ///
    /// It is minus the derivative of the energy with respect to a strain `ε`, which moves each
    /// centre, point charge and lattice vector by `ε_ab x_a` along `b`. Radii, orientations and
    /// walls stay fixed. In a volume `V` the pressure is `tr W / 3V`.
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, PointCharge};
    ///
    /// let ions = [PointCharge::new([0.0; 3], 1.0), PointCharge::new([0.0, 0.0, 1.0], -1.0)];
    /// let chain = DielectricProblem::new().point_charges(ions).periodic_vectors(&[[0.0, 0.0, 2.0]]);
    /// let solution = chain.build()?.solve()?;
    /// // For point charges the trace is the energy.
    /// assert!((solution.virial()?[[2, 2]] / solution.energy() - 1.0).abs() < 1e-4);
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Conflict`] for an applied potential in a lattice, and any failure of the far-field
    /// evaluator.
    pub fn virial(&self) -> Result<Array2<f64>, Error> {
        Item::Problem.refuse(
            self.problem().sampled().is_some() && !self.problem().periodic_vectors().is_empty(),
            "has an applied potential in a lattice, and so no virial: how that potential follows \
             a strain of the cell is not known",
        )?;
        let virial = try_lazily(&self.cache.virial, || self.state.virial())?;
        Ok(rows(virial, self.state.discretisation.energy_unit()))
    }

    fn wall_force(&self, side: usize) -> Result<f64, Error> {
        let exists = self.problem().model().surroundings.walls[side].is_some();
        WALLS[side].refuse(!exists, "does not exist")?;
        WALLS[side].refuse(
            self.problem().sampled().is_some(),
            "has no known force under an applied potential, since that potential would change if \
             the wall moved",
        )?;
        Ok(
            try_lazily(&self.cache.wall_forces, || self.state.wall_forces())?[side]
                * self.state.force_unit()
                + 0.0,
        )
    }

    /// The force on the floor along z, which is minus the derivative of the energy with respect to
    /// the floor's height. Like the energy, it leaves out what the walls would feel without any
    /// bodies. In a periodic system it is the force per cell.
    ///
    /// # Errors
    /// [`Error::Conflict`] if there is no floor or there is an applied potential, and any failure
    /// of the far-field evaluator.
    pub fn floor_force(&self) -> Result<f64, Error> {
        self.wall_force(0)
    }

    /// The force on the ceiling along z, which is minus the derivative of the energy with respect
    /// to the ceiling's height. It is otherwise like `floor_force`.
    ///
    /// # Errors
    /// As [`Self::floor_force`], but it is the ceiling that must exist.
    pub fn ceiling_force(&self) -> Result<f64, Error> {
        self.wall_force(1)
    }

    fn electrode_charge(&self, side: usize) -> Option<f64> {
        Some(self.state.electrode_charge(side)? * self.state.charge_unit() + 0.0)
    }

    /// The charge that the bodies induce on the floor, beyond what it has without them, or `None`
    /// unless the floor is an electrode. In a periodic system it is the charge per cell.
    pub fn floor_charge(&self) -> Option<f64> {
        self.electrode_charge(0)
    }

    /// The charge that the bodies induce on the ceiling, or `None` unless the ceiling is an
    /// electrode. It is otherwise like `floor_charge`.
    pub fn ceiling_charge(&self) -> Option<f64> {
        self.electrode_charge(1)
    }
}
