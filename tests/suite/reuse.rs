//! Solving again: shared plans, guesses, progress and cancellation.

use crate::geometries::binary_lattice;
use crate::shapes::everything;
use crate::support::{Random, relative_error, solved};
use dielectric_spheres::fmm::*;
use dielectric_spheres::harmonics::Rotation;
use dielectric_spheres::{DielectricProblem, Error, SolveOptions, Sphere};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering};

#[test]
fn a_capacitance_matrix_needs_one_plan_and_is_symmetric() {
    static PLANS: AtomicUsize = AtomicUsize::new(0);
    struct Counting;
    impl FarFieldEvaluator for Counting {
        fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
            PLANS.fetch_add(1, Ordering::Relaxed);
            Fmm::new().plan(geometry)
        }
    }
    let spheres = [
        Sphere::conductor([0.0; 3], 1.0),
        Sphere::conductor([3.0, 0.0, 4.0], 2.0),
        Sphere::dielectric([0.0, 3.0, 1.0], 1.0, 6.0),
    ];
    let problem = DielectricProblem::new()
        .spheres(spheres)
        .evaluator(Counting)
        .degree(12)
        .tolerance(1e-11)
        .build()
        .unwrap();
    let columns = [0, 1].map(|live| {
        let hold = |i, sphere: Sphere| {
            if i < 2 {
                sphere.with_potential(f64::from(i == live))
            } else {
                sphere
            }
        };
        solved(problem.to_builder().map_spheres(hold))
            .net_charges()
            .to_owned()
    });
    approx::assert_relative_eq!(columns[0][1], columns[1][0], max_relative = 1e-10);
    assert!(columns[0][0] > 1.0 && columns[0][1] < 0.0 && columns[0][2] == 0.0);
    assert_eq!(PLANS.load(Ordering::Relaxed), 1);
    let collide = |i, sphere: Sphere| {
        if i == 1 {
            sphere.moved_to([1.0; 3])
        } else {
            sphere
        }
    };
    assert!(matches!(
        problem.to_builder().map_spheres(collide).build(),
        Err(Error::Overlap { .. })
    ));
}

#[test]
fn a_guess_changes_the_time_and_never_the_answer() {
    for count in [14, 150] {
        let before = solved(everything(count, 8).degree(4).tolerance(1e-7));
        let random = &mut Random(2);
        let mut step = |_, sphere: Sphere| {
            let center = crate::forces::along(sphere.center(), random.vector(1.0), 1e-4);
            sphere
                .moved_to(center)
                .rotated(&Rotation::about_axis(random.vector(1.0), 1e-4).unwrap())
        };
        let problem = before
            .problem()
            .to_builder()
            .map_spheres(&mut step)
            .build()
            .unwrap();
        let cold = problem.solve().unwrap();
        let exact = solved(problem.to_builder().tolerance(1e-12));
        let wild = solved(everything(count, 9).uniform_field([1e30; 3]).degree(7));
        for guess in [&before, &wild, &solved(everything(3, 1).degree(1)), &exact] {
            let warm = problem.solve_from(guess).unwrap();
            assert!(
                warm.relative_error(&exact).unwrap() < 1e-7
                    && relative_error(warm.forces(), exact.forces()) < 1e-7
            );
        }
        let iterations = |guess| problem.solve_from(guess).unwrap().report().iterations();
        assert!(
            3 * iterations(&before) <= 2 * cold.report().iterations() && iterations(&exact) <= 1
        );
    }
}

#[test]
fn the_callback_sees_every_iteration_and_can_cancel() {
    let problem = DielectricProblem::new()
        .spheres(binary_lattice(6))
        .degree(3)
        .tolerance(1e-8)
        .build()
        .unwrap();
    let mut seen = Vec::new();
    let watch = SolveOptions::new().progress(|progress| {
        seen.push((progress.iterations(), progress.residual()));
        ControlFlow::Continue(())
    });
    let iterations = problem.solve_with(watch).unwrap().report().iterations();
    assert!(seen.iter().map(|step| step.0).eq(0..=iterations) && seen[iterations].1 < 1e-8);
    for last in [0, 1, iterations - 1] {
        let stop = SolveOptions::new().progress(|progress| {
            if progress.iterations() == last {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        });
        assert!(
            matches!(problem.solve_with(stop), Err(Error::Cancelled { iterations, .. }) if iterations == last)
        );
    }
}
