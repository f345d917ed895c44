//! Section 4.2 of the paper: errors and times against the number of spheres.

use crate::Run;
use crate::geometries::{alternating_lattice, binary_lattice};
use crate::plot::{Axis, Figure, Outcome, Panel, Series};
use crate::residual::sampled_residual;
use dielectric_spheres::fmm::{DirectSum, UniformFmm};
use dielectric_spheres::operators::Formulation;
use dielectric_spheres::{DielectricProblem, Error, Solution, Solver, Sphere};
use std::time::Instant;

/// The paper's degrees, each with its tolerance.
const SETTINGS: [(usize, f64); 2] = [(5, 1e-6), (10, 1e-9)];

fn builder(spheres: &[Sphere], degree: usize, tolerance: f64) -> DielectricProblem {
    DielectricProblem::new()
        .spheres(spheres.to_vec())
        .degree(degree)
        .tolerance(tolerance)
}

fn solve(builder: DielectricProblem) -> Outcome<Solution> {
    Ok(builder.build()?.solve()?)
}

fn error(found: &Solution, exact: &Solution) -> Outcome<f64> {
    Ok(found.charge_distance(exact)? / exact.charge_norm())
}

fn panel(title: String, y: &'static str) -> Panel {
    Panel {
        title,
        x: Axis::Log("spheres"),
        y: Axis::Log(y),
        series: Vec::new(),
    }
}

/// Adds a point to the curve with this label, which is begun if need be.
fn record(
    panel: &mut Panel,
    label: &str,
    (colour, dashed): (usize, bool),
    spheres: &[Sphere],
    y: f64,
) {
    let point = (spheres.len() as f64, y);
    match panel.series.iter_mut().find(|series| series.label == label) {
        Some(series) => series.points.push(point),
        None => panel
            .series
            .push(Series::new(label, colour, dashed, [point])),
    }
}

pub fn fmm_error(run: &Run) -> Outcome<Figure> {
    let mut panels =
        SETTINGS.map(|(degree, _)| panel(format!("ℓ_max = {degree}"), "relative error, dual norm"));
    for side in run.track(run.pick(&[3, 4, 6, 8, 10, 12], 1).collect()) {
        let spheres = binary_lattice(side);
        let reference = solve(builder(&spheres, 20, 1e-13))?;
        for (panel, (degree, tolerance)) in panels.iter_mut().zip(SETTINGS) {
            let pure = builder(&spheres, degree, 1e-10);
            let exact = solve(pure.clone().tolerance(1e-13).evaluator(DirectSum::new()))?;
            record(
                panel,
                "discretisation",
                (6, false),
                &spheres,
                error(&exact, &reference)?,
            );
            let ours = solve(builder(&spheres, degree, tolerance))?;
            record(
                panel,
                "our default, at 1e-6 and 1e-9",
                (6, true),
                &spheres,
                error(&ours, &exact)?,
            );
            for (depth, times) in [2, 3]
                .into_iter()
                .flat_map(|depth| [1, 2, 3].map(|times| (depth, times)))
            {
                let classical = pure
                    .clone()
                    .formulation(Formulation::Plain)
                    .evaluator(UniformFmm::new(times * degree).depth(depth));
                let found = match classical.max_iterations(100).build()?.solve() {
                    // Leaves far smaller than the spheres can spoil the matrix itself.
                    Err(Error::NotConverged { .. }) => continue,
                    outcome => outcome?,
                };
                record(
                    panel,
                    &format!("depth {depth}, P = {times} ℓ_max"),
                    (times - 1, depth == 3),
                    &spheres,
                    error(&found, &exact)?,
                );
            }
        }
    }
    Ok(Figure(panels.into()))
}

pub fn discretisation(run: &Run) -> Outcome<Figure> {
    let mut panels = [
        "Relative to the whole charge",
        "Relative to the polarisation",
    ]
    .map(|title| panel(title.into(), "error against degree 20"));
    for side in run.track(run.pick(&[2, 3, 4, 6, 8, 12, 16], 2).collect()) {
        for (name, spheres) in [
            ("binary", binary_lattice(side)),
            ("alternating", alternating_lattice(side, 2.5)),
        ] {
            let reference = solve(builder(&spheres, 20, 1e-8))?;
            for (colour, (degree, _)) in SETTINGS.into_iter().enumerate() {
                let found = solve(builder(&spheres, degree, 1e-8))?;
                for (panel, y) in panels.iter_mut().zip([
                    error(&found, &reference)?,
                    found.relative_error(&reference)?,
                ]) {
                    record(
                        panel,
                        &format!("{name}, ℓ_max = {degree}"),
                        (colour, name != "binary"),
                        &spheres,
                        y,
                    );
                }
            }
        }
    }
    Ok(Figure(panels.into()))
}

pub fn time(run: &Run) -> Outcome<Figure> {
    let mut panels = [
        panel("Time of a whole solve".into(), "seconds"),
        panel("Its true residual, sampled".into(), "relative residual"),
    ];
    let mut cases = Vec::new();
    for (colour, (paper, (degree, tolerance))) in [false, true]
        .into_iter()
        .flat_map(|paper| SETTINGS.map(|setting| (paper, setting)))
        .enumerate()
    {
        let sizes = [7, 5, 5, 3][colour];
        cases.extend(
            run.pick(&[6, 10, 16, 24, 32, 56, 100][..sizes], 1)
                .map(|side| (colour, paper, degree, tolerance, side)),
        );
    }
    for (colour, paper, degree, tolerance, side) in run.track(cases) {
        let spheres = binary_lattice(side);
        for (method, solver, formulation) in [
            ("GMRES", Solver::Gmres, Formulation::Plain),
            ("CG", Solver::Cg, Formulation::Symmetric),
        ] {
            let start = Instant::now();
            let ours = builder(&spheres, degree, tolerance).solver(solver);
            let solution = solve(if paper {
                ours.formulation(formulation)
                    .evaluator(UniformFmm::paper(degree))
            } else {
                ours
            })?;
            let label = format!(
                "{}, {method}, ℓ_max = {degree}",
                if paper { "paper's" } else { "ours" }
            );
            for (panel, y) in panels.iter_mut().zip([
                start.elapsed().as_secs_f64(),
                sampled_residual(&solution, 1.0, 32),
            ]) {
                record(panel, &label, (colour, solver == Solver::Cg), &spheres, y);
            }
        }
    }
    Ok(Figure(panels.into()))
}
