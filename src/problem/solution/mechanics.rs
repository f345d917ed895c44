//! Forces, torques and moments.
//!
//! The force on a body is `−∫ σ ∇b` and the torque `−∫ σ x × ∇b`, with `b` the potential of
//! everything else. The gradient lowers the degree, so the force is the exact derivative of the
//! discrete energy once `b` is known to one degree more than the charge.

use super::{Solution, Solved};
use crate::fmm::relative;
use crate::harmonics::{Layout, band, derivative};
use crate::operators::response::pairing;
use crate::parallel;
use crate::parallel::lazily;
use crate::problem::solve::{CANCELLATION, CONSTANT, force_terms, force_weight};
use crate::vec3::{self, Vec3};
use ndarray::{Array1, Array2, ArrayView1, ArrayView2, Axis};

pub(super) fn rows(vectors: &[Vec3], factor: f64) -> Array2<f64> {
    // Adding zero turns −0 into 0.
    Array2::from_shape_fn((vectors.len(), 3), |(i, axis)| {
        vectors[i][axis] * factor + 0.0
    })
}

impl Solved {
    /// The force on each site, in internal units.
    pub(in crate::problem) fn site_forces(&self) -> &[Vec3] {
        lazily::<Vec<Vec3>>(&self.site_forces, || {
            let (layout, spheres) = (self.layout(), self.discrete.problem.spheres().len());
            let top = |site: usize| layout.degree(site) + 1;
            let curvature = self.background_curvature();
            let known = parallel::map(layout.spheres(), layout.grain(), |site| {
                let (own, incident) = (self.multipole(site), self.incident(site));
                let pull =
                    |potential: &[f64]| derivative::gradient(own, potential, |l| -pairing(1.0, l));
                // A contact's force stands in for the gradient of its potential.
                let extra = self.contacts.as_ref().map(|contacts| {
                    vec3::sub(
                        contacts.forces[site],
                        pull(&contacts.potential[layout.range(site)]),
                    )
                });
                let extra = vec3::add(
                    extra.unwrap_or([0.0; 3]),
                    vec3::scale(self.dipole(site), -curvature),
                );
                (vec3::add(pull(incident), extra), force_terms(own, incident))
            });
            // The solve has found all degrees but the top one, which no point charge needs.
            let raised = Layout::of(
                (0..layout.spheres()).map(|site| if site < spheres { top(site) } else { 0 }),
            );
            let weights = raised.tabulate(|site, n| {
                if n == top(site) {
                    force_weight(self.multipole(site), n)
                } else {
                    0.0
                }
            });
            let force = |site: usize, locals: &[f64]| {
                let Some(mut highest) = locals[raised.range(site)].get(band(top(site))) else {
                    return known[site].0;
                };
                let with_field: [f64; 3];
                if top(site) == 1 {
                    let applied = self.discrete.applied(site);
                    with_field = [0, 1, 2].map(|k| highest[k] + applied[k + 1]);
                    highest = &with_field;
                }
                let pull =
                    derivative::gradient_band(&self.multipole(site)[band(top(site) - 1)], highest);
                vec3::add(
                    known[site].0,
                    vec3::scale(pull, -pairing(1.0, top(site) - 1)),
                )
            };
            let size = |locals: &[f64], guess: f64| {
                let [square, terms] = layout.sum(|site| {
                    let (force, weight) =
                        (force(site, locals), weights[raised.bands(site).end - 1]);
                    let highest = locals[raised.range(site)]
                        .get(band(top(site)))
                        .unwrap_or(&[]);
                    let below = &self.incident(site)[band(top(site) - 1)];
                    let local = crate::harmonics::dot(highest, highest)
                        + guess * crate::harmonics::dot(below, below);
                    [
                        vec3::dot(force, force),
                        known[site].1 + weight * weight * local,
                    ]
                });
                square.sqrt().max(CANCELLATION * terms.sqrt())
            };
            let locals = self.pass_over_sites(&raised, |plan, locals| {
                let supposed = if plan.is_adaptive(layout) {
                    size(locals, 1.0)
                } else {
                    0.0
                };
                let request = crate::fmm::Request {
                    tolerance: 0.5 * self.discrete.tolerance,
                    ..self.request(&raised)
                };
                relative::evaluate_from(
                    plan,
                    &request,
                    &weights,
                    supposed,
                    |locals| size(locals, 0.0),
                    locals,
                )
            });
            parallel::map(layout.spheres(), layout.grain(), |site| {
                force(site, &locals)
            })
        })
    }

    /// A site's dipole `p`, whose potential is `p·x / |x|³`.
    fn dipole(&self, site: usize) -> Vec3 {
        match *self.multipole(site) {
            [_, y, z, x, ..] => vec3::scale(
                [x, y, z],
                self.ball(site).radius.powi(2) * 3.0_f64.sqrt() / CONSTANT,
            ),
            _ => [0.0; 3],
        }
    }

    /// The second derivative of the potential of a neutralising background. It is not harmonic, so
    /// no expansion holds it, but it pulls on a dipole.
    fn background_curvature(&self) -> f64 {
        self.discrete
            .problem
            .0
            .placement
            .arrangement
            .geometry
            .cell()
            .map_or(0.0, |edges| {
                let [charge] = self
                    .layout()
                    .sum(|site| [self.multipole(site)[0] * self.ball(site).radius / CONSTANT]);
                4.0 * std::f64::consts::PI * charge / (3.0 * edges.iter().product::<f64>())
            })
    }

    /// The unit of force, in the user's.
    fn force_unit(&self) -> f64 {
        let potential = self.discrete.sources.potential;
        potential * (potential / self.discrete.problem.0.scene.coupling())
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
        let forces = lazily(&self.0.forces, || {
            rows(self.0.site_forces(), self.0.force_unit())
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
        let solved = &*self.0;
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
                solved.force_unit() * self.problem().0.length(),
            )
        })
        .view()
    }

    /// The dipole moment of all charge, free and bound, of each sphere about its centre, `N × 3`.
    pub fn dipoles(&self) -> ArrayView2<'_, f64> {
        let (solved, planned) = (&*self.0, &*self.problem().0);
        let dipole = |i: usize| solved.dipole(i);
        let unit = solved.discrete.sources.potential * planned.length()
            / planned.scene.units.coulomb_constant()
            * planned.length();
        lazily(&solved.dipoles, || rows(&solved.per_sphere(dipole), unit)).view()
    }

    /// The net free charge of each sphere: what was given, or what a held conductor has drawn.
    pub fn net_charges(&self) -> ArrayView1<'_, f64> {
        let (solved, planned) = (&*self.0, &*self.problem().0);
        let unit = solved.discrete.sources.potential * planned.length() / planned.scene.coupling();
        let charge = |i: usize| solved.multipole(i)[0] * solved.ball(i).radius / CONSTANT * unit;
        lazily(&solved.net_charges, || {
            Array1::from(solved.per_sphere(charge))
        })
        .view()
    }
}
