//! The paper's iteration counts, and the bounds that explain them.

use crate::cases::{load, numbers};
use crate::counting::{Case, TOLERANCES};
use crate::geometries::{alternating_lattice, binary_lattice, lattice};
use crate::operators::{dense, single_layer};
use crate::support::{paper_error, solved};
use dielectric_spheres::fmm::{DirectSum, UniformFmm};
use dielectric_spheres::operators::{Formulation, ReducedSystem};
use dielectric_spheres::{DielectricProblem, Error, Solver, Sphere};
use ndarray::Array2;

const FORMULATIONS: [Formulation; 3] = [
    Formulation::Scaled,
    Formulation::Plain,
    Formulation::Symmetric,
];

fn builder(spheres: Vec<Sphere>) -> DielectricProblem {
    DielectricProblem::new()
        .spheres(spheres)
        .degree(5)
        .tolerance(1e-8)
}

/// The spheres of a run of `iterations.json`.
fn spheres_of(run: &str) -> Vec<Sphere> {
    let value: f64 = run.rsplit([' ', '=']).next().unwrap().parse().unwrap();
    let odd =
        |radius, permittivity| lattice(5, 2.5, [[1.0, 10.0, 1.0], [radius, permittivity, -1.0]]);
    match run.split(' ').next().unwrap() {
        "size" => alternating_lattice(value as usize, 2.5),
        "permittivity" => lattice(5, 2.5, [[1.0, value, 1.0], [1.0, value, -1.0]]),
        "radius" => odd(value, 10.0),
        "gap" => alternating_lattice(5, 2.0 + value),
        _ => odd(1.0, value),
    }
}

#[test]
fn counts_agree_with_the_reference_and_the_default_solve_is_close_behind() {
    for (run, methods) in load("iterations").as_object().unwrap() {
        let spheres = spheres_of(run);
        let case = Case::new(&spheres, 5).unwrap();
        for (method, expected) in methods.as_object().unwrap() {
            let scaled = method.ends_with("scaled");
            let expected = numbers(expected);
            let counts = case
                .count(method.starts_with("cg"), scaled, &TOLERANCES)
                .unwrap();
            assert_eq!(counts.len(), 4, "{run}, {method}");
            if !scaled && spheres[1].radius() <= 1e-3 {
                // Rounding decides the exact count here, so the reference only bounds it above.
                assert!(
                    counts[3] as f64 <= expected[3] + 2.0,
                    "{run}, {method}: {counts:?}"
                );
            } else {
                assert!(
                    counts
                        .iter()
                        .zip(expected)
                        .all(|(&a, b)| (a as f64 - b).abs() <= 1.0),
                    "{run}, {method}: {counts:?}"
                );
            }
        }
        let report = solved(builder(spheres)).report().clone();
        let scaled = numbers(
            &methods[if report.solver() == Solver::Cg {
                "cg_scaled"
            } else {
                "gmres_scaled"
            }],
        )[2];
        assert!(
            report.iterations() as f64 <= scaled + 3.0,
            "{run}: {} against {scaled}",
            report.iterations()
        );
    }
}

#[test]
fn iterations_depend_neither_on_the_number_of_spheres_nor_on_their_radii() {
    let count = |spheres| solved(builder(spheres)).report().iterations();
    let few = count(alternating_lattice(5, 2.5));
    let many = count(alternating_lattice(20, 2.5));
    assert!(many <= 14 && many <= few + 2, "{few} and {many}");
    let by_radius = [0.1, 1e-3, 1e-5, 1e-9]
        .map(|r| count(lattice(5, 2.5, [[1.0, 10.0, 1.0], [r, 10.0, -1.0]])));
    assert!(
        by_radius
            .iter()
            .all(|count| count.abs_diff(by_radius[0]) <= 1),
        "{by_radius:?}"
    );
}

/// Whether Gaussian elimination of a symmetric matrix meets only positive pivots.
fn is_positive_definite(mut a: Array2<f64>) -> bool {
    for k in 0..a.nrows() {
        if a[[k, k]] <= 0.0 {
            return false;
        }
        for i in k + 1..a.nrows() {
            let factor = a[[i, k]] / a[[k, k]];
            let row = a.row(k).to_owned();
            a.row_mut(i).scaled_add(-factor, &row);
        }
    }
    true
}

#[test]
fn dense_matrices_have_their_spectrum_in_the_stated_interval() {
    for (seed, ratios) in [
        [10.0; 6],
        [1.5, 80.0, 3.0, 1.0, 7.0, 500.0],
        [0.01, 0.5, 0.9, 0.1, 0.02, 0.3],
    ]
    .into_iter()
    .enumerate()
    {
        let layer = single_layer(6, 3, seed as u64);
        let spheres = layer
            .space()
            .sites()
            .iter()
            .zip(ratios)
            .map(|((center, r), ratio)| Sphere::dielectric(center, r, ratio));
        let spheres: Vec<Sphere> = spheres.collect();
        let responding: Vec<usize> = (0..layer.space().dimension())
            .filter(|k| k % 16 != 0)
            .collect();
        let holds = |matrix: &Array2<f64>, [low, high]: [f64; 2]| {
            let matrix = matrix
                .select(ndarray::Axis(0), &responding)
                .select(ndarray::Axis(1), &responding);
            let identity = Array2::eye(responding.len());
            is_positive_definite(&matrix - low * (1.0 - 1e-12) * &identity)
                && is_positive_definite(high * (1.0 + 1e-12) * &identity - &matrix)
        };
        for formulation in [Formulation::Scaled, Formulation::Symmetric] {
            let mut matrix =
                dense(&ReducedSystem::new(layer.clone(), &ratios, formulation).unwrap());
            let interval = builder(spheres.clone())
                .formulation(formulation)
                .build()
                .unwrap()
                .spectral_interval()
                .unwrap();
            assert!(
                holds(&matrix, interval) && !holds(&matrix, [interval[1] * 0.99, interval[1]]),
                "{formulation:?}, {ratios:?}"
            );
            if formulation == Formulation::Symmetric {
                // Without its mass factors, made symmetric again, it is the paper's reduced operator.
                matrix.indexed_iter_mut().for_each(|((i, j), a)| {
                    *a /= spheres[i / 16].radius() * spheres[j / 16].radius()
                });
                assert!(holds(
                    &matrix,
                    [
                        ratios.into_iter().fold(1.0, f64::min),
                        ratios.into_iter().fold(1.0, f64::max)
                    ]
                ));
            }
        }
    }
}

