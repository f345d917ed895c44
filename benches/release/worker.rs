//! One side of `benches/release/run`: `worker CASE ROUND` prints the seconds of a case on one
//! thread, set-up and forces included, and in round 1 the error reached. It compiles against either version.

#[path = "../support/mod.rs"]
mod support;

#[cfg(not(feature = "released"))]
use dielectric_spheres::fmm::Auto as Chosen;
#[cfg(feature = "released")]
use dielectric_spheres::fmm::Fmm as Chosen;
use dielectric_spheres::fmm::InstructionSet;
use dielectric_spheres::ndarray::ArrayView2;
use dielectric_spheres::{DielectricProblem, PointCharge, Solution, Sphere, Wall};
use std::path::PathBuf;
use std::time::Instant;
use support::geometries::{
    PACKING_SIDE, Random, binary_lattice, carrier, central_packing, clustered, held_lattice,
    metallic, tiled_packing,
};
use support::paths::{Swing, Walk, placed};
use support::residual::sampled_residual;
use support::work::run;
use support::worst::worst;

/// What the error of a case is measured against.
enum Check {
    /// Direct summation on sampled spheres, in this medium.
    Residual(f64),
    /// The forces of this finer problem.
    Forces(DielectricProblem),
}

struct Case {
    builder: DielectricProblem,
    check: Check,
}

fn packing_path() -> PathBuf {
    std::env::var_os("DIELECTRIC_PACKING")
        .expect("DIELECTRIC_PACKING names the packing")
        .into()
}

fn packing(count: usize) -> Vec<Sphere> {
    tiled_packing(&packing_path(), count).expect("the packing can be read")
}

fn centre(count: usize, scale: f64) -> Vec<Sphere> {
    central_packing(&packing_path(), count, scale).expect("the packing can be read")
}

fn problem(spheres: Vec<Sphere>) -> DielectricProblem {
    let builder = DielectricProblem::new().spheres(spheres);
    match std::env::var_os("AVX2") {
        Some(_) => builder.evaluator(Chosen::new().instructions(InstructionSet::Avx2)),
        None => builder,
    }
}

fn at_degree(spheres: Vec<Sphere>, degree: usize, tolerance: f64) -> Case {
    let builder = problem(spheres).degree(degree).tolerance(tolerance);
    Case {
        builder,
        check: Check::Residual(1.0),
    }
}

fn against_finer(builder: DielectricProblem) -> Case {
    let builder = builder.degree(5);
    Case {
        check: Check::Forces(builder.clone().tolerance(1e-8)),
        builder,
    }
}

/// The error is that from an accuracy thirty times as fine.
fn to_accuracy(spheres: Vec<Sphere>, accuracy: f64) -> Case {
    let builder = problem(spheres);
    Case {
        check: Check::Forces(builder.clone().accuracy(accuracy / 30.0)),
        builder: builder.accuracy(accuracy),
    }
}

/// Some names take numbers, as in `powder:2000:1e-3` and `held:14`.
fn case(name: &str) -> Case {
    let words: Vec<&str> = name.split(':').collect();
    let number = |k: usize| -> f64 { words[k].parse().expect("a number follows each colon") };
    match words[0] {
        "powder" => to_accuracy(centre(number(1) as usize, 1.0), number(2)),
        "carrier" => to_accuracy(carrier(80.0, 120), 1e-4),
        "metal" => to_accuracy(metallic(&centre(300, 0.995)), 1e-4),
        "held" => at_degree(held_lattice(number(1) as usize), 4, 1e-6),
        "lattice" => at_degree(
            binary_lattice(words.get(1).map_or(30, |_| number(1) as usize)),
            5,
            1e-6,
        ),
        "packing" => at_degree(packing(10_000), 5, 1e-6),
        "loose" => at_degree(packing(10_000), 3, 1e-3),
        "tight" => at_degree(binary_lattice(16), 10, 1e-9),
        "high" => at_degree(packing(2000), 14, 1e-4),
        "two" => at_degree(binary_lattice(2)[..2].to_vec(), 5, 1e-6),
        "clusters" => {
            let random = &mut Random(7);
            let mixed = |sphere: Sphere| {
                let permittivity = if random.sign() > 0.0 { 20.0 } else { 1.0 };
                Sphere::dielectric(sphere.center(), sphere.radius(), permittivity)
                    .with_charge(sphere.charge())
            };
            let builder = problem(clustered(20_000).into_iter().map(mixed).collect())
                .medium(4.0)
                .degree(5);
            Case {
                builder,
                check: Check::Residual(4.0),
            }
        }
        "periodic" => {
            let mut cell = problem(packing(10_000))
                .periodic_cell([PACKING_SIDE; 3])
                .neutralising_background(true);
            cell.shrink_to_gap(0.0).expect("the packing is valid");
            against_finer(cell)
        }
        "salt" => {
            let smaller = |sphere: &Sphere| {
                Sphere::dielectric(sphere.center(), 0.45, 4.0).with_charge(sphere.charge())
            };
            against_finer(problem(packing(10_000).iter().map(smaller).collect()).debye_length(3.0))
        }
        "bed" => {
            let (random, spheres) = (&mut Random(8), packing(10_000));
            let floor = spheres
                .iter()
                .map(|sphere| sphere.center()[2])
                .fold(f64::INFINITY, f64::min)
                - 0.5;
            let unequal = |sphere: &Sphere| {
                Sphere::dielectric(
                    sphere.center(),
                    random.uniform(0.25, 0.49),
                    random.uniform(2.0, 12.0),
                )
                .with_charge(sphere.charge())
            };
            against_finer(
                problem(spheres.iter().map(unequal).collect()).floor(Wall::electrode(floor, 0.0)),
            )
        }
        "points" => {
            let random = &mut Random(6);
            let mut coordinate =
                || 7.0 * random.uniform(0.0, 21.0).floor() + random.uniform(2.5, 4.5);
            let ions = (0..100_000)
                .map(|i| PointCharge::new([0; 3].map(|_| coordinate()), [0.1, -0.1][i % 2]));
            against_finer(problem(binary_lattice(22)).point_charges(ions))
        }
        _ => panic!("there is no case {name}"),
    }
}

