//! The capacitance matrix of three metal balls beside a glass one, from one plan.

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
        .degree(20)
        .build()?;

    println!("capacitances in pF:");
    for live in 0..electrodes.len() {
        // One volt on one electrode, and none on the others. Nothing moves, so the plan is shared.
        let connect = |i: usize, sphere: Sphere| {
            if sphere.is_conductor() {
                sphere.with_potential(f64::from(i == live))
            } else {
                sphere
            }
        };
        let solution = problem.to_builder().map_spheres(connect).build()?.solve()?;
        let row = solution.net_charges().into_iter().take(electrodes.len());
        println!(
            "{}",
            row.map(|charge| format!("{:10.5}", charge * 1e12))
                .collect::<String>()
        );
    }
    Ok(())
}
