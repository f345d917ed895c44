//! Checks a solution by direct summation on sampled spheres.

use dielectric_spheres::Solution;
use dielectric_spheres::fmm::{DirectSum, FarFieldEvaluator, Geometry, Request, Sites};
use dielectric_spheres::harmonics::Layout;

/// The exact local expansions of all `multipoles` on about `samples` evenly scattered sites, and
/// the indices of those.
pub fn sampled_locals(
    sites: &Sites,
    layout: &Layout,
    multipoles: &[f64],
    samples: usize,
) -> (Vec<usize>, Layout, Vec<f64>) {
    let all: Vec<([f64; 3], f64)> = sites.iter().collect();
    // Steps of the golden ratio fall in with no lattice.
    let scattered =
        |k: usize| ((k as f64 * 0.618_033_988_749_895).fract() * all.len() as f64) as usize;
    let chosen: Vec<usize> = if all.len() <= samples {
        (0..all.len()).collect()
    } else {
        (0..samples).map(scattered).collect()
    };
    let targets = Sites::new(chosen.iter().map(|&i| all[i])).expect("the sites are valid");
    let degrees = Layout::new(chosen.iter().filter_map(|&i| Some(layout.get(i)?.0)))
        .expect("the degrees are valid");
    let plan = DirectSum::new()
        .plan(&Geometry::new(sites.clone(), targets))
        .expect("the direct sum plans");
    let mut locals = vec![0.0; degrees.dimension()];
    let request =
        Request::new(layout, multipoles, &degrees, 1e-14).expect("the multipoles are finite");
    plan.evaluate(&request, &mut locals)
        .expect("the direct sum runs");
    (chosen, degrees, locals)
}

/// The residual of the Galerkin equations of uniformly charged spheres, in the paper's dual norm
/// and relative to the polarisation, estimated from `samples` spheres.
pub fn sampled_residual(solution: &Solution, medium: f64, samples: usize) -> f64 {
    let spheres = solution.problem().spheres();
    let sites = Sites::new(
        spheres
            .iter()
            .map(|sphere| (sphere.center(), sphere.radius())),
    )
    .expect("the spheres are valid");
    let layout =
        Layout::new((0..spheres.len()).map(|i| solution.induced_charge(i).len().isqrt() - 1))
            .expect("the degrees are valid");
    let weight = |radius: f64, l: usize| {
        if l == 0 {
            0.0
        } else {
            radius * ((2 * l + 1) as f64).powi(2) / l as f64
        }
    };
    let mut multipoles = Vec::with_capacity(layout.dimension());
    let mut size = 0.0;
    for (i, sphere) in spheres.iter().enumerate() {
        for (k, charge) in solution.induced_charge(i).iter().enumerate() {
            let multipole = charge * sphere.radius() / (2 * k.isqrt() + 1) as f64;
            size += weight(sphere.radius(), k.isqrt()) * multipole * multipole;
            multipoles.push(multipole);
        }
    }
    let (chosen, degrees, locals) = sampled_locals(&sites, &layout, &multipoles, samples);
    let mut error = 0.0;
    for (&i, (_, places)) in chosen.iter().zip(degrees.iter()) {
        let own = &multipoles[layout.get(i).expect("the sample is a sphere").1];
        let ratio = spheres[i].permittivity() / medium;
        for (k, local) in locals[places].iter().enumerate() {
            let l = k.isqrt() as f64;
            let response = l * (ratio - 1.0) / (l * ratio + l + 1.0);
            error += weight(spheres[i].radius(), k.isqrt()) * (own[k] + response * local).powi(2);
        }
    }
    (error / chosen.len() as f64 / (size / spheres.len() as f64)).sqrt()
}
