//! Two spheres of like charge attract when they are close and unequal enough.

#[path = "support/drawing.rs"]
mod drawing;
#[path = "support/plot.rs"]
mod plot;

use dielectric_spheres::{DielectricProblem, Error, Sphere};
use plot::{Axis, Figure, Outcome, Panel, Series};

/// The force between unit charges on spheres of radius 1 and 0.3, over Coulomb's.
fn relative_force(permittivity: f64, gap: f64) -> Result<f64, Error> {
    let distance = 1.3 + gap;
    let solution = DielectricProblem::new()
        .sphere(Sphere::dielectric([0.0, 0.0, 0.0], 1.0, permittivity).with_charge(1.0))
        .sphere(Sphere::dielectric([0.0, 0.0, distance], 0.3, permittivity).with_charge(1.0))
        .build()?
        .solve()?;
    Ok(solution.forces()[[1, 2]] * distance * distance)
}

fn main() -> Outcome {
    let mut series = Vec::new();
    for (colour, permittivity) in [1.0, 2.0, 5.0, 80.0].into_iter().enumerate() {
        let gaps = (0..=25).map(|k| 0.02 * 1.25_f64.powi(k));
        let points = gaps
            .map(|gap| Ok((gap, relative_force(permittivity, gap)?)))
            .collect::<Result<Vec<_>, Error>>()?;
        println!(
            "permittivity {permittivity}: {:.3} of Coulomb's force at a gap of 0.02",
            points[0].1
        );
        series.push(Series::new(
            format!("κ = {permittivity}"),
            colour,
            false,
            points,
        ));
    }
    let title = "Like charges on radii 1 and 0.3".into();
    let panel = Panel {
        title,
        x: Axis::Log("gap"),
        y: Axis::Linear("force / Coulomb's (below 0: attraction)"),
        series,
    };
    Figure(vec![panel]).save(&drawing::output_folder()?, "attraction")
}
