//! Counts Krylov iterations until the true error is below each tolerance, with exact products.

use dielectric_spheres::Sphere;
use dielectric_spheres::fmm::{DirectSum, Sites};
use dielectric_spheres::harmonics::Layout;
use dielectric_spheres::krylov::{Cg, Gmres, KrylovError, OperatorError, Options, Step, gmres};
use dielectric_spheres::operators::{Formulation, ReducedSystem, SingleLayer, Space};
use std::ops::ControlFlow;

pub const TOLERANCES: [f64; 4] = [1e-4, 1e-6, 1e-8, 1e-10];

/// Uniformly charged spheres in vacuum, and their exact induced charge.
pub struct Case {
    single_layer: SingleLayer,
    ratios: Vec<f64>,
    free: Vec<f64>,
    exact: Vec<f64>,
}

impl Case {
    pub fn new(spheres: &[Sphere], degree: usize) -> Result<Self, OperatorError> {
        let sites = Sites::new(
            spheres
                .iter()
                .map(|sphere| (sphere.center(), sphere.radius())),
        )?;
        let space = Space::new(sites, Layout::new(vec![degree; spheres.len()])?)?;
        let mut free = vec![0.0; space.dimension()];
        for (sphere, (_, places)) in spheres.iter().zip(space.layout().iter()) {
            free[places.start] =
                (4.0 * std::f64::consts::PI).sqrt() * sphere.charge() / sphere.radius().powi(2);
        }
        let single_layer = SingleLayer::new(space, &DirectSum::new(), 1e-14)?;
        let ratios: Vec<f64> = spheres.iter().map(Sphere::permittivity).collect();
        let system = ReducedSystem::new(single_layer.clone(), &ratios, Formulation::Scaled)?;
        let mut x = vec![0.0; free.len()];
        gmres(
            &system,
            &system.right_hand_side(&free)?,
            &mut x,
            Options::new(1e-13),
        )?;
        let exact = system.induced_charge(&x, &free)?;
        Ok(Self {
            single_layer,
            ratios,
            free,
            exact,
        })
    }

    /// The iterations for each of `tolerances`, in falling order, of CG or GMRES on the paper's
    /// matrix for it or on the scaled one.
    pub fn count(
        &self,
        cg: bool,
        scaled: bool,
        tolerances: &[f64],
    ) -> Result<Vec<usize>, OperatorError> {
        let paper = if cg {
            Formulation::Symmetric
        } else {
            Formulation::Plain
        };
        let formulation = if scaled { Formulation::Scaled } else { paper };
        let system = ReducedSystem::new(self.single_layer.clone(), &self.ratios, formulation)?;
        let mut counts = Vec::new();
        let watch = |step: &Step<'_>| {
            let charge = system
                .induced_charge(&step.iterate(), &self.free)
                .unwrap_or_default();
            let error = system
                .space()
                .relative_error(&charge, &self.exact, &self.free)
                .unwrap_or(f64::NAN);
            counts.resize(
                counts.len().max(
                    tolerances
                        .iter()
                        .filter(|&&tolerance| error < tolerance)
                        .count(),
                ),
                step.iteration(),
            );
            if counts.len() == tolerances.len() {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let b = system.right_hand_side(&self.free)?;
        let x = &mut vec![0.0; self.free.len()];
        let options = Options::new(1e-100).restart(200).max_iterations(200);
        match if cg {
            Cg::new().solve_with(&system, &b, x, options, watch)
        } else {
            Gmres::new().solve_with(&system, &b, x, options, watch)
        } {
            Ok(_) | Err(KrylovError::Stopped { .. }) => Ok(counts),
            Err(error) => Err(error.into()),
        }
    }
}
