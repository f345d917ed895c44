use crate::support::{Random, relative_error};
use approx::assert_relative_eq;
use dielectric_spheres::krylov::{Cg, Gmres, KrylovError, Options, Step, cg, gmres};
use ndarray::{Array1, Array2, array};
use std::f64::consts::PI;
use std::ops::ControlFlow;

/// 3 on the diagonal, with `below` and `above` beside it.
fn banded(n: usize, below: f64, above: f64) -> Array2<f64> {
    Array2::from_shape_fn((n, n), |(i, j)| match i as isize - j as isize {
        0 => 3.0,
        1 => below,
        -1 => above,
        _ => 0.0,
    })
}

#[test]
fn both_methods_solve_and_find_the_extreme_eigenvalues() {
    let a = banded(12, -1.0, -1.0);
    let exact = Array1::from(Random(3).values(12));
    let b = a.dot(&exact).to_vec();
    for solve in [cg, gmres] {
        let mut x = vec![0.0; 12];
        let record = solve(&a, &b, &mut x, Options::new(1e-13)).unwrap();
        assert!(relative_error(&x, &exact) < 1e-12);
        assert_eq!(record.history()[0], 1.0);
        assert!(record.residual() <= 1e-13 && record.iterations() <= 13);
        let [low, high] = record.extreme_eigenvalues().unwrap();
        assert_relative_eq!(low, 3.0 - 2.0 * (PI / 13.0).cos(), max_relative = 1e-9);
        assert_relative_eq!(high, 3.0 + 2.0 * (PI / 13.0).cos(), max_relative = 1e-9);
        assert_eq!(
            solve(&a, &b, &mut x, Options::new(1e-12))
                .unwrap()
                .iterations(),
            0
        );
    }
}

#[test]
fn gmres_restarts_on_a_nonsymmetric_matrix_in_any_memory_order() {
    let a = banded(200, -1.5, 0.7);
    let exact = Array1::from(Random(4).values(200));
    let mut x = vec![1.0; 200];
    let record = gmres(
        &a.t(),
        &a.t().dot(&exact).to_vec(),
        &mut x,
        Options::new(1e-11).restart(4),
    )
    .unwrap();
    assert!(record.iterations() > 4 && relative_error(&x, &exact) < 1e-10);
    assert!(record.history().is_sorted_by(|a, b| *b <= a * 1.001));
}

#[test]
fn single_precision_works() {
    let a = array![[4.0_f32, 1.0], [1.0, 3.0]];
    for solve in [cg, gmres] {
        let mut x = [0.0; 2];
        solve(&a, &[6.0, 7.0], &mut x, Options::new(1e-6)).unwrap();
        assert!((x[0] - 1.0).abs() < 1e-5 && (x[1] - 2.0).abs() < 1e-5);
    }
}

#[test]
fn a_callback_sees_the_iterate_and_can_stop() {
    let a = banded(50, -1.0, -1.0);
    let b = Random(5).values(50);
    for use_cg in [true, false] {
        let (mut x, mut seen) = (vec![0.0; 50], Vec::new());
        let callback = |step: &Step<'_>| {
            seen = step.iterate();
            let residual = relative_error(&a.dot(&Array1::from(seen.clone())), &b);
            assert_relative_eq!(residual, step.residual(), max_relative = 1e-10);
            if step.iteration() == 3 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        let result = if use_cg {
            Cg::new().solve_with(&a, &b, &mut x, Options::new(1e-12), callback)
        } else {
            Gmres::new().solve_with(&a, &b, &mut x, Options::new(1e-12), callback)
        };
        assert!(matches!(
            result,
            Err(KrylovError::Stopped { iterations: 3, .. })
        ));
        assert_eq!(x, seen);
    }
}

#[test]
fn failures_are_typed() {
    let options = Options::new(1e-10);
    let a = banded(30, -1.0, -1.0);
    for solve in [cg, gmres] {
        let run =
            |a, b: &[f64], options| solve(a, b, &mut vec![0.0; b.len()], options).unwrap_err();
        let limited = run(&a, &[1.0; 30], options.max_iterations(2));
        assert!(
            matches!(limited, KrylovError::NotConverged { iterations: 2, residual, .. } if residual > 1e-3)
        );
        assert!(matches!(
            run(&a, &[1.0; 3], options),
            KrylovError::Length { .. }
        ));
        assert!(matches!(
            run(&a, &[f64::NAN; 30], options),
            KrylovError::OutOfRange { .. }
        ));
        assert!(matches!(
            run(&a, &[1e-200; 30], options),
            KrylovError::OutOfRange { .. }
        ));
        assert!(matches!(
            run(&a, &[1.0; 30], Options::new(-1.0)),
            KrylovError::OutOfRange { .. }
        ));
    }
    let indefinite = cg(
        &array![[1.0, 0.0], [0.0, -2.0]],
        &[1.0, 1.0],
        &mut [0.0; 2],
        options,
    );
    assert!(matches!(indefinite, Err(KrylovError::Breakdown { .. })));
    let singular = gmres(
        &array![[1.0, 0.0], [0.0, 0.0]],
        &[0.0, 1.0],
        &mut [0.0; 2],
        options,
    );
    assert!(matches!(singular, Err(KrylovError::Breakdown { .. })));
    let oblong = gmres(&Array2::ones((2, 3)), &[0.0, 1.0], &mut [0.0; 2], options);
    assert!(matches!(oblong, Err(KrylovError::Operator(_))));
}

#[test]
fn a_residual_whose_square_underflows_is_not_taken_for_zero() {
    let (a, size) = (banded(40, -1.0, -1.0), 1e-154);
    let b = Array1::from_shape_fn(40, |i| (i as f64).cos());
    let small = (&b * size).to_vec();
    for solve in [cg, gmres] {
        let mut x = vec![0.0; 40];
        solve(&a, &small, &mut x, Options::new(1e-13)).unwrap();
        let residual = &b - a.dot(&(Array1::from(x) / size));
        assert!(residual.dot(&residual) < 1e-26 * b.dot(&b), "{residual}");
    }

    let (mut x, mut seen) = (vec![0.0; 40], Vec::new());
    let watch = |step: &Step<'_>| {
        seen = step.iterate();
        ControlFlow::Continue(())
    };
    Cg::new()
        .solve_with(&a, &small, &mut x, Options::new(1e-13), watch)
        .unwrap();
    assert_eq!(seen, x);
}

#[test]
fn a_solution_whose_square_underflows_is_not_taken_for_zero() {
    let a = array![[4e15_f32, 1e15], [1e15, 3e15]];
    for solve in [cg, gmres] {
        let mut x = [0.0; 2];
        solve(&a, &[6e-13, 7e-13], &mut x, Options::new(1e-5)).unwrap();
        assert!((x[0] / 1e-28 - 1.0).abs() < 1e-4 && (x[1] / 1e-28 - 2.0).abs() < 1e-4);
    }
}
