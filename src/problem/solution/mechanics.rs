//! Forces, torques and moments, in the user's units.
//!
//! The torque on a body is `−∫ σ x × ∇b`, with `b` the potential of everything else.

use super::{Solution, Solved};
use crate::harmonics::derivative;
use crate::operators::response::pairing;
use crate::parallel::{self, lazily};
use crate::problem::solve::CONSTANT;
use crate::vec3::{self, Vec3};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

pub(super) fn rows(vectors: &[Vec3], factor: f64) -> Array2<f64> {
    // Adding zero turns −0 into 0.
    Array2::from_shape_fn((vectors.len(), 3), |(i, axis)| {
        vectors[i][axis] * factor + 0.0
    })
}

impl Solved {
    /// A site's dipole `p`, whose potential is `p·x / |x|³`.
    pub(super) fn dipole(&self, site: usize) -> Vec3 {
        match *self.multipole(site) {
            [_, y, z, x, ..] => vec3::scale(
                [x, y, z],
                self.ball(site).radius.powi(2) * 3.0_f64.sqrt() / CONSTANT,
            ),
            _ => [0.0; 3],
        }
    }

    /// The unit of force, in the user's.
    fn force_unit(&self) -> f64 {
        let potential = self.discrete.sources.potential;
        potential * (potential / self.planned().scene.coupling())
    }

    fn per_sphere<R: Send>(&self, value: impl Fn(usize) -> R + Sync) -> Vec<R> {
        parallel::map(
            self.discrete.problem.spheres().len(),
            self.layout().grain(),
            value,
        )
    }
}

impl Solution {
    fn all_forces(&self) -> (ArrayView2<'_, f64>, ArrayView2<'_, f64>) {
        let forces = lazily(&self.solved.forces, || {
            rows(self.solved.site_forces(), self.solved.force_unit())
        });
        forces
            .view()
            .split_at(Axis(0), self.problem().spheres().len())
    }

    /// The force on each sphere, `N × 3`: the negative gradient of [`Self::energy`].
    ///
    /// The first use costs a short further pass of the far field.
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
        self.all_forces().0
    }

    /// The force on each point charge in the medium, `M × 3`.
    pub fn point_charge_forces(&self) -> ArrayView2<'_, f64> {
        self.all_forces().1
    }

    /// The torque on each sphere about its centre, `N × 3`. Only uneven free charge feels one.
    pub fn torques(&self) -> ArrayView2<'_, f64> {
        let solved = &*self.solved;
        let torque = |i: usize| match self.problem().spheres()[i].uneven {
            None => [0.0; 3],
            Some(_) => derivative::turning(
                solved.discrete.sources.isolated(i),
                solved.incident(i),
                |l| -pairing(solved.ball(i).radius, l),
            ),
        };
        lazily(&solved.torques, || {
            rows(
                &solved.per_sphere(torque),
                solved.force_unit() * self.problem().planned.length(),
            )
        })
        .view()
    }

    /// The dipole moment of all charge, free and bound, of each sphere about its centre, `N × 3`.
    pub fn dipoles(&self) -> ArrayView2<'_, f64> {
        let (solved, planned) = (&*self.solved, &*self.problem().planned);
        let dipole = |i: usize| solved.dipole(i);
        let unit = solved.discrete.sources.potential * planned.length()
            / planned.scene.units.coulomb_constant()
            * planned.length();
        lazily(&solved.dipoles, || rows(&solved.per_sphere(dipole), unit)).view()
    }

    /// The net free charge of each sphere: what was given, or what a held conductor has drawn.
    pub fn net_charges(&self) -> ArrayView1<'_, f64> {
        let (solved, planned) = (&*self.solved, &*self.problem().planned);
        let unit = solved.discrete.sources.potential * planned.length() / planned.scene.coupling();
        let charge = |i: usize| solved.multipole(i)[0] * solved.ball(i).radius / CONSTANT * unit;
        lazily(&solved.net_charges, || {
            Array1::from(solved.per_sphere(charge))
        })
        .view()
    }
}
