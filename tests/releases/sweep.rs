//! Checks that the present code solves whatever a release solves to an accuracy, on seeded problems. Those of 0.1.0 lie in
//! open space, and most of those of 0.2.0 have walls, a lattice or salt.
//!
//! `sweep FIRST_SEED COUNT` lists each refusal. It also lists where the two disagree beyond their accuracies, and fails there
//! unless a finer solve sides with the present code.

#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../../benches/support/geometries.rs"]
mod geometries;

use geometries::Random;
use std::f64::consts::PI;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::{Duration, Instant};

/// A solve of the release that takes longer counts as unsolved. The present code has no limit.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Debug)]
struct Body {
    center: [f64; 3],
    radius: f64,
    permittivity: f64,
    charge: f64,
    /// The direction and half angle of a patch of unit charge.
    patch: Option<([f64; 3], f64)>,
}

#[derive(Debug)]
struct Case {
    bodies: Vec<Body>,
    field: [f64; 3],
    accuracy: f64,
    surroundings: Surroundings,
}

#[derive(Debug, Default)]
struct Surroundings {
    /// The height and permittivity of each wall. An infinite permittivity makes a grounded electrode.
    floor: Option<(f64, f64)>,
    ceiling: Option<(f64, f64)>,
    periods: Vec<[f64; 3]>,
    debye_length: Option<f64>,
}

fn pick<T: Copy>(random: &mut Random, options: &[T]) -> T {
    options[random.uniform(0.0, options.len() as f64) as usize]
}

fn distance(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|k| (a[k] - b[k]).powi(2)).sum::<f64>().sqrt()
}

/// The centres of a chain, a zigzag, a ring, a grid or an aggregate. Only the first and the last may have unequal `radii`.
fn centers(kind: usize, radii: &[f64], gap: f64, random: &mut Random) -> Vec<[f64; 3]> {
    let (step, turn) = (2.0 + gap, 2.0 * PI / radii.len() as f64);
    let reach = |i: usize, j: usize| radii[i] + radii[j] + gap * radii[i].min(radii[j]);
    let mut centers = Vec::<[f64; 3]>::new();
    while centers.len() < radii.len() {
        let (i, k) = (centers.len(), centers.len() as f64);
        let center = match kind {
            1 => [0.6 * step * (k % 2.0), 0.0, 0.8 * step * k],
            2 => [(turn * k).cos(), (turn * k).sin(), 0.0]
                .map(|x| 0.5 * step * x / (0.5 * turn).sin()),
            3 => [i % 2, i / 2 % 2, i / 4].map(|place| step * place as f64),
            _ if i == 0 => [0.0; 3],
            0 => [0.0, 0.0, centers[i - 1][2] + reach(i, i - 1)],
            _ => {
                let (host, way) = (random.uniform(0.0, k) as usize, random.vector(1.0));
                [0, 1, 2]
                    .map(|k| centers[host][k] + reach(i, host) * way[k] / distance(way, [0.0; 3]))
            }
        };
        if kind < 4 || (0..i).all(|j| distance(center, centers[j]) >= reach(i, j) * (1.0 - 1e-15)) {
            centers.push(center);
        }
    }
    centers
}

