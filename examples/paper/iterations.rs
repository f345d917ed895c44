//! Section 4.1 of the paper: iterations against the number, contrast, radii and gaps of spheres.

use crate::Run;
use crate::counting::{Case, TOLERANCES};
use crate::geometries::{alternating_lattice, lattice};
use crate::plot::{Axis, Figure, Outcome, Panel, Series};
use dielectric_spheres::Sphere;

const METHODS: [(&str, bool); 2] = [("GMRES", false), ("CG", true)];

/// The paper's formulation and ours, side by side and still empty.
fn panels(x: Axis) -> [Panel; 2] {
    ["The paper's A and A^sym", "The scaled system"].map(|title| Panel {
        title: title.into(),
        x,
        y: Axis::FromZero("iterations"),
        series: Vec::new(),
    })
}

/// Adds a curve for each method and tolerance, from colour `first_colour` on.
fn add_curves(
    run: &Run,
    panels: &mut [Panel; 2],
    (first_colour, labels): (usize, &[String]),
    tolerances: &[f64],
    cases: Vec<(f64, Vec<Sphere>, usize)>,
) -> Outcome {
    let start = panels[0].series.len();
    for (panel, (method, cg)) in [0, 1]
        .into_iter()
        .flat_map(|panel| METHODS.map(|method| (panel, method)))
    {
        let curve =
            |(k, label)| Series::new(format!("{method}, {label}"), first_colour + k, cg, []);
        panels[panel]
            .series
            .extend(labels.iter().enumerate().map(curve));
    }
    for (x, spheres, degree) in run.track(cases) {
        let case = Case::new(&spheres, degree).map_err(|error| error.to_string())?;
        for (panel, scaled) in panels.iter_mut().zip([false, true]) {
            for (curves, (_, cg)) in panel.series[start..].chunks_mut(labels.len()).zip(METHODS) {
                let counts = case
                    .count(cg, scaled, tolerances)
                    .map_err(|error| error.to_string())?;
                curves
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(curve, count)| curve.points.push((x, count as f64)));
            }
        }
    }
    Ok(())
}

fn sweep(run: &Run, x: Axis, cases: impl Iterator<Item = (f64, Vec<Sphere>)>) -> Outcome<Figure> {
    let mut panels = panels(x);
    let labels = TOLERANCES.map(|tolerance| format!("error {tolerance:e}"));
    add_curves(
        run,
        &mut panels,
        (0, &labels),
        &TOLERANCES,
        cases.map(|(x, spheres)| (x, spheres, 5)).collect(),
    )?;
    Ok(Figure(panels.into()))
}

/// The paper's 125 spheres, or 27 in a quick run.
fn side(run: &Run) -> usize {
    if run.quick { 3 } else { 5 }
}

pub fn size(run: &Run) -> Outcome<Figure> {
    let sides = run.pick(&[2_usize, 3, 4, 5, 6, 8, 10, 12], 4);
    sweep(
        run,
        Axis::Log("spheres"),
        sides.map(|n| (n.pow(3) as f64, alternating_lattice(n, 2.5))),
    )
}

pub fn permittivity(run: &Run) -> Outcome<Figure> {
    let spheres = |kappa: f64| lattice(side(run), 2.5, [[1.0, kappa, 1.0], [1.0, kappa, -1.0]]);
    let ratios = [1e-6, 1e-4, 1e-2, 0.1, 0.5, 2.0, 10.0, 1e2, 1e4, 1e6];
    sweep(
        run,
        Axis::Log("κ / κ₀"),
        ratios.into_iter().map(|kappa| (kappa, spheres(kappa))),
    )
}

pub fn radius(run: &Run) -> Outcome<Figure> {
    let spheres = |r: f64| lattice(side(run), 2.5, [[1.0, 10.0, 1.0], [r, 10.0, -1.0]]);
    let radii = [1.0, 0.5, 0.1, 1e-2, 1e-3, 1e-4, 1e-5];
    sweep(
        run,
        Axis::Log("largest radius / smallest radius"),
        radii.into_iter().map(|r| (1.0 / r, spheres(r))),
    )
}

pub fn gap(run: &Run) -> Outcome<Figure> {
    let gaps = [1e-4, 1e-3, 1e-2, 0.1, 0.3, 1.0, 5.0];
    sweep(
        run,
        Axis::Log("gap / radius"),
        gaps.into_iter()
            .map(|gap| (gap, alternating_lattice(side(run), 2.0 + gap))),
    )
}

pub fn degree(run: &Run) -> Outcome<Figure> {
    let mut panels = panels(Axis::Linear("degree ℓ_max"));
    for (colour, gap) in [1e-4, 1.0].into_iter().enumerate() {
        let cases = run.pick(&[2, 5, 8, 12, 16, 20, 25], 3).map(|degree| {
            (
                degree as f64,
                alternating_lattice(side(run), 2.0 + gap),
                degree,
            )
        });
        add_curves(
            run,
            &mut panels,
            (colour, &[format!("gap {gap}, error 1e-8")]),
            &[1e-8],
            cases.collect(),
        )?;
    }
    Ok(Figure(panels.into()))
}
