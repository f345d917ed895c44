//! Checks on other people's files, which are not in this project. `.ci/run` names their folder in
//! `DIELECTRIC_SAMPLES` and runs these.

use crate::{geometries, residual};
use dielectric_spheres::DielectricProblem;
use std::path::PathBuf;

pub fn sample(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("DIELECTRIC_SAMPLES").expect("DIELECTRIC_SAMPLES is set"))
        .join(name)
}

#[test]
#[ignore = "needs the sample files"]
fn direct_summation_confirms_the_tolerance_on_a_random_close_packing() {
    let spheres = geometries::tiled_packing(&sample("baranov_packing.txt"), 10_000).unwrap();
    for tolerance in [1e-3, 1e-6, 1e-10] {
        let problem = DielectricProblem::new()
            .spheres(spheres.clone())
            .degree(5)
            .tolerance(tolerance)
            .build()
            .unwrap();
        assert!(residual::sampled_residual(&problem.solve().unwrap(), 1.0, 256) < tolerance);
    }
}
