//! Under `ulimit -v`, a real process solves or gives the typed error, and never aborts. This program starts itself as that process.

#![cfg(target_os = "linux")]

use dielectric_spheres::{DielectricProblem, Error, Problem, Solver, Sphere};
use ndarray::Array2;
use std::process::Command;

/// The variable that tells the child what to solve.
const WORK: &str = "DIELECTRIC_CHILD_WORK";

fn lattice(side: usize, spacing: f64) -> DielectricProblem {
    let sphere = |i: usize| {
        let center = [i % side, i / side % side, i / side / side].map(|k| spacing * k as f64);
        Sphere::dielectric(center, 1.0, 4.0).with_charge((i as f64).sin())
    };
    DielectricProblem::new().spheres((0..side.pow(3)).map(sphere))
}

fn steps(problem: Problem) -> Result<(), Error> {
    let homes = Array2::from_shape_fn((problem.spheres().len(), 3), |(i, k)| {
        problem.spheres()[i].center()[k]
    });
    let mut stepper = problem.stepper();
    for step in 0..9 {
        stepper.set_centers((&homes * (1.0 + 1e-4 * f64::from(step))).view())?;
        stepper.solve()?;
        println!("step {step}");
    }
    Ok(())
}

#[test]
#[ignore = "the other tests run it, as their child"]
fn child() {
    let outcome = match std::env::var(WORK).unwrap_or_default().as_str() {
        "degree" => lattice(14, 4.0)
            .degree(14)
            .tolerance(1e-2)
            .solver(Solver::Gmres)
            .build()
            .and_then(|own| own.solve()?.try_forces().map(drop)),
        "accuracy" => lattice(12, 2.0)
            .accuracy(1e-2)
            .build()
            .and_then(|own| own.solve().map(drop)),
        _ => lattice(12, 4.0)
            .degree(12)
            .tolerance(1e-2)
            .build()
            .and_then(steps),
    };
    match outcome {
        Ok(()) => println!("solved"),
        Err(Error::TooLarge { .. }) => println!("too large"),
        Err(other) => panic!("{other}"),
    }
}

/// What the child prints with so many megabytes of address space.
fn limited(work: &str, megabytes: u32) -> String {
    let output = Command::new("sh")
        .args([
            "-c",
            "ulimit -v $1 && exec \"$0\" child --exact --ignored --nocapture",
        ])
        .arg(std::env::current_exe().unwrap())
        .arg((1024 * megabytes).to_string())
        .env(WORK, work)
        .env("RAYON_NUM_THREADS", "2")
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{work} in {megabytes} MB: {}",
        String::from_utf8_lossy(&output.stderr)
    );
    String::from_utf8(output.stdout).unwrap()
}

/// What the child prints at rising limits, up to the second at which it solves.
fn until_solved(work: &str) -> Vec<String> {
    let (mut outputs, mut megabytes) = (Vec::<String>::new(), 64);
    while outputs
        .iter()
        .filter(|output| output.contains("solved"))
        .count()
        < 2
    {
        assert!(megabytes < 2000, "{work} is never solved");
        outputs.push(limited(work, megabytes));
        megabytes += megabytes / 8;
    }
    assert!(outputs[0].contains("too large"));
    outputs
}

#[test]
fn a_solve_ends_with_its_result_or_the_typed_error() {
    for work in ["degree", "accuracy"] {
        assert!(
            until_solved(work)
                .iter()
                .all(|output| output.contains("solved") != output.contains("too large"))
        );
    }
}

#[test]
fn a_stepper_does_not_count_its_own_history_as_taken() {
    // The second step is the first that asks for room for a history. Whatever passes that must go on to the end.
    assert!(
        until_solved("steps")
            .iter()
            .all(|output| output.contains("step 1") == output.contains("solved"))
    );
}
