use crate::geometries::{binary_lattice, clustered};
use crate::support::{Random, charges, on_threads, paper_error, relative_error, seeded};
use crate::{residual, shapes};
use approx::assert_relative_eq;
use dielectric_spheres::fmm::*;
use dielectric_spheres::harmonics::{Basis, Rotation, SphericalHarmonics};
use dielectric_spheres::{DielectricProblem, Error, Problem, Solution, Solver, Sphere};
use proptest::prelude::*;
use std::f64::consts::PI;

fn solve(spheres: impl IntoIterator<Item = Sphere>, degree: usize, tolerance: f64) -> Solution {
    DielectricProblem::new()
        .spheres(spheres)
        .degree(degree)
        .tolerance(tolerance)
        .build()
        .unwrap()
        .solve()
        .unwrap()
}

#[test]
fn the_tolerance_holds_on_every_shape() {
    for (name, spheres) in shapes::all() {
        let builder = DielectricProblem::new().spheres(spheres).degree(3);
        let exact = builder
            .clone()
            .evaluator(DirectSum::new())
            .tolerance(1e-13)
            .build()
            .unwrap()
            .solve()
            .unwrap();
        for (tolerance, solver) in [
            (1e-2, Solver::Gmres),
            (1e-4, Solver::Cg),
            (1e-6, Solver::Cg),
            (1e-9, Solver::Gmres),
            (1e-12, Solver::Cg),
        ] {
            let found = builder
                .clone()
                .tolerance(tolerance)
                .solver(solver)
                .build()
                .unwrap()
                .solve()
                .unwrap();
            let error = paper_error(&found, &exact);
            assert!(
                error <= tolerance && found.report().residual() <= tolerance,
                "{name}: {error:e} at {tolerance:e}"
            );
            assert!(
                (found.energy() / exact.energy() - 1.0).abs() <= tolerance,
                "{name}: energy at {tolerance:e}"
            );
        }
    }
}

#[test]
fn direct_summation_confirms_the_tolerance_on_the_large_lattice() {
    let solution = solve(binary_lattice(32), 5, 1e-6);
    assert!(residual::sampled_residual(&solution, 1.0, 128) < 1e-6);
}

#[test]
fn no_sphere_one_sphere_and_no_charge_all_solve() {
    assert_eq!(solve([], 5, 1e-6).energy(), 0.0);
    assert_eq!(
        solve(
            binary_lattice(5)
                .into_iter()
                .map(|sphere| sphere.with_charge(0.0)),
            5,
            1e-6
        )
        .energy(),
        0.0
    );
    let alone = Sphere::dielectric([1.0, 2.0, 3.0], 2.0, 7.0).with_charge(3.0);
    let solution = DielectricProblem::new()
        .medium(4.0)
        .sphere(alone)
        .degree(2)
        .build()
        .unwrap()
        .solve()
        .unwrap();
    assert_relative_eq!(
        solution.energy(),
        9.0 / (2.0 * 4.0 * 2.0),
        max_relative = 1e-14
    );
    // ν = 4π (q / κ₀) / (4π r²) all over the sphere.
    assert_relative_eq!(
        solution.induced_charge(0)[0],
        (4.0 * PI).sqrt() * 3.0 / 16.0,
        max_relative = 1e-14
    );
    assert_eq!(
        (
            solution.induced_charge(0).len(),
            solution.induced_charge(1).len()
        ),
        (9, 0)
    );
    assert_eq!(solution.report().iterations(), 0);
}

#[test]
fn spheres_like_the_medium_obey_coulombs_law() {
    let spheres = binary_lattice(6);
    let mut expected = 0.0;
    for (i, a) in spheres.iter().enumerate() {
        expected += 0.5 / a.radius();
        expected += spheres[..i]
            .iter()
            .map(|b| a.charge() * b.charge() / shapes::distance(a.center(), b.center()))
            .sum::<f64>();
    }
    let plain = spheres
        .iter()
        .map(|s| Sphere::dielectric(s.center(), s.radius(), 1.0).with_charge(s.charge()));
    let solution = solve(plain, 5, 1e-10);
    assert_relative_eq!(solution.energy(), expected, max_relative = 1e-10);
    assert_eq!(solution.report().iterations(), 0);
}

