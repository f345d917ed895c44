//! Forces, torques and moments, in the user's units.

use super::conversion::{or_nan, rows};
use super::{Error, Solution};
use crate::parallel::{self, lazily, try_lazily};
use crate::solve::State;
use ndarray::{Array1, ArrayView1, ArrayView2, Axis};

impl State {
    fn per_sphere<R: Send>(&self, value: impl Fn(usize) -> R + Sync) -> Vec<R> {
        parallel::map(
            self.discretisation.problem.spheres().len(),
            self.layout().grain(),
            value,
        )
    }
}

impl Solution {
    /// The forces on the spheres, and on the point charges.
    fn all_forces(&self) -> Result<(ArrayView2<'_, f64>, ArrayView2<'_, f64>), Error> {
        let forces = try_lazily(&self.cache.forces, || {
            self.state
                .forces()
                .map(|forces| rows(forces, self.state.force_unit()))
        })?;
        Ok(forces
            .view()
            .split_at(Axis(0), self.problem().spheres().len()))
    }

    /// The force on each sphere, `N × 3`: the negative gradient of [`Self::energy`].
    ///
    /// The first use costs a short further pass of the far field. If a far-field evaluator from
    /// another crate fails in that pass, the forces are NaN and the log says why; see
    /// [`Self::try_forces`].
    ///
    /// ```
    /// use dielectric_spheres::{DielectricProblem, Sphere};
    ///
    /// let charged = Sphere::dielectric([0.0, 0.0, 0.0], 1.0, 10.0).with_charge(1.0);
    /// let neutral = Sphere::dielectric([0.0, 0.0, 3.0], 1.0, 10.0);
    /// let solution = DielectricProblem::new().spheres([charged, neutral]).build()?.solve()?;
    /// assert!(solution.forces()[[1, 2]] < 0.0); // polarisation attracts
    /// # Ok::<(), dielectric_spheres::Error>(())
    /// ```
    pub fn forces(&self) -> ArrayView2<'_, f64> {
        or_nan(self.try_forces(), [self.problem().spheres().len(), 3])
    }

    /// Like [`Self::forces`], but returns an error in place of NaN.
    ///
    /// # Errors
    /// If the far-field evaluator fails. A later call tries again.
    pub fn try_forces(&self) -> Result<ArrayView2<'_, f64>, Error> {
        Ok(self.all_forces()?.0)
    }

    /// The force on each point charge in the medium, `M × 3`; NaN if the far-field evaluator fails.
    pub fn point_charge_forces(&self) -> ArrayView2<'_, f64> {
        or_nan(
            self.try_point_charge_forces(),
            [self.problem().point_charges().len(), 3],
        )
    }

    /// Like [`Self::point_charge_forces`], but returns an error in place of NaN.
    ///
    /// # Errors
    /// If the far-field evaluator fails. A later call tries again.
    pub fn try_point_charge_forces(&self) -> Result<ArrayView2<'_, f64>, Error> {
        Ok(self.all_forces()?.1)
    }

    /// The torque on each sphere about its centre, `N × 3`. Only a sphere with non-uniform free
    /// charge feels one.
    pub fn torques(&self) -> ArrayView2<'_, f64> {
        let state = &*self.state;
        lazily(&self.cache.torques, || {
            rows(
                &state.per_sphere(|site| state.torque(site)),
                state.force_unit() * self.problem().length(),
            )
        })
        .view()
    }

    /// The dipole moment of all charge, free and bound, of each sphere about its centre, `N × 3`.
    pub fn dipoles(&self) -> ArrayView2<'_, f64> {
        let (state, unit) = (&*self.state, self.state.dipole_unit());
        let dipole = |i: usize| state.dipole(i);
        lazily(&self.cache.dipoles, || {
            rows(&state.per_sphere(dipole), unit)
        })
        .view()
    }

    /// The net free charge of each sphere. It is the charge that was given, unless charge
    /// regulation, a connection to other conductors or a fixed potential has changed it.
    pub fn net_charges(&self) -> ArrayView1<'_, f64> {
        let (state, unit) = (&*self.state, self.state.charge_unit());
        let charge = |i: usize| state.charge(i) * unit;
        lazily(&self.cache.net_charges, || {
            Array1::from(state.per_sphere(charge))
        })
        .view()
    }
}