#[test]
fn the_iteration_bound_holds_and_is_the_same_for_any_number_of_spheres() {
    for (formulation, kappa) in FORMULATIONS
        .into_iter()
        .flat_map(|f| [0.05, 2.0, 30.0].map(|kappa| (f, kappa)))
    {
        let problem = |n| {
            builder(lattice(n, 1.5, [[1.0, kappa, 1.0], [0.5, kappa, -1.0]]))
                .formulation(formulation)
                .build()
                .unwrap()
        };
        let bound = problem(3).iteration_bound().unwrap();
        let [low, high] = problem(3).spectral_interval().unwrap();
        assert_eq!(problem(12).iteration_bound(), Some(bound));
        let report = problem(3).solve().unwrap().report().clone();
        assert!(
            report.iterations() <= bound,
            "{formulation:?}, {kappa}: {} against {bound}",
            report.iterations()
        );
        let [least, greatest] = report.extreme_eigenvalues().unwrap();
        assert!(
            low <= least && least < greatest && greatest <= high,
            "{formulation:?}, {kappa}"
        );
    }
    let conductor = builder(vec![Sphere::conductor([0.0; 3], 1.0)])
        .build()
        .unwrap();
    assert_eq!(
        (conductor.iteration_bound(), conductor.spectral_interval()),
        (None, None)
    );
}

#[test]
fn the_papers_formulations_meet_the_tolerance_and_refuse_what_they_cannot_do() {
    let small_radii = builder(lattice(4, 2.5, [[1.0, 10.0, 1.0], [1e-3, 10.0, -1.0]]));
    for base in [builder(binary_lattice(5)), small_radii] {
        let exact = solved(base.clone().tolerance(1e-13));
        for formulation in FORMULATIONS {
            let found = solved(base.clone().formulation(formulation));
            assert!(paper_error(&found, &exact) < 1e-8, "{formulation:?}");
            approx::assert_relative_eq!(
                found.relative_error(&exact).unwrap(),
                paper_error(&found, &exact),
                max_relative = 1e-9
            );
        }
    }
    let plain = builder(binary_lattice(2)).formulation(Formulation::Plain);
    assert!(matches!(
        plain.clone().solver(Solver::Cg).build(),
        Err(Error::Conflict { .. })
    ));
    assert!(
        plain
            .sphere(Sphere::conductor([99.0; 3], 1.0))
            .build()
            .is_err()
    );
}

#[test]
fn the_papers_fmm_is_exact_at_depth_one_and_converges_with_its_order() {
    let base = DielectricProblem::new()
        .spheres(binary_lattice(8))
        .degree(3)
        .tolerance(1e-12);
    let exact = solved(base.clone().evaluator(DirectSum::new()));
    let error = |evaluator| {
        solved(base.clone().evaluator(evaluator))
            .relative_error(&exact)
            .unwrap()
    };
    assert!(error(UniformFmm::new(0).depth(1)) < 1e-11);
    let [low, high] = [6, 16].map(|order| error(UniformFmm::new(order).depth(3)));
    assert!(low < 1e-2 && high < 1e-3 * low, "{low:e}, {high:e}");
    assert_eq!(
        error(UniformFmm::paper(3)),
        error(UniformFmm::new(6).depth(2))
    );
    for bad in [
        UniformFmm::new(300),
        UniformFmm::new(4).depth(21),
        UniformFmm::new(4).leaf_size(0),
    ] {
        assert!(base.clone().evaluator(bad).build().is_err());
    }
}

#[test]
fn the_discretisation_error_does_not_grow_with_the_number_of_spheres() {
    let errors = [3, 8].map(|n| {
        let [coarse, fine] = [3, 9].map(|degree| {
            solved(
                builder(alternating_lattice(n, 2.5))
                    .degree(degree)
                    .tolerance(1e-5),
            )
        });
        assert_eq!(
            coarse.charge_distance(&fine).unwrap(),
            fine.charge_distance(&coarse).unwrap()
        );
        coarse.charge_distance(&fine).unwrap() / fine.charge_norm()
    });
    assert!(errors[0] > 0.0 && errors[1] < 1.5 * errors[0], "{errors:?}");
    assert!(
        solved(builder(binary_lattice(2)))
            .charge_distance(&solved(builder(binary_lattice(3))))
            .is_err()
    );
}

#[test]
fn corrections_reach_the_slow_mode_of_an_endless_chain() {
    let bead = |i: u32| Sphere::dielectric([0.0, 0.0, 2.001 * f64::from(i)], 1.0, 300.0);
    let chain = DielectricProblem::new()
        .spheres((0..6).map(bead))
        .periodic_vectors(&[[0.0, 0.0, 6.0 * 2.001]])
        .uniform_field([0.0, 0.0, 1.0]);
    // An operator without the weak contacts needs 820.
    let iterations = solved(chain).report().iterations();
    assert!(iterations < 450, "{iterations}");
}