fn draw(seed: u64) -> Case {
    let random = &mut Random(seed);
    let (kind, count) = (
        pick(random, &[0, 0, 0, 1, 2, 3, 4, 4]),
        pick(random, &[2, 3, 4, 4, 6, 8]),
    );
    let ratio: f64 = if kind % 4 == 0 {
        pick(random, &[1.0, 1.0, 3.0, 10.0])
    } else {
        1.0
    };
    let radii = Vec::from_iter((0..count).map(|_| ratio.powf(random.uniform(0.0, 1.0))));
    let materials = [0.03, 2.5, 4.0, 10.0, 40.0, 300.0, 1e4, f64::INFINITY];
    let (material, is_mixed) = (pick(random, &materials), random.uniform(0.0, 1.0) < 0.2);
    let (gap, source) = (
        pick(random, &[0.0, 0.0, 1e-6, 1e-4, 1e-3, 1e-2, 0.05, 0.5]),
        pick(random, &[0, 0, 1, 2, 3, 4]),
    );
    let body = |(i, center): (usize, [f64; 3])| {
        let permittivity = if is_mixed {
            pick(random, &materials)
        } else {
            material
        };
        Body {
            center,
            radius: radii[i],
            permittivity,
            charge: [0.0, 1.0, [1.0, -1.0][i % 2], random.uniform(-1.0, 1.0), 0.1][source],
            patch: (source == 4 && permittivity.is_finite())
                .then(|| (random.vector(1.0), random.uniform(0.2, 2.0))),
        }
    };
    let bodies = centers(kind, &radii, gap, &mut Random(!seed))
        .into_iter()
        .enumerate()
        .map(body)
        .collect();
    Case {
        bodies,
        field: if source == 0 {
            pick(random, &[[0.0, 0.0, 1.0], [0.6, 0.0, 0.8]])
        } else {
            [0.0; 3]
        },
        accuracy: pick(random, &[1e-2, 1e-3, 1e-4, 1e-4, 1e-6]),
        surroundings: Surroundings::default(),
    }
}

/// The case of this seed with walls, a lattice or salt around it, or with several or none of them.
fn draw_surrounded(seed: u64) -> Case {
    let mut case = draw(seed);
    let random = &mut Random(seed ^ 0x5555_5555_5555_5555);
    let reach = |axis: usize, sign: f64| {
        let ends = case.bodies.iter();
        ends.map(|body| sign * body.center[axis] + body.radius)
            .fold(f64::MIN, f64::max)
    };
    let (walls, periods, has_salt) = pick(
        random,
        &[
            (0, 0, false),
            (0, 0, true),
            (0, 0, true),
            (1, 0, false),
            (1, 0, false),
            (2, 0, false),
            (0, 1, false),
            (0, 2, false),
            (0, 3, false),
            (0, 3, true),
            (1, 2, false),
            (2, 2, false),
        ],
    );
    let mut wall = |sign: f64| {
        let gap = pick(random, &[0.0, 1e-3, 0.05, 1.0]);
        let permittivity = pick(random, &[0.2, 4.0, 80.0, f64::INFINITY]);
        (sign * (reach(2, sign) + gap), permittivity)
    };
    let (floor, ceiling) = (wall(-1.0), wall(1.0));
    // These gaps differ from all those within the cell, so that the forces do not vanish by symmetry.
    let period = |axis: usize| {
        let mut vector = [0.0; 3];
        vector[axis] = reach(axis, 1.0) + reach(axis, -1.0) + pick(random, &[0.02, 0.3, 3.0]);
        if axis > 0 {
            vector[0] = pick(random, &[0.0, 0.7]);
        }
        vector
    };
    case.surroundings = Surroundings {
        floor: (walls > 0).then_some(floor),
        ceiling: (walls > 1).then_some(ceiling),
        periods: (0..periods).map(period).collect(),
        debye_length: has_salt.then(|| pick(random, &[0.3, 1.0, 10.0])),
    };
    case
}

/// An empty problem of one version, with the surroundings of a case.
macro_rules! surroundings {
    (released_0_1_0, $case:expr) => {
        released_0_1_0::DielectricProblem::new()
    };
    ($version:ident, $case:expr) => {{
        let around = &$case.surroundings;
        let wall = |(z, permittivity): (f64, f64)| match permittivity.is_finite() {
            true => $version::Wall::dielectric(z, permittivity),
            false => $version::Wall::electrode(z, 0.0),
        };
        let mut builder = $version::DielectricProblem::new();
        if let Some(floor) = around.floor {
            builder = builder.floor(wall(floor));
        }
        if let Some(ceiling) = around.ceiling {
            builder = builder.ceiling(wall(ceiling));
        }
        if !around.periods.is_empty() {
            builder = builder.periodic_vectors(&around.periods);
        }
        match around.debye_length {
            Some(length) => builder.debye_length(length),
            None => builder.neutralising_background(around.periods.len() == 3),
        }
    }};
}

