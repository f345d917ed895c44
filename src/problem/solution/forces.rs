//! The force on each site, `−∫ σ ∇b`, with `b` the potential of everything else.
//!
//! The gradient lowers the degree, so the force is the exact derivative of the discrete energy once
//! `b` is known to one degree more than the charge. That top degree takes a pass of the far field.

use super::Solved;
use crate::fmm::{Request, relative};
use crate::harmonics::{Layout, band, band_square, derivative, dot};
use crate::operators::response::pairing;
use crate::parallel::{self, lazily};
use crate::problem::solve::{CANCELLATION, CONSTANT, force_terms, force_weight};
use crate::vec3::{self, Vec3};
use std::f64::consts::PI;

impl Solved {
    /// The force on each site, in internal units.
    pub(in crate::problem) fn site_forces(&self) -> &[Vec3] {
        lazily::<Vec<Vec3>>(&self.site_forces, || TopDegree::new(self).complete())
    }

    /// The force on a site from the degrees of the potential that the solve has found.
    fn known_force(&self, site: usize, curvature: f64) -> Vec3 {
        let pull = |potential: &[f64]| {
            derivative::gradient(self.multipole(site), potential, |l| -pairing(1.0, l))
        };
        // A contact's force stands in for the gradient of its potential.
        let contact = self.contacts.as_ref().map_or([0.0; 3], |contacts| {
            vec3::sub(
                contacts.forces[site],
                pull(&contacts.potential[self.layout().range(site)]),
            )
        });
        let background = vec3::scale(self.dipole(site), -curvature);
        vec3::add(pull(self.incident(site)), vec3::add(contact, background))
    }

    /// The second derivative of the potential of a neutralising background. It is not harmonic, so
    /// no expansion holds it, but it pulls on a dipole.
    fn background_curvature(&self) -> f64 {
        let Some(edges) = self.planned().arrangement().geometry.cell() else {
            return 0.0;
        };
        let charge = |site: usize| [self.multipole(site)[0] * self.ball(site).radius / CONSTANT];
        let [charge] = self.layout().sum(charge);
        4.0 * PI * charge / (3.0 * edges.iter().product::<f64>())
    }
}

/// The pass for the degree of the potential that the solve lacks.
struct TopDegree<'a> {
    solved: &'a Solved,
    /// The force on each site so far, and its square if nothing in it cancelled.
    known: Vec<(Vec3, f64)>,
    /// One degree more on each sphere. A point charge needs none.
    raised: Layout,
    /// The force for a unit of error in each degree of `raised`.
    weights: Vec<f64>,
}

impl<'a> TopDegree<'a> {
    fn new(solved: &'a Solved) -> Self {
        let layout = solved.layout();
        let spheres = solved.planned().scene.spheres.len();
        let curvature = solved.background_curvature();
        let known = parallel::map(layout.spheres(), layout.grain(), |site| {
            let terms = force_terms(solved.multipole(site), solved.incident(site));
            (solved.known_force(site, curvature), terms)
        });
        let top = |site: usize| layout.degree(site) + 1;
        let raised = Layout::of(
            (0..layout.spheres()).map(|site| if site < spheres { top(site) } else { 0 }),
        );
        let weights = raised.tabulate(|site, n| {
            if n == top(site) {
                force_weight(solved.multipole(site), n)
            } else {
                0.0
            }
        });
        Self {
            solved,
            known,
            raised,
            weights,
        }
    }

    /// The top degree of a site among `locals`; `None` for a point charge.
    fn top<'b>(&self, site: usize, locals: &'b [f64]) -> Option<&'b [f64]> {
        locals[self.raised.range(site)].get(band(self.solved.layout().degree(site) + 1))
    }

    fn force(&self, site: usize, locals: &[f64]) -> Vec3 {
        let (known, _) = self.known[site];
        let Some(mut top) = self.top(site, locals) else {
            return known;
        };
        let degree = self.solved.layout().degree(site);
        let with_field: [f64; 3];
        if degree == 0 {
            let applied = self.solved.discrete.applied(site);
            with_field = [0, 1, 2].map(|k| top[k] + applied[k + 1]);
            top = &with_field;
        }
        let pull = derivative::gradient_band(&self.solved.multipole(site)[band(degree)], top);
        vec3::add(known, vec3::scale(pull, -pairing(1.0, degree)))
    }

    /// What the error of the forces on the spheres is relative to. `guess` times the degree below
    /// stands in for a top degree that is not known yet.
    fn size(&self, locals: &[f64], guess: f64) -> f64 {
        let layout = self.solved.layout();
        let [square, terms] = layout.sum(|site| {
            let Some(top) = self.top(site, locals) else {
                return [0.0; 2];
            };
            let force = self.force(site, locals);
            let weight = self.weights[self.raised.bands(site).end - 1];
            let below = band_square(self.solved.incident(site), layout.degree(site));
            [
                vec3::dot(force, force),
                self.known[site].1 + weight * weight * (dot(top, top) + guess * below),
            ]
        });
        square.sqrt().max(CANCELLATION * terms.sqrt())
    }

    fn complete(&self) -> Vec<Vec3> {
        let layout = self.solved.layout();
        let request = Request {
            tolerance: 0.5 * self.solved.discrete.tolerance,
            ..self.solved.request(&self.raised)
        };
        let locals = self.solved.pass_over_sites(&self.raised, |plan, locals| {
            let supposed = if plan.is_adaptive(layout) {
                self.size(locals, 1.0)
            } else {
                0.0
            };
            let size = |locals: &[f64]| self.size(locals, 0.0);
            relative::evaluate_from(plan, &request, &self.weights, supposed, size, locals)
        });
        parallel::map(layout.spheres(), layout.grain(), |site| {
            self.force(site, &locals)
        })
    }
}
