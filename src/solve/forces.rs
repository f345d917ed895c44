//! The force on each site (sphere or point charge), `−∫ σ ∇b`, with `σ` its charge and `b` the
//! potential of everything else.
//!
//! The gradient lowers the degree, so the force is the exact derivative of the discrete energy once
//! `b` is known to one degree more than the charge. If the solve has not found that *top degree*,
//! it takes one more evaluation of the far field.

use super::State;
use super::floors::magnitude;
use crate::fmm::relative::{self, Vanishing};
use crate::fmm::{FarFieldError, Request};
use crate::harmonics::{Layout, band, band_square, derivative, dot};
use crate::parallel::{self, try_lazily};
use crate::vec3::{self, Vec3};
use std::borrow::Cow;
use std::f64::consts::PI;

impl State {
    /// The force on each site, in internal units.
    pub(crate) fn forces(&self) -> Result<&[Vec3], FarFieldError> {
        let forces = || match &self.raised {
            Some(raised) => Ok(self.forces_from(&raised.layout, &raised.locals)),
            None => TopDegree::new(self).complete(),
        };
        try_lazily(&self.forces, forces).map(Vec::as_slice)
    }

    /// The forces, given the far field `locals` on a layout that is `raised` by one degree.
    fn forces_from(&self, raised: &Layout, locals: &[f64]) -> Vec<Vec3> {
        let curvature = self.background_curvature();
        self.contact_action();
        parallel::map(raised.spheres(), self.layout().grain(), |site| {
            vec3::add(
                self.known_force(site, curvature),
                self.top_force(site, &locals[raised.range(site)]),
            )
        })
    }

    /// The force from the top degree of the potential, or zero if `locals` does not reach it.
    fn top_force(&self, site: usize, locals: &[f64]) -> Vec3 {
        let degree = self.layout().degree(site);
        if locals.len() < band(degree + 1).end {
            return [0.0; 3];
        }
        let mut locals = Cow::Borrowed(locals);
        if self.discretisation.forcing.applied.reaches(degree + 1) {
            self.discretisation.add_applied_on(site, locals.to_mut());
        }
        self.discretisation
            .surface(site)
            .top_force(self.multipole(site), &locals[band(degree + 1)])
    }

    /// The force on a site from the degrees of the potential that the solve has found, from its
    /// close pairs (contacts), and from a lattice's background. `curvature` is
    /// `background_curvature`.
    pub(super) fn known_force(&self, site: usize, curvature: f64) -> Vec3 {
        let pull = self
            .discretisation
            .surface(site)
            .force(self.multipole(site), self.incident(site));

        let background = if curvature == 0.0 {
            [0.0; 3]
        } else {
            vec3::scale(self.dipole(site), -curvature)
        };
        let contact = self
            .contact_action()
            .map_or([0.0; 3], |action| action.forces[site]);
        vec3::add(pull, vec3::add(contact, background))
    }

    /// The torque on a site about its centre, `−∫ σ x × ∇b`. Only uneven free charge feels one.
    pub(crate) fn torque(&self, site: usize) -> Vec3 {
        let free = self.discretisation.forcing.isolated(site);
        if free.len() == 1 {
            return [0.0; 3];
        }
        let global = derivative::turning(free, self.incident(site), |l| {
            -self.discretisation.pairing(site, l)
        });
        let local = self
            .contact_action()
            .and_then(|action| action.torques.get(site));
        vec3::add(global, local.copied().unwrap_or_default())
    }

    /// The second derivative, along any axis, of the potential of a lattice's neutralising
    /// background. That potential is not harmonic, so no expansion contains it, but it pulls on a
    /// dipole.
    pub(super) fn background_curvature(&self) -> f64 {
        let lattice = &self.problem().configuration().geometry.repeats.lattice;
        if lattice.rank() < 3 || self.problem().model().surroundings.has_salt() {
            return 0.0;
        }
        let [charge] = self.layout().sum(|site| [self.charge(site)]);
        4.0 * PI * charge / (3.0 * lattice.measure())
    }
}

/// The evaluation of the top degree of the potential, for a solve that lacks it.
struct TopDegree<'a> {
    state: &'a State,
    /// For each site: the force without the top degree, and the square that the force would have if
    /// nothing in it cancelled.
    known: Vec<(Vec3, f64)>,
    /// The layout with one more degree on each sphere. A point charge needs none.
    raised: Layout,
    /// The force for a unit of error in each degree of `raised`.
    weights: Vec<f64>,
}

impl<'a> TopDegree<'a> {
    fn new(state: &'a State) -> Self {
        let layout = state.layout();
        let spheres = state.problem().spheres().len();
        let curvature = state.background_curvature();
        // The contacts' forces are computed on first use. Do that here, not in the parallel tasks.
        state.contact_action();
        let known = parallel::map(layout.spheres(), layout.grain(), |site| {
            (state.known_force(site, curvature), state.force_terms(site))
        });
        let top = |site: usize| layout.degree(site) + 1;
        let raised = Layout::of(
            (0..layout.spheres()).map(|site| if site < spheres { top(site) } else { 0 }),
        )
        .within(layout.peers());
        let weights = raised.tabulate(|site, n| {
            if n == top(site) {
                state
                    .discretisation
                    .surface(site)
                    .force_weight(state.multipole(site), n)
            } else {
                0.0
            }
        });
        Self {
            state,
            known,
            raised,
            weights,
        }
    }

    /// The top degree of a site among `locals`; `None` for a point charge.
    fn top<'b>(&self, site: usize, locals: &'b [f64]) -> Option<&'b [f64]> {
        locals[self.raised.range(site)].get(band(self.state.layout().degree(site) + 1))
    }

    fn force(&self, site: usize, locals: &[f64]) -> Vec3 {
        vec3::add(
            self.known[site].0,
            self.state.top_force(site, &locals[self.raised.range(site)]),
        )
    }

    /// The size that the error of the forces on the spheres is relative to. While the top degree is
    /// unknown, `guess` times the square of the degree below stands in for its square.
    fn size(&self, locals: &[f64], guess: f64) -> f64 {
        let layout = self.state.layout();
        let [square, terms] = layout.sum(|site| {
            let Some(top) = self.top(site, locals) else {
                return [0.0; 2];
            };
            let force = self.force(site, locals);
            let weight = self.weights[self.raised.bands(site).end - 1];
            let below = band_square(self.state.incident(site), layout.degree(site));
            [
                vec3::dot(force, force),
                self.known[site].1 + weight * weight * (dot(top, top) + guess * below),
            ]
        });
        magnitude(square, terms)
    }

    /// Evaluates the top degree, and returns the whole force on each site.
    fn complete(&self) -> Result<Vec<Vec3>, FarFieldError> {
        let layout = self.state.layout();
        // The lower degrees have an error of their own, so the top one gets half the tolerance.
        let request = Request {
            tolerance: 0.5 * self.state.discretisation.tolerance,
            ..self.state.request(&self.raised)
        };
        let plan = &*self.state.problem().parts().plan;
        let mut locals = vec![0.0; self.raised.dimension()];
        let supposed = if plan.is_adaptive(layout) {
            self.size(&locals, 1.0)
        } else {
            0.0
        };
        let size = |locals: &[f64]| self.size(locals, 0.0);
        relative::evaluate_from(
            plan,
            &request,
            &self.weights,
            (supposed, Vanishing::Accept),
            size,
            &mut locals,
        )?;
        Ok(parallel::map(layout.spheres(), layout.grain(), |site| {
            self.force(site, &locals)
        }))
    }
}
