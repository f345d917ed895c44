//! Large and small beads of opposite charge gather in a plane, by velocity Verlet with friction.

#[path = "support/drawing.rs"]
mod drawing;

use dielectric_spheres::ndarray::{Array2, arr1};
use dielectric_spheres::{DielectricProblem, Solution, Sphere};

const STEP: f64 = 0.04;
const FRICTION: f64 = 0.25;
/// The repulsion acts across gaps below this, and keeps the beads from touching.
const SKIN: f64 = 0.35;

/// Electrostatics, and a soft repulsion that grows without limit as a gap closes.
fn forces(solution: &Solution) -> Array2<f64> {
    let spheres = solution.problem().spheres();
    let mut forces = solution.forces().to_owned();
    for (i, a) in spheres.iter().enumerate() {
        for (j, b) in spheres[..i].iter().enumerate() {
            let offset = arr1(&a.center()) - arr1(&b.center());
            let distance = offset.dot(&offset).sqrt();
            let push =
                2.0 * (SKIN / (distance - a.radius() - b.radius()) - 1.0).max(0.0) / distance;
            forces.row_mut(i).scaled_add(push, &offset);
            forces.row_mut(j).scaled_add(-push, &offset);
        }
    }
    forces
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let beads = (0..36).map(|k| {
        let angle = 2.399_963 * f64::from(k);
        let center = [angle.cos(), angle.sin(), 0.0].map(|x| x * 2.1 * (f64::from(k) + 0.5).sqrt());
        let (radius, charge) = if k % 3 == 0 { (1.0, 2.0) } else { (0.5, -1.0) };
        Sphere::dielectric(center, radius, 20.0).with_charge(charge)
    });
    let start = DielectricProblem::new()
        .spheres(beads)
        .degree(5)
        .tolerance(1e-4)
        .build()?;
    let mut solution = start.solve()?;
    let mut velocities = Array2::<f64>::zeros((36, 3));
    let mut pull = forces(&solution);
    for step in 1..=1500 {
        velocities = &velocities * (1.0 - FRICTION * STEP) + &pull * (0.5 * STEP);
        let advance = |i: usize, bead: Sphere| {
            let center = bead.center();
            bead.moved_to([0, 1, 2].map(|k| center[k] + STEP * velocities[[i, k]]))
        };
        solution = solution
            .problem()
            .to_builder()
            .map_spheres(advance)
            .build()?
            .solve_from(&solution)?;
        pull = forces(&solution);
        velocities.scaled_add(0.5 * STEP, &pull);
        if step % 300 == 0 {
            println!(
                "step {step}: energy {:.4}, {} iterations",
                solution.interaction_energy(),
                solution.report().iterations()
            );
        }
    }

    let mut drawing = drawing::Drawing::new(29.0, 14.5);
    for (shift, problem) in [(-14.5, &start), (14.5, solution.problem())] {
        for bead in problem.spheres() {
            drawing.disc(
                [bead.center()[0] + shift, bead.center()[1]],
                bead.radius(),
                &drawing::diverging(0.8 * bead.charge().signum()),
            );
        }
    }
    Ok(drawing.save(
        "self-assembly.svg",
        "Charges +2 (red) and −1 (blue), κ = 20: at the start (left) and after 1500 steps (right)",
    )?)
}
