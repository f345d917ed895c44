//! A potential that the user gives as a function of the position.

use super::{InputError, Item};
use crate::parallel;
use crate::vec3::Vec3;
use ndarray::{Array1, ArrayView2, aview2};
use std::sync::Arc;

/// Whatever a caller's function fails with.
type Cause = Box<dyn std::error::Error + Send + Sync>;

type Function = dyn Fn(ArrayView2<'_, f64>) -> Result<Array1<f64>, Cause> + Send + Sync;

/// The potential of external sources as it would be without the spheres, such as that of a tip, a
/// trap or an array of electrodes.
///
/// It must be harmonic, that is obey Laplace's equation, inside every sphere. The library samples
/// it on each sphere until its expansion has converged, and checks that expansion against the
/// function inside. So the function should be smooth and be computed in double precision. It is
/// called when a problem is built, at each step of a [`Stepper`](crate::Stepper), and for each
/// point at which the potential or the field is requested.
///
/// ```
/// use dielectric_spheres::{AppliedPotential, DielectricProblem, Sphere};
///
/// // A bead that is less polarisable than water is pushed to the centre of a quadrupole trap.
/// let trap = AppliedPotential::new(|[x, y, _]| x * x - y * y);
/// let bead = Sphere::dielectric([3.0, 0.0, 0.0], 1.0, 2.5);
/// let solution = DielectricProblem::new().medium(80.0).sphere(bead).applied_potential(trap).build()?.solve()?;
/// assert!(solution.forces()[[0, 0]] < 0.0);
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone)]
pub struct AppliedPotential(Arc<Function>);

impl AppliedPotential {
    /// Wraps a function of one position. Several threads may call it at once.
    pub fn new(potential: impl Fn([f64; 3]) -> f64 + Send + Sync + 'static) -> Self {
        Self::batched(move |points| {
            let at = |row: usize| potential([0, 1, 2].map(|axis| points[[row, axis]]));
            Ok(parallel::map(points.nrows(), 4096, at).into())
        })
    }

    /// Wraps a function that takes `M × 3` positions and gives their `M` potentials. Its error
    /// reaches the caller as the source of
    /// [`Error::AppliedPotential`](crate::Error::AppliedPotential).
    pub fn batched(
        potentials: impl Fn(
            ArrayView2<'_, f64>,
        ) -> Result<Array1<f64>, Box<dyn std::error::Error + Send + Sync>>
        + Send
        + Sync
        + 'static,
    ) -> Self {
        Self(Arc::new(potentials))
    }

    /// Evaluates the function at `points`, and checks that all values are finite. `owner(k)` is the
    /// item that an error about point `k` names.
    pub(crate) fn at(
        &self,
        points: &[Vec3],
        owner: impl Fn(usize) -> Item,
    ) -> Result<Vec<f64>, InputError> {
        if points.is_empty() {
            return Ok(Vec::new());
        }
        let values = (self.0)(aview2(points)).map_err(InputError::AppliedPotential)?;
        Item::Problem.require(
            values.len() == points.len(),
            "number of values of the applied potential",
            values.len() as f64,
            "that of the points which it was given",
        )?;
        if let Some(k) = values.iter().position(|value| !value.is_finite()) {
            owner(k).require_finite("applied potential", &[values[k]])?;
        }
        Ok(values.to_vec())
    }
}

impl std::fmt::Debug for AppliedPotential {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AppliedPotential").finish_non_exhaustive()
    }
}