fn relative_error(found: ArrayView2<'_, f64>, exact: ArrayView2<'_, f64>) -> f64 {
    ((&found - &exact).mapv(|x| x * x).sum() / exact.mapv(|x| x * x).sum()).sqrt()
}

impl Case {
    fn timed(&self) -> (Solution, f64) {
        let builder = self.builder.clone();
        let start = Instant::now();
        let solution = run(builder);
        std::hint::black_box(solution.forces());
        (solution, start.elapsed().as_secs_f64())
    }

    fn error(self, solution: &Solution) -> String {
        match self.check {
            Check::Residual(medium) => format!(
                "sampled residual {:.1e}",
                sampled_residual(solution, medium, 1024)
            ),
            Check::Forces(finer) => format!(
                "forces {:.1e} from a finer solve",
                relative_error(solution.forces(), run(finer).forces())
            ),
        }
    }
}

/// The mean time of a step with its forces, on a smooth path of 1e-3 radii a step. The error is the worst of three steps.
///
/// The `words` are `degree` or `accuracy` in open space, `cell` or `cell:ACCURACY` for the whole periodic packing, and `rough`
/// or `rough:ACCURACY` for Brownian steps of 0.01 radii. Without an accuracy, the degree is 5 and the tolerance 1e-4.
fn steps(words: &[&str], checks: bool) {
    let given = words
        .get(1)
        .map(|word| word.parse::<f64>().expect("an accuracy follows"));
    let (spheres, reach, accuracy) = match words[0] {
        "degree" => (centre(4000, 0.9), 0.1, None),
        "accuracy" => (centre(1000, 0.97), 0.029, Some(1e-3)),
        "rough" => (centre(1000, 0.9), 0.1, given),
        _ => (centre(10_000, 0.97), 0.029, given),
    };
    let (swing, count) = (
        Swing::new(&spheres, reach, 1e-3),
        if words[0] == "cell" { 60 } else { 200 },
    );
    let mut walk = Walk::new(&spheres, reach, 1e-2);
    let [builder, finer] = [1.0, 0.03].map(|share| {
        let mut builder = problem(spheres.clone());
        if words[0] == "cell" {
            builder = builder
                .periodic_cell([PACKING_SIDE; 3])
                .neutralising_background(true);
        }
        match accuracy {
            None => builder.degree(5).tolerance(1e-4 * share),
            Some(accuracy) => builder.accuracy(accuracy * share),
        }
    });
    let mut stepper = builder
        .clone()
        .build()
        .expect("the problem is valid")
        .stepper();
    let (mut times, mut errors, mut cold) = (Vec::new(), Vec::new(), Vec::new());
    for step in 0..count {
        let centers = match words[0] {
            "rough" => walk.next_centers(),
            _ => swing.centers(f64::from(step)),
        };
        let start = Instant::now();
        let solution = stepper
            .set_centers(centers.view())
            .and_then(|()| stepper.solve())
            .expect("the step solves");
        std::hint::black_box(solution.forces());
        times.push(start.elapsed().as_secs_f64());
        if std::env::var_os("REPORT").is_some() {
            eprintln!("{:#}", solution.report());
        }
        if checks && step % 10 == 9 {
            let (alone, start) = (placed(&builder, &centers), Instant::now());
            std::hint::black_box(run(alone).forces());
            cold.push(start.elapsed().as_secs_f64());
        }
        if checks && step % (2 * count / 5) == count / 5 - 1 {
            let exact = run(placed(&finer, &centers));
            errors.push(relative_error(solution.forces(), exact.forces()));
        }
    }
    let [mean, cold] = [times, cold].map(|times| times.iter().sum::<f64>() / times.len() as f64);
    let remarks = format!(
        "forces {:.1e} from a finer solve; a cold solve takes {:.1} steps",
        worst(errors),
        cold / mean
    );
    println!("{mean} {}", if checks { &remarks } else { "" });
}

fn main() {
    let words: Vec<String> = std::env::args().collect();
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(1)
        .use_current_thread();
    pool.build_global().expect("the pool starts");
    if let Some(kind) = words[1].strip_prefix("steps:") {
        return steps(&Vec::from_iter(kind.split(':')), words[2] == "1");
    }
    let case = case(&words[1]);
    // Short cases are repeated for a second.
    let start = Instant::now();
    let (mut solution, mut best) = case.timed();
    while start.elapsed().as_secs_f64() < 1.0 {
        drop(solution);
        let seconds;
        (solution, seconds) = case.timed();
        best = best.min(seconds);
    }
    if std::env::var_os("REPORT").is_some() {
        eprintln!("{:#}", solution.report());
    }
    println!(
        "{best} {}",
        if words[2] == "1" {
            case.error(&solution)
        } else {
            String::new()
        }
    );
}
