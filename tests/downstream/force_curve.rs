//! A large and a small sphere of like charge repel from afar and attract near contact.

use dielectric_spheres::{DielectricProblem, Error, Sphere};

fn force(gap: f64) -> Result<f64, Error> {
    let solution = DielectricProblem::new()
        .sphere(Sphere::dielectric([0.0; 3], 3.0, 40.0).with_charge(1.0))
        .sphere(Sphere::dielectric([0.0, 0.0, 4.0 + gap], 1.0, 40.0).with_charge(1.0))
        .build()?
        .solve()?;
    Ok(solution.forces()[[1, 2]])
}

fn main() -> Result<(), Error> {
    for gap in [0.01, 0.1, 1.0, 10.0] {
        println!("gap {gap}: force {:+.6}", force(gap)?);
    }
    assert!(force(0.01)? < 0.0);
    assert!((force(996.0)? * 1e6 - 1.0).abs() < 1e-4);
    Ok(())
}
