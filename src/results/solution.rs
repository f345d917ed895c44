//! The result of a solve, and everything that follows from it.

use crate::harmonics::band;
use crate::parallel::lazily;
use crate::problem::Problem;
use crate::solve::{Report, State};
use ndarray::{Array1, Array2, ArrayView1};
use std::sync::{Arc, OnceLock};

/// The solution of a [`Problem`]. It is immutable, and clones share their data.
///
/// Every result is in the problem's units, and in the order in which the bodies were given.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// let sphere = Sphere::conductor([0.0; 3], 2.0).with_charge(4.0);
/// let solution = DielectricProblem::new().sphere(sphere).uniform_field([0.0, 0.0, 0.5]).build()?.solve()?;
/// assert!((solution.forces()[[0, 2]] - 2.0).abs() < 1e-9); // q E
/// assert!((solution.dipoles()[[0, 2]] - 4.0).abs() < 1e-9); // r³ E
/// assert!((solution.energy() - 3.0).abs() < 1e-9); // q² / 2r − r³ E² / 2
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
#[derive(Clone)]
pub struct Solution {
    pub(crate) state: Arc<State>,
    pub(super) cache: Arc<Cache>,
    report: Report,
}

/// Results in the user's units, each computed on first use.
#[derive(Default)]
pub(super) struct Cache {
    charge: OnceLock<Vec<f64>>,
    pub(super) forces: OnceLock<Array2<f64>>,
    pub(super) torques: OnceLock<Array2<f64>>,
    pub(super) dipoles: OnceLock<Array2<f64>>,
    pub(super) net_charges: OnceLock<Array1<f64>>,
    pub(super) virial: OnceLock<[[f64; 3]; 3]>,
    pub(super) wall_forces: OnceLock<[f64; 2]>,
    pub(super) surface_potential: OnceLock<Vec<f64>>,
}

impl Solution {
    pub(crate) fn new(state: State, report: Report) -> Self {
        Self {
            state: Arc::new(state),
            cache: Arc::default(),
            report,
        }
    }

    /// The problem that was solved.
    pub fn problem(&self) -> &Problem {
        self.state.problem()
    }

    /// The iterations, residual and times of the solve.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// An estimate of the relative error of the energy and the forces, as
    /// [`accuracy`](crate::DielectricProblem::accuracy) defines it; `None` at a fixed degree.
    ///
    /// The true error is at most twice this estimate, and usually far less.
    pub fn error_estimate(&self) -> Option<f64> {
        self.report.error_estimate
    }

    /// The degree of each sphere's expansion: the fixed one, or the one that an accuracy has chosen
    /// for it.
    pub fn degrees(&self) -> Array1<usize> {
        Array1::from_shape_fn(self.problem().spheres().len(), |site| {
            self.state.layout().degree(site)
        })
    }

    /// The energy whose negative gradient is the force.
    ///
    /// With free charges alone it is `½ ∫ σ_f φ`, for the free charge density `σ_f` and the
    /// potential `φ`. The self-energy of the spheres is included, and that of point charges is not.
    /// It includes the work of the uniform field and of the batteries that hold conductors at their
    /// potentials.
    pub fn energy(&self) -> f64 {
        self.state.energy()
    }

    /// The energy less that of each sphere alone in the medium, without a field. The members of a
    /// group of connected conductors count as far apart, but still connected. In an applied field
    /// it includes each body's own energy in that field, so it does not vanish for bodies that are
    /// far apart.
    ///
    /// It is summed directly and not found as a difference, so it stays accurate where the
    /// self-energy is far larger.
    pub fn interaction_energy(&self) -> f64 {
        self.state.interaction_energy
    }

    /// The spherical harmonic coefficients of the induced charge `ν` on a sphere. `ν` is `4πk`
    /// times the free plus bound surface charge density, where `k` is the Coulomb constant.
    ///
    /// There are `(degree + 1)²` coefficients, and none if there is no such sphere. The harmonics
    /// are real and orthonormal, and `ν_ℓm` has the index `ℓ² + ℓ + m`. Interior charges and cores
    /// are represented by the surface charge that has the same field outside. Close contacts also
    /// have charge at higher degrees, which [`Self::charge_density`] includes.
    pub fn induced_charge(&self, sphere: usize) -> ArrayView1<'_, f64> {
        let charge = lazily(&self.cache.charge, || {
            let (state, layout) = (&*self.state, self.state.layout());
            let unit = state.potential_unit() / self.problem().length();
            let all = state.all_multipoles();
            let mut charge = vec![0.0; all.len()];
            layout.for_each(&mut charge, |site, charge| {
                let (own, factor) = (&all[layout.range(site)], unit / state.ball(site).radius);
                for l in 0..=layout.degree(site) {
                    band(l).for_each(|k| charge[k] = factor * state.jump(site, own, (l, k)));
                }
            });
            charge
        });
        self.part(charge, sphere)
    }

    /// A sphere's coefficients in a vector over all spheres and point charges; none if there is no
    /// such sphere.
    pub(super) fn part<'a>(&self, vector: &'a [f64], sphere: usize) -> ArrayView1<'a, f64> {
        let exists = sphere < self.problem().spheres().len();
        ArrayView1::from(if exists {
            &vector[self.state.layout().range(sphere)]
        } else {
            &[]
        })
    }
}

impl std::fmt::Debug for Solution {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Solution")
            .field("energy", &self.energy())
            .field("report", self.report())
            .finish_non_exhaustive()
    }
}