#[test]
fn high_degrees_converge_along_both_directions_of_the_axis() {
    let pair = |z: f64| {
        [
            Sphere::dielectric([0.0; 3], 1.0, 10.0).with_charge(1.0),
            Sphere::dielectric([0.0, 0.0, z], 1.0, 10.0).with_charge(-1.0),
        ]
    };
    for (degree, z) in [(70, 2.1), (100, -2.1), (171, 2.1)] {
        assert_relative_eq!(
            solve(pair(z), degree, 1e-12).energy(),
            0.448_626_491_953_66,
            max_relative = 1e-10
        );
    }
}

#[test]
fn any_unit_of_length_or_charge_gives_the_same_digits() {
    let reference = solve(binary_lattice(5), 4, 1e-8);
    for (length, charge) in [
        (1e-9, 1.6e-19),
        (1e12, 3.0),
        (1e-100, 1e-120),
        (1e90, 1e120),
    ] {
        let scale = |s: Sphere| {
            Sphere::dielectric(
                s.center().map(|x| x * length),
                s.radius() * length,
                s.permittivity(),
            )
            .with_charge(s.charge() * charge)
        };
        let scaled = solve(binary_lattice(5).into_iter().map(scale), 4, 1e-8);
        assert_relative_eq!(
            scaled.energy() * length / charge / charge,
            reference.energy(),
            max_relative = 1e-9
        );
        let charges_back: Vec<f64> = charges(&scaled)
            .iter()
            .map(|nu| nu * length / charge * length)
            .collect();
        assert!(relative_error(&charges_back, &charges(&reference)) < 1e-8);
    }
}

#[test]
fn a_solve_has_the_same_bits_for_every_thread_count() {
    let run = || {
        let solution = solve(clustered(2500), 3, 1e-6);
        (solution.energy(), charges(&solution))
    };
    assert!(on_threads(1, run) == on_threads(3, run));
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn rotation_shift_and_reordering_change_nothing(seed: u64, count in 2_usize..90) {
        let random = &mut Random(seed);
        let balls = shapes::scattered(count, random, |r| r.uniform(0.3, 1.0), |r| r.vector(5.0));
        let spheres: Vec<Sphere> = balls.iter().map(|&(c, r)| {
            Sphere::dielectric(c, r, 10.0_f64.powf(random.uniform(-1.0, 2.0))).with_charge(random.uniform(-1.0, 1.0))
        }).collect();
        let turn = Rotation::about_axis(random.vector(1.0), random.uniform(0.0, 6.0)).unwrap();
        let moved = spheres.iter().rev().map(|s| s.clone().moved_to(turn.apply(s.center()).map(|x| x + 17.0)));
        let before = solve(spheres.clone(), 4, 1e-10);
let after = solve(moved, 4, 1e-10);
        prop_assert!((after.energy() / before.energy() - 1.0).abs() < 1e-10);
        let expected = SphericalHarmonics::new(4).unwrap().rotate(before.induced_charge(0), &turn).unwrap();
        prop_assert!(relative_error(after.induced_charge(count - 1), &expected) < 1e-8);
    }
}

#[test]
fn the_iteration_limit_is_an_error_that_carries_the_residual() {
    for n in [2, 6] {
        let problem = DielectricProblem::new()
            .spheres(binary_lattice(n))
            .degree(5)
            .tolerance(1e-10)
            .max_iterations(2)
            .build()
            .unwrap();
        assert!(
            matches!(problem.solve(), Err(Error::NotConverged { iterations: 2, residual, .. }) if residual > 1e-10)
        );
    }
}

#[test]
fn an_evaluator_from_another_crate_is_used_and_its_errors_come_through() {
    struct Failing;
    impl FarFieldEvaluator for Failing {
        fn plan(&self, _: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
            Ok(Box::new(Self))
        }
    }
    impl FarFieldPlan for Failing {
        fn evaluate(&self, _: &Request<'_>, _: &mut [f64]) -> Result<(), FarFieldError> {
            Err(FarFieldError::Custom("out of paper".into()))
        }
    }
    let problem = DielectricProblem::new()
        .spheres(binary_lattice(2))
        .evaluator(Failing)
        .build()
        .unwrap();
    assert_eq!(problem.solve().unwrap_err().to_string(), "out of paper");
}

#[test]
fn the_main_types_cross_threads() {
    fn check<T: Send + Sync + 'static>() -> usize {
        size_of::<T>()
    }
    assert!(
        check::<Problem>() + check::<Solution>() + check::<Error>() + check::<DielectricProblem>()
            > 0
    );
}
