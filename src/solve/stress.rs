//! The virial, and the forces on walls: derivatives of the energy by motions that also move the
//! periodic and mirror images of the sites (spheres and point charges).
//!
//! The energy is stationary, so the charges stay as they are. An image that moves by `λ` along the
//! axis `b` adds `−½ λ F_b` to minus the derivative, where `F` is its force on all sites. A `Lever`
//! describes such a motion, and `λ` is the image's *arm*. The sum over the images is one *product*,
//! an evaluation of the far field, with each image weighted by its arm. That product leaves
//! out the sites' action on each other, and so costs little.

use super::State;
use super::floors::magnitude;
use crate::fmm::{
    Budget, FarFieldError, FarFieldEvaluator, Fmm, Request, backend, ceiling_rate, strain_rates,
};
use crate::geometry::{Geometry, Lever};
use crate::vec3::{self, Vec3};

/// The share of the tolerance of the forces that a product weighted by arms gets. Its errors add
/// over all sites, and a virial takes up to three such products beside the forces themselves.
const PRODUCT_SHARE: f64 = 0.2;

/// The virial tensor, in internal units.
pub(crate) type Virial = [Vec3; 3];

impl State {
    fn geometry(&self) -> &Geometry {
        &self.problem().configuration().geometry
    }

    /// The length that the arms are divided by, so that the weights of the near images are about 1.
    fn lever_length(&self, period: f64) -> f64 {
        self.geometry()
            .roots()
            .map_or(period, |[root, _]| period.max(root.radius))
    }

    /// Minus the derivatives of the far images' energy by a strain.
    fn rates(&self) -> Result<Virial, FarFieldError> {
        strain_rates(
            backend(self.problem().parts().plan.instructions())?,
            self.geometry(),
            &self.request(self.layout()),
        )
    }

    /// Minus the derivative of the energy when each image moves by its arm, along each axis.
    fn work(&self, lever: Lever) -> Result<Vec3, FarFieldError> {
        let (layout, forces) = (self.layout(), self.forces()?);
        let raised = self.discretisation.raised_layout();
        let weights = raised.tabulate(|site, n| {
            self.discretisation
                .surface(site)
                .force_weight(self.multipole(site), n)
        });
        let [square, terms] = layout.sum(|site| {
            [
                vec3::dot(forces[site], forces[site]),
                self.force_terms(site),
            ]
        });
        let tolerance = PRODUCT_SHARE * self.discretisation.tolerance;
        let budget = Some(Budget {
            weights: &weights,
            allowed: tolerance * magnitude(square, terms),
        });
        let geometry = Geometry {
            lever: Some(lever),
            ..self.geometry().clone()
        };
        let mut locals = vec![0.0; raised.dimension()];
        // Only this crate's evaluators support levers. A distributed solve always has one of them.
        let parts = self.problem().parts();
        let plan = if parts.peers.exist() {
            parts.evaluator.plan(&geometry)
        } else {
            Fmm::new()
                .instructions(parts.plan.instructions())
                .plan(&geometry)
        }?;
        plan.evaluate(
            &Request {
                tolerance,
                budget,
                ..self.request(&raised)
            },
            &mut locals,
        )?;
        let far = layout.sum(|site| {
            vec3::scale(
                self.discretisation
                    .surface(site)
                    .force(self.multipole(site), &locals[raised.range(site)]),
                -0.5,
            )
        });
        let contacts = self
            .contact_action()
            .into_iter()
            .flat_map(|action| &action.on_images);
        let near = contacts
            .map(|(image, force)| vec3::scale(*force, lever.arm(image.shift, image.layer.into())));
        Ok(vec3::add(
            far,
            layout.peers().sum(near.fold([0.0; 3], vec3::add)),
        ))
    }

    /// The virial `W_ab`. In free space it is `Σ x_a F_b`, over the positions and forces of the
    /// sites.
    pub(crate) fn virial(&self) -> Result<Virial, FarFieldError> {
        let (problem, forces, repeats) = (self.problem(), self.forces()?, &self.geometry().repeats);
        let field = self.discretisation.forcing.applied.field;
        // The mutual forces sum to zero, but for a wall's pull. So any origin serves, and this one
        // keeps their digits.
        let origin = self
            .geometry()
            .roots()
            .map_or([0.0; 3], |[root, _]| root.center);
        let row = |a: usize| {
            self.layout().sum(|site| {
                // `outer` is the part of the force that need not sum to zero over the sites. It
                // acts at the position that was given, and the rest at the position wrapped into
                // the cell.
                let mut outer = vec3::scale(field, self.charge(site));
                if problem.sampled().is_some() {
                    outer = forces[site];
                } else if repeats.has_walls() {
                    outer[2] = forces[site][2];
                }
                let given = problem.place(site)[a];
                let wrapped = self.ball(site).center[a] - origin[a];
                vec3::add(
                    vec3::scale(vec3::sub(forces[site], outer), wrapped),
                    vec3::scale(outer, given),
                )
            })
        };
        let mut virial = [0, 1, 2].map(row);
        let (lattice, far) = (&repeats.lattice, self.rates()?);
        for (&vector, &dual) in lattice.vectors().iter().zip(lattice.duals()) {
            let scale = self.lever_length(lattice.longest()) * vec3::norm(dual);
            let near = vec3::scale(
                self.work(Lever::Strain(vec3::scale(dual, 1.0 / scale)))?,
                scale,
            );
            let mut work = (0..3)
                .map(|a| vec3::scale(far[a], dual[a]))
                .fold(near, vec3::add);
            if repeats.has_walls() {
                // A lattice cannot tilt against its walls.
                work[2] = 0.0;
            }
            (0..3).for_each(|a| virial[a] = vec3::add(virial[a], vec3::scale(work, vector[a])));
        }
        Ok(virial)
    }

    /// The charge that the sites draw onto the floor (`side` 0) or the ceiling (1), or `None` if
    /// that wall is no electrode. By reciprocity it is minus their energy in the potential that
    /// this electrode makes at 1, with any other at 0.
    pub(crate) fn electrode_charge(&self, side: usize) -> Option<f64> {
        let unit = self.discretisation.forcing.applied.of_electrode(side)?;
        Some(
            -self
                .layout()
                .sum(|site| [self.discretisation.work(&unit, site, self.multipole(site))])[0],
        )
    }

    /// Minus the derivative of the energy by the height of the floor, and by that of the ceiling.
    pub(crate) fn wall_forces(&self) -> Result<[f64; 2], FarFieldError> {
        let (forces, repeats) = (self.forces()?, &self.geometry().repeats);
        let ([low, gap], applied) = (repeats.span(), &self.discretisation.forcing.applied);
        let [charge, total] = self
            .layout()
            .sum(|site| [self.charge(site), forces[site][2]]);
        // Moving the sites and both walls together leaves the energy unchanged, unless the applied
        // field comes from far away.
        let both = if self.problem().model().surroundings.has_electrode() {
            -total
        } else {
            charge * applied.field[2] - total
        };
        let ceiling = match repeats.mirrors {
            [_, None] => 0.0,
            [None, _] => both,
            _ => {
                let scale = self.lever_length(gap) / gap;
                // To raise an electrode is to lower its potential by the slope there.
                let applied = self
                    .electrode_charge(1)
                    .map_or(0.0, |drawn| -drawn * applied.slope(low + gap));
                self.work(Lever::Ceiling(2.0 / scale))?[2] * scale
                    + ceiling_rate(self.geometry(), &self.request(self.layout()))?
                    + applied
            }
        };
        Ok([both - ceiling, ceiling])
    }
}
