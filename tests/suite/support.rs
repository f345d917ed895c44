//! Seeded random numbers and comparisons.

pub use crate::geometries::Random;
pub use crate::worst::worst;
use dielectric_spheres::fmm::{FarFieldEvaluator, Fmm, Geometry, Mesh, Request};
use dielectric_spheres::harmonics::Layout;
use dielectric_spheres::{Complex64, DielectricProblem};
use proptest::test_runner::{Config, RngSeed};

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(2026),
        failure_persistence: None,
        ..Config::default()
    }
}

/// `‖found − expected‖ / ‖expected‖`.
pub fn relative_error<'a>(
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'a f64>,
) -> f64 {
    let found: Vec<_> = found.into_iter().collect();
    let expected: Vec<_> = expected.into_iter().collect();
    assert_eq!(found.len(), expected.len());
    let error: f64 = found
        .iter()
        .zip(&expected)
        .map(|(a, b)| (*a - *b).powi(2))
        .sum();
    let size: f64 = expected.iter().map(|b| b.powi(2)).sum();
    if error == 0.0 {
        0.0
    } else {
        (error / size).sqrt()
    }
}

/// The same for complex numbers.
pub fn complex_error<'a>(
    found: impl IntoIterator<Item = &'a Complex64>,
    expected: impl IntoIterator<Item = &'a Complex64>,
) -> f64 {
    let parts = |number: &'a Complex64| [&number.re, &number.im];
    relative_error(
        found.into_iter().flat_map(parts),
        expected.into_iter().flat_map(parts),
    )
}

/// One product: the local expansions that these multipoles make at the targets.
pub fn evaluate(
    evaluator: &dyn FarFieldEvaluator,
    geometry: &Geometry,
    layouts: [&Layout; 2],
    multipoles: &[f64],
    tolerance: f64,
) -> Vec<f64> {
    let mut locals = vec![f64::NAN; layouts[1].dimension()];
    let request = Request::new(layouts[0], multipoles, layouts[1], tolerance).unwrap();
    evaluator
        .plan(geometry)
        .unwrap()
        .evaluate(&request, &mut locals)
        .unwrap();
    locals
}

/// The induced charge of all spheres.
pub fn charges(solution: &dielectric_spheres::Solution) -> Vec<f64> {
    (0..solution.problem().spheres().len())
        .flat_map(|i| solution.induced_charge(i).to_vec())
        .collect()
}

/// The error of the paper's theorems, for uniformly charged spheres.
pub fn paper_error(
    found: &dielectric_spheres::Solution,
    exact: &dielectric_spheres::Solution,
) -> f64 {
    let (mut error, mut size) = (0.0, 0.0);
    for (i, sphere) in exact.problem().spheres().iter().enumerate() {
        for (k, (a, b)) in found
            .induced_charge(i)
            .iter()
            .zip(exact.induced_charge(i))
            .enumerate()
            .skip(1)
        {
            let weight = sphere.radius().powi(3) / k.isqrt() as f64;
            error += weight * (a - b).powi(2);
            size += weight * b * b;
        }
    }
    if error == 0.0 {
        0.0
    } else {
        (error / size).sqrt()
    }
}

/// Runs `work` on a pool of `threads` threads.
pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .build()
        .unwrap()
        .install(work)
}

pub fn solved(builder: DielectricProblem) -> dielectric_spheres::Solution {
    builder.build().unwrap().solve().unwrap()
}

/// A problem on each of the fast evaluators, with its name. The default would choose between them.
pub fn on_fast_evaluators(builder: &DielectricProblem) -> [(&'static str, DielectricProblem); 2] {
    [
        ("fmm", builder.clone().evaluator(Fmm::new())),
        ("mesh", builder.clone().evaluator(Mesh::new())),
    ]
}
