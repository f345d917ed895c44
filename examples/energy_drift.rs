//! The total energy of 343 charged beads without friction, for several tolerances.

#[path = "support/beads.rs"]
mod beads;
#[path = "support/drawing.rs"]
mod drawing;
#[path = "support/plot.rs"]
mod plot;
#[path = "../benches/support/worst.rs"]
mod worst;

use dielectric_spheres::ndarray::Array2;
use dielectric_spheres::{DielectricProblem, Sphere};
use plot::{Axis, Figure, Outcome, Panel, Series};

const STEP: f64 = 0.005;
const STEPS: u32 = 2000;
const SKIN: f64 = 1.0;

/// Every hundredth step, the greatest change of the total energy so far, over the first interaction energy.
fn drift(spheres: &[Sphere], tolerance: f64) -> Outcome<Vec<(f64, f64)>> {
    let builder = DielectricProblem::new().spheres(spheres.to_vec()).degree(5);
    let mut stepper = builder.tolerance(tolerance).build()?.stepper();
    let mut centers = beads::centers(spheres);
    let mut velocities = Array2::from_shape_fn(centers.dim(), |(i, k)| {
        0.3 * ((3 * i + k).pow(2) as f64).sin()
    });
    let (mut first, mut worst, mut points) = (None, 0.0_f64, Vec::new());
    for step in 0..=STEPS {
        stepper.set_centers(centers.view())?;
        let solution = stepper.solve()?;
        let mut forces = solution.forces().to_owned();
        let cushions = beads::repel(spheres, &centers, SKIN, beads::cushion(SKIN), &mut forces);
        velocities.scaled_add(0.5 * STEP, &forces);
        let total = solution.interaction_energy() + cushions + 0.5 * velocities.pow2().sum();
        velocities.scaled_add(0.5 * STEP, &forces);
        centers.scaled_add(STEP, &velocities);
        let (start, scale) = *first.get_or_insert((total, solution.interaction_energy().abs()));
        worst = worst::worst([worst, (total - start).abs() / scale]);
        if step > 0 && step % 100 == 0 {
            points.push((f64::from(step), worst));
        }
    }
    println!("tolerance {tolerance:e}: the energy changes by at most {worst:.1e}");
    Ok(points)
}

fn main() -> Outcome {
    let bead = |i: i32| {
        let center = [i % 7, i / 7 % 7, i / 49].map(|k| 3.0 * f64::from(k));
        Sphere::dielectric(center, 1.0, 4.0).with_charge(f64::from(i % 2 * 2 - 1))
    };
    let spheres = Vec::from_iter((0..343).map(bead));
    let mut series = Vec::new();
    for (colour, tolerance) in [1e-2, 1e-3, 1e-4, 1e-6].into_iter().enumerate() {
        series.push(Series::new(
            format!("{tolerance:e}"),
            colour,
            false,
            drift(&spheres, tolerance)?,
        ));
    }
    let panel = Panel {
        title: "Total energy, by the tolerance".into(),
        x: Axis::FromZero("step"),
        y: Axis::Log("greatest relative change"),
        series,
    };
    Figure(vec![panel]).save(&drawing::output_folder()?, "energy-drift")
}
