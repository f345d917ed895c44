//! The capacitance matrix of three metal balls beside a glass one.

use dielectric_spheres::{DielectricProblem, Error, Sphere, Units};

fn main() -> Result<(), Error> {
    let electrodes = [
        ([0.0, 0.0, 0.0], 0.01),
        ([0.03, 0.0, 0.04], 0.02),
        ([0.0, 0.025, 0.0], 0.01),
    ];
    let problem = DielectricProblem::new()
        .units(Units::Si)
        .spheres(electrodes.map(|(center, radius)| Sphere::conductor(center, radius)))
        .sphere(Sphere::dielectric([0.025, 0.01, 0.0], 0.01, 6.0))
        .accuracy(1e-6)
        .build()?;
    println!(
        "capacitances in pF:\n{:9.5}",
        problem.capacitance_matrix()? * 1e12
    );
    Ok(())
}