/// The forces of a case from one version, or its error.
macro_rules! forces {
    ($version:ident, $case:expr, $accuracy:expr, $patience:expr) => {{
        let sphere = |body: &Body| {
            let sphere = match body.permittivity.is_finite() {
                true => $version::Sphere::dielectric(body.center, body.radius, body.permittivity),
                false => $version::Sphere::conductor(body.center, body.radius),
            };
            let patch = |sphere: $version::Sphere, (direction, angle)| {
                sphere.with_patch(direction, angle, 1.0)
            };
            body.patch
                .into_iter()
                .fold(sphere.with_charge(body.charge), patch)
        };
        let start = Instant::now();
        let options =
            $version::SolveOptions::new().progress(move |_| match start.elapsed() < $patience {
                true => ControlFlow::Continue(()),
                false => ControlFlow::Break(()),
            });
        surroundings!($version, $case)
            .spheres($case.bodies.iter().map(sphere))
            .uniform_field($case.field)
            .accuracy($accuracy)
            .build()
            .and_then(|problem| problem.solve_with(options))
            .map(|solution| Vec::from_iter(solution.forces().iter().copied()))
            .map_err(|error| error.to_string())
    }};
}

fn apart(found: &[f64], exact: &[f64]) -> f64 {
    let square: f64 = found.iter().zip(exact).map(|(a, b)| (a - b).powi(2)).sum();
    (square / exact.iter().map(|b| b * b).sum::<f64>()).sqrt()
}

/// Whether the present code keeps up with the release on a case that the release has solved.
fn keeps_up(seed: u64, case: &Case, released: &[f64]) -> Result<(), String> {
    let found = forces!(dielectric_spheres, case, case.accuracy, Duration::MAX)?;
    if apart(&found, released) <= 2.0 * case.accuracy {
        return Ok(());
    }
    let finer = forces!(
        dielectric_spheres,
        case,
        0.03 * case.accuracy,
        Duration::MAX
    )?;
    let errors = [released, &found].map(|forces| apart(forces, &finer) / case.accuracy);
    let words = format!(
        "the release errs by {:.2} accuracies, and the present code by {:.2}",
        errors[0], errors[1]
    );
    if errors[1] <= 1.0 {
        println!("seed {seed}: {words}");
        return Ok(());
    }
    Err(words)
}

/// Whether the present code keeps up with a release on all of `cases`. `solve` gives the forces of that release.
fn sweep(
    release: &str,
    cases: impl Iterator<Item = (u64, Case)>,
    solve: impl Fn(&Case) -> Result<Vec<f64>, String>,
) -> bool {
    let (mut count, mut solved, mut faults) = (0, 0, 0);
    for (seed, case) in cases {
        count += 1;
        let Ok(released) = solve(&case) else {
            continue;
        };
        solved += 1;
        if let Err(fault) = keeps_up(seed, &case, &released) {
            println!("seed {seed} fails: {fault}\n    {case:?}");
            faults += 1;
        }
    }
    println!(
        "Release {release} solves {solved} of {count} problems, and the present code fails on {faults} of those."
    );
    faults == 0 && solved > 0
}

fn main() -> ExitCode {
    let [first, count] = [1, 2].map(|k| {
        let word = std::env::args().nth(k);
        word.and_then(|word| word.parse::<u64>().ok())
            .expect("a seed and a count are given")
    });
    let cases = |draw: fn(u64) -> Case| (first..first + count).map(move |seed| (seed, draw(seed)));
    let outcomes = [
        sweep("0.1.0", cases(draw), |case| {
            forces!(released_0_1_0, case, case.accuracy, PATIENCE)
        }),
        sweep("0.2.0", cases(draw_surrounded), |case| {
            forces!(released_0_2_0, case, case.accuracy, PATIENCE)
        }),
    ];
    ExitCode::from(u8::from(outcomes.contains(&false)))
}
