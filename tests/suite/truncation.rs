//! The estimate of a fixed degree's error, against the true error.

use crate::support::{relative_error, solved, worst};
use dielectric_spheres::{DielectricProblem, Sphere};

fn body(center: [f64; 3], radius: f64, permittivity: f64) -> Sphere {
    if permittivity.is_finite() {
        Sphere::dielectric(center, radius, permittivity)
    } else {
        Sphere::conductor(center, radius)
    }
}

fn lattice(radius: f64, permittivity: f64) -> DielectricProblem {
    DielectricProblem::new()
        .sphere(body([0.0; 3], radius, permittivity))
        .periodic_cell([1.0; 3])
        .uniform_field([0.0, 0.0, 1.0])
}

/// Spheres on a cubic grid, each moved by up to `jitter` along each axis by a fixed sequence.
fn cluster(side: usize, spacing: f64, jitter: f64, permittivity: f64) -> DielectricProblem {
    let sphere = |i: usize| {
        let place = [i % side, i / side % side, i / side / side];
        let shift = |k: usize| jitter * (((3 * i + k) as f64).powi(2) * 12.9898).sin();
        let center = [0, 1, 2].map(|k| spacing * place[k] as f64 + shift(k));
        body(center, 1.0, permittivity).with_charge([1.0, -1.0][place.iter().sum::<usize>() % 2])
    };
    DielectricProblem::new().spheres((0..side.pow(3)).map(sphere))
}

/// Each problem with its name, and whether it has forces.
fn cases() -> Vec<(String, DielectricProblem, bool)> {
    let mut cases = Vec::new();
    for kappa in [0.1, 4.0, f64::INFINITY] {
        for (gap, radius) in [0.05, 0.3, 1.0, 7.0]
            .into_iter()
            .flat_map(|gap| [(gap, 1.0), (gap, 4.0)])
        {
            for (charges, field) in [([1.0, -1.0], 0.0), ([1.0, 0.0], 0.0), ([0.0, 0.0], 1.0)] {
                let problem = DielectricProblem::new()
                    .sphere(body([0.0; 3], 1.0, kappa).with_charge(charges[0]))
                    .sphere(
                        body([0.0, 0.0, 1.0 + gap + radius], radius, kappa).with_charge(charges[1]),
                    )
                    .uniform_field([0.3 * field, 0.0, field]);
                cases.push((
                    format!("pair {kappa} {gap} {radius} {charges:?}"),
                    problem,
                    true,
                ));
            }
        }
        for radius in [0.3, 0.45, 0.49] {
            cases.push((
                format!("lattice {kappa} {radius}"),
                lattice(radius, kappa),
                false,
            ));
        }
        let crystal = cluster(2, 2.5, 0.0, kappa).periodic_cell([5.0; 3]);
        cases.push((format!("crystal {kappa}"), crystal, false));
        cases.push((
            format!("cluster {kappa}"),
            cluster(3, 2.8, 0.35, kappa),
            true,
        ));
    }
    cases
}

#[test]
fn the_estimate_is_near_the_true_error() {
    let mut ratios = Vec::new();
    for (name, problem, has_forces) in cases() {
        let exact = solved(problem.clone().accuracy(1e-7));
        for degree in [0, 1, 2, 3, 4, 5, 8] {
            let fixed = solved(problem.clone().degree(degree).tolerance(1e-9));
            let mut error = (fixed.interaction_energy() / exact.interaction_energy() - 1.0).abs();
            if has_forces {
                error = worst([error, relative_error(fixed.forces(), exact.forces())]);
            }
            let estimate = fixed.report().truncation().unwrap();
            assert!(
                error < 0.03 || fixed.report().is_underresolved(),
                "{name}, degree {degree}"
            );
            assert!(
                worst([error, estimate]).is_finite(),
                "{name}, degree {degree}"
            );
            if error.max(estimate) > 1e-5 {
                ratios.push((estimate / error.min(1.0), error));
            }
        }
    }
    ratios.sort_by(|a, b| a.0.total_cmp(&b.0));
    let n = ratios.len();
    let [least, low, median, high, most] =
        [0, n / 20, n / 2, n - 1 - n / 20, n - 1].map(|k| ratios[k].0);
    println!("{n} solves: {least:.2}, {low:.2}, {median:.2}, {high:.2}, {most:.2}");
    assert!(least > 0.125 && low > 0.5 && high < 15.0 && most < 300.0);
    assert!(ratios.iter().all(|case| case.1 < 0.01 || case.0 < 11.0));
}

#[test]
fn symmetry_hides_no_error_and_distance_makes_none() {
    let warns = |problem: DielectricProblem, degree| {
        solved(problem.degree(degree)).report().is_underresolved()
    };
    assert!((0..=6).all(|degree| warns(lattice(0.499, f64::INFINITY), degree)));
    assert!((1..=6).all(|degree| !warns(lattice(0.2, 4.0), degree)));
    let far = [(0.0, 1.0), (9.0, -1.0)].map(|(z, q)| body([0.0, 0.0, z], 1.0, 4.0).with_charge(q));
    assert!((0..=4).all(|degree| !warns(DielectricProblem::new().spheres(far.clone()), degree)));
    assert!(
        (2..=5).all(|degree| !warns(cluster(2, 3.0, 0.0, 10.0).periodic_cell([6.0; 3]), degree))
    );
}

#[test]
fn a_finite_crystal_warns_only_where_its_degree_is_too_low() {
    let crystal = DielectricProblem::new().spheres(crate::geometries::binary_lattice(6));
    let exact = solved(crystal.clone().accuracy(1e-5));
    for degree in 2..=6 {
        let fixed = solved(crystal.clone().degree(degree));
        let error = relative_error(fixed.forces(), exact.forces());
        assert_eq!(
            fixed.report().is_underresolved(),
            error > 0.01,
            "degree {degree}: {error:e}, {:?}",
            fixed.report().truncation()
        );
    }
}
