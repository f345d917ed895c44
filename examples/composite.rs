//! The effective permittivity of cubic arrays and of a random suspension, beside the classical bounds.

#[path = "support/drawing.rs"]
mod drawing;
#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../benches/support/geometries.rs"]
mod geometries;
#[path = "support/plot.rs"]
mod plot;

use dielectric_spheres::{DielectricProblem, Error, Sphere};
use plot::{Axis, Figure, Outcome, Panel, Series};
use std::f64::consts::PI;

const PERMITTIVITY: f64 = 10.0;

/// The radius at which `count` spheres fill `fraction` of the unit cube.
fn radius(count: usize, fraction: f64) -> f64 {
    (0.75 * fraction / (PI * count as f64)).cbrt()
}

/// The mean of the tensor's diagonal, for equal spheres in a unit cell.
fn effective(centers: &[[f64; 3]], fraction: f64) -> Result<(f64, f64), Error> {
    let spheres = centers
        .iter()
        .map(|&center| Sphere::dielectric(center, radius(centers.len(), fraction), PERMITTIVITY));
    let cell = DielectricProblem::new()
        .spheres(spheres)
        .periodic_cell([1.0; 3])
        .degree(9)
        .tolerance(1e-4)
        .build()?;
    Ok((fraction, cell.effective_permittivity()?.diag().sum() / 3.0))
}

/// A face-centred crystal of 108 hard spheres, melted by random moves.
fn suspension(fraction: f64) -> Vec<[f64; 3]> {
    let cell = |k: usize| {
        FACE_CENTRED.map(|site| {
            [0, 1, 2].map(|axis| (site[axis] + [k / 9, k / 3 % 3, k % 3][axis] as f64) / 3.0)
        })
    };
    let mut centers = (0..27).flat_map(cell).collect::<Vec<_>>();
    let mut random = geometries::Random(1);
    let diameter = 2.0 * radius(108, fraction);
    for i in (0..108).cycle().take(300_000) {
        let step = random.vector(0.03);
        let moved = [0, 1, 2].map(|axis| centers[i][axis] + step[axis]);
        let square = |other: &[f64; 3]| {
            (0..3)
                .map(|axis| moved[axis] - other[axis])
                .map(|d| (d - d.round()).powi(2))
                .sum::<f64>()
        };
        if centers
            .iter()
            .enumerate()
            .all(|(j, other)| j == i || square(other) > diameter * diameter)
        {
            centers[i] = moved;
        }
    }
    centers
}

const FACE_CENTRED: [[f64; 3]; 4] = [[0.0; 3], [0.0, 0.5, 0.5], [0.5, 0.0, 0.5], [0.5, 0.5, 0.0]];

/// Maxwell Garnett's permittivity for a `fraction` of `guest` in `host`.
fn maxwell_garnett(host: f64, guest: f64, fraction: f64) -> f64 {
    let strength = fraction * (guest - host) / (guest + 2.0 * host);
    host * (1.0 + 2.0 * strength) / (1.0 - strength)
}

fn main() -> Outcome {
    let fractions = |most: u32| (1..=most).map(|k| 0.05 * f64::from(k));
    let arrays: [(&str, &[[f64; 3]], u32); 3] = [
        ("simple cubic", &[[0.0; 3]], 10),
        ("body-centred", &[[0.0; 3], [0.5; 3]], 13),
        ("face-centred", &FACE_CENTRED, 14),
    ];
    let mut series = Vec::new();
    for (colour, (name, centers, most)) in arrays.into_iter().enumerate() {
        series.push(Series::new(
            name,
            colour,
            false,
            fractions(most)
                .map(|f| effective(centers, f))
                .collect::<Result<Vec<_>, _>>()?,
        ));
    }
    let random = fractions(9)
        .step_by(2)
        .map(|f| effective(&suspension(f), f))
        .collect::<Result<Vec<_>, _>>()?;
    series.push(Series::new("random, 108 spheres", 3, false, random));
    for Series { label, points, .. } in &series {
        points
            .last()
            .into_iter()
            .for_each(|(fraction, value)| println!("{label}: {value:.4} at {fraction:.2}"));
    }

    // Maxwell Garnett's formula is Hashin and Shtrikman's lower bound; with the phases exchanged, their upper.
    let fine = || (0..=35).map(|k| 0.02 * f64::from(k));
    let lower = |f| maxwell_garnett(1.0, PERMITTIVITY, f);
    series.push(Series::new(
        "Maxwell Garnett, lower bound",
        6,
        true,
        fine().map(|f| (f, lower(f))),
    ));
    let excess = series
        .iter()
        .map(|own| {
            Series::new(
                &own.label,
                own.colour,
                own.dashed,
                own.points.iter().map(|&(f, value)| (f, value / lower(f))),
            )
        })
        .collect();
    series.push(Series::new(
        "Hashin–Shtrikman upper bound",
        4,
        true,
        fine().map(|f| (f, maxwell_garnett(PERMITTIVITY, 1.0, 1.0 - f))),
    ));
    let x = Axis::FromZero("volume fraction");
    let whole = Panel {
        title: "Spheres of κ = 10 in vacuum".into(),
        x,
        y: Axis::Linear("effective permittivity"),
        series,
    };
    let relative = Panel {
        title: "Beyond Maxwell Garnett".into(),
        x,
        y: Axis::Linear("ratio to Maxwell Garnett"),
        series: excess,
    };
    Figure(vec![whole, relative]).save(&drawing::output_folder()?, "composite")
}
