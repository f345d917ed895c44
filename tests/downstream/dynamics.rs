//! Overdamped steps along the forces, each of which lowers the energy by the work done.

use dielectric_spheres::{DielectricProblem, Error, Sphere};

const STEP: f64 = 0.05;

fn main() -> Result<(), Error> {
    let spheres = (0..343).map(|i| {
        let center = [i % 7, i / 7 % 7, i / 49].map(|k| 3.0 * f64::from(k));
        Sphere::dielectric(center, 1.0, 4.0).with_charge(f64::from(i % 2 * 2 - 1))
    });
    let mut solution = DielectricProblem::new()
        .spheres(spheres)
        .degree(3)
        .build()?
        .solve()?;
    for step in 0..2 {
        let forces = solution.forces();
        let work = STEP * forces.iter().map(|f| f * f).sum::<f64>();
        let moved = solution.problem().to_builder().map_spheres(|i, sphere| {
            let center = std::array::from_fn(|k| sphere.center()[k] + STEP * forces[[i, k]]);
            sphere.moved_to(center)
        });
        let next = moved.build()?.solve_from(&solution)?;
        println!("step {step}: energy {}; {}", next.energy(), next.report());
        assert!(((solution.energy() - next.energy()) / work - 1.0).abs() < 0.05);
        solution = next;
    }
    Ok(())
}
