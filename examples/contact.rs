//! The error and the time of fixed degrees and of accuracies, as two conductors close their gap.

#[path = "support/drawing.rs"]
mod drawing;
#[path = "support/plot.rs"]
mod plot;

use dielectric_spheres::{DielectricProblem, Sphere};
use plot::{Axis, Figure, Outcome, Panel, Series};
use std::time::Instant;

/// The force between unit conductors with the charges ±1, from their capacitance series.
fn exact_force(gap: f64) -> f64 {
    // The capacitance is C = Σ sinh u / sinh nu with cosh u = 1 + gap/2, and the energy 1/C.
    let u = 2.0 * (0.5 * gap.sqrt()).asinh();
    let sum = |term: &dyn Fn(f64) -> f64| {
        (1..=(45.0 / u) as u32)
            .rev()
            .map(|n| term(f64::from(n)))
            .sum::<f64>()
    };
    let capacitance = sum(&|n| u.sinh() / (n * u).sinh());
    let slope =
        sum(&|n| (u.cosh() - n * u.sinh() / (n * u).tanh()) / (n * u).sinh()) / (2.0 * u.sinh());
    slope / (capacitance * capacitance)
}

fn main() -> Outcome {
    let panel = |title: &str, y| Panel {
        title: title.into(),
        x: Axis::Log("gap / radius"),
        y: Axis::Log(y),
        series: Vec::new(),
    };
    let mut panels = [
        panel("Error of the force", "relative error"),
        panel("Time of the solve", "seconds"),
    ];
    let fixed = [5, 20, 80].map(|degree| {
        (
            format!("degree {degree}"),
            DielectricProblem::new().degree(degree).tolerance(1e-10),
        )
    });
    let chosen = [1e-3, 1e-6].map(|accuracy| {
        (
            format!("accuracy {accuracy:e}"),
            DielectricProblem::new().accuracy(accuracy),
        )
    });
    for (colour, (label, builder)) in fixed.into_iter().chain(chosen).enumerate() {
        panels.iter_mut().for_each(|panel| {
            panel
                .series
                .push(Series::new(&label, colour, colour < 3, []))
        });
        for gap in (0..=12).map(|k| 10.0_f64.powf(-0.5 * f64::from(k))) {
            let pair = [(0.0, 1.0), (2.0 + gap, -1.0)]
                .map(|(z, charge)| Sphere::conductor([0.0, 0.0, z], 1.0).with_charge(charge));
            let (mut seconds, mut force) = (f64::INFINITY, 0.0);
            for _ in 0..3 {
                let start = Instant::now();
                force = builder
                    .clone()
                    .spheres(pair.clone())
                    .build()?
                    .solve()?
                    .forces()[[1, 2]];
                seconds = seconds.min(start.elapsed().as_secs_f64());
            }
            for (panel, y) in panels
                .iter_mut()
                .zip([(force / exact_force(gap) - 1.0).abs().max(1e-14), seconds])
            {
                panel.series[colour].points.push((gap, y));
            }
        }
    }
    Figure(panels.into()).save(&drawing::output_folder()?, "contact")
}
