//! A far field by quadrature, written from the documentation of `FarFieldEvaluator`.

use dielectric_spheres::fmm::{FarFieldError, FarFieldPlan, Geometry, Request};
use dielectric_spheres::harmonics::{HarmonicsError, SphericalHarmonics};
use dielectric_spheres::{Basis, DielectricProblem, Error, FarFieldEvaluator, Sphere};

struct Quadrature;

struct Plan(Geometry);

impl FarFieldEvaluator for Quadrature {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        Ok(Box::new(Plan(geometry.clone())))
    }
}

fn length(vector: [f64; 3]) -> f64 {
    vector.iter().map(|x| x * x).sum::<f64>().sqrt()
}

impl Plan {
    fn sum(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), HarmonicsError> {
        let sources = request.source_layout();
        let targets = request.target_layout();
        locals.fill(0.0);
        for ((center, radius), (to, places)) in self.0.targets().iter().zip(targets.iter()) {
            for ((origin, size), (from, given)) in self.0.sources().iter().zip(sources.iter()) {
                let offset: [f64; 3] = std::array::from_fn(|k| center[k] - origin[k]);
                if length(offset) < size {
                    continue;
                }
                let basis = SphericalHarmonics::new(from)?;
                let potential = |direction: [f64; 3]| {
                    let point = std::array::from_fn(|k| offset[k] + radius * direction[k]);
                    let decay = |k: usize| (size / length(point)).powi(k.isqrt() as i32 + 1);
                    let terms = request.multipoles()[given.clone()].iter().enumerate();
                    basis
                        .evaluate(point)
                        .map_or(f64::NAN, |y| terms.map(|(k, c)| c * decay(k) * y[k]).sum())
                };
                let local = SphericalHarmonics::new(to + 8)?.project(potential)?;
                for (sum, term) in locals[places.clone()].iter_mut().zip(local) {
                    *sum += term;
                }
            }
        }
        Ok(())
    }
}

impl FarFieldPlan for Plan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        self.sum(request, locals)
            .map_err(|error| FarFieldError::Custom(error.into()))
    }
}

fn main() -> Result<(), Error> {
    let spheres =
        [0.0, 3.5].map(|z| Sphere::dielectric([0.3 * z, 0.0, z], 1.0, 4.0).with_charge(1.0 + z));
    let builder = DielectricProblem::new().spheres(spheres).degree(3);
    let usual = builder.clone().build()?.solve()?;
    let mine = builder.evaluator(Quadrature).build()?.solve()?;
    println!(
        "energy {}, and by default {}",
        mine.energy(),
        usual.energy()
    );
    assert!(mine.relative_error(&usual)? < 1e-6);
    assert!((mine.forces()[[1, 2]] / usual.forces()[[1, 2]] - 1.0).abs() < 1e-6);
    Ok(())
}
