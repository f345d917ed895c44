//! Tensors at many frequencies, against single solves and against what passivity demands.

use crate::alternating::{c, dimer, shapes};
use crate::clusters::cluster;
use crate::geometries::{alternating_lattice, heap};
use crate::support::{complex_error, on_fast_evaluators, worst};
use dielectric_spheres::{
    Alternating, Complex64, DielectricProblem, Error, Material, Problem, SolveOptions, Sphere,
};
use ndarray::{Array2, ArrayView2, Axis};
use std::f64::consts::PI;
use std::ops::ControlFlow;

/// The error that is promised: of the worst entry, over the geometric mean of its two diagonal entries.
fn entry_error(found: ArrayView2<'_, Complex64>, exact: ArrayView2<'_, Complex64>) -> f64 {
    worst(exact.indexed_iter().map(|((i, j), entry)| {
        (found[[i, j]] - entry).norm() / (exact[[i, i]] * exact[[j, j]]).norm().sqrt()
    }))
}

/// The total dipoles of three single solves, as columns.
fn by_solves(problem: &Problem, frequency: &Alternating) -> Array2<Complex64> {
    let mut tensor = Array2::zeros((3, 3));
    for (axis, mut column) in tensor.columns_mut().into_iter().enumerate() {
        let solution = problem.solve_ac(
            &frequency
                .clone()
                .uniform_field([0, 1, 2].map(|k| f64::from(k == axis))),
        );
        column.assign(&solution.unwrap().dipoles().sum_axis(Axis(0)));
    }
    tensor
}

#[test]
#[ignore = "slow"]
fn a_spectrum_agrees_with_single_solves_on_the_fast_evaluators() {
    let medium = c(2.0, 0.3);
    let plain = [
        c(2.5, 400.0),
        c(0.0, 0.0),
        c(-6.0, 0.3),
        c(f64::INFINITY, 0.0),
        c(9.0, 1.0),
    ]
    .map(Material::new);
    // The last two are no single homogeneous material, and take the other path.
    let layered =
        [c(40.0, 90.0), c(40.0, 60.0)].map(|core| Material::new(c(3.0, 0.1)).with_core(0.2, core));
    let frequencies = Vec::from_iter(
        plain
            .into_iter()
            .chain(layered)
            .map(|own| Alternating::new().medium(medium).material(own)),
    );
    let lattice = shapes(DielectricProblem::new().spheres(alternating_lattice(6, 2.4)));
    let cases = [
        (shapes(DielectricProblem::new().spheres(heap(200))), None),
        (lattice.clone(), None),
        (lattice.periodic_cell([14.6; 3]), Some(14.6_f64.powi(3))),
    ];
    for (number, (builder, volume)) in cases.into_iter().enumerate() {
        let builder = builder.degree(3);
        let plain = builder.clone().tolerance(1e-8).build().unwrap();
        let exact = Vec::from_iter(
            frequencies
                .iter()
                .map(|frequency| by_solves(&plain, frequency)),
        );
        for tolerance in [1e-3, 1e-6] {
            for (name, builder) in on_fast_evaluators(&builder.clone().tolerance(tolerance)) {
                let mut found = builder.build().unwrap().spectrum(&frequencies).unwrap();
                if let Some(volume) = volume {
                    found = (found / medium - Array2::<Complex64>::eye(3)) * (volume / (4.0 * PI));
                }
                let errors = Vec::from_iter(
                    found
                        .outer_iter()
                        .zip(&exact)
                        .map(|(found, exact)| entry_error(found, exact.view())),
                );
                assert!(
                    errors.iter().all(|&error| error < tolerance),
                    "case {number}, {name}: {errors:?} at {tolerance:e}"
                );
            }
        }
    }
}

#[test]
fn a_real_frequency_gives_the_steady_tensor() {
    let chain = [0.0, 2.5, 5.0].map(|z| Sphere::conductor([0.3 * z, 0.0, z], 1.0).with_charge(1.0));
    let wired = DielectricProblem::new()
        .medium(2.0)
        .spheres(chain)
        .map_spheres(|index, own| if index == 1 { own } else { own.in_group(0) });
    for builder in [wired, cluster(1, 0.1), dimer(0.3)] {
        let problem = builder.accuracy(1e-6).build().unwrap();
        let steady = problem.polarizability().unwrap().mapv(Complex64::from);
        assert!(complex_error(&problem.spectrum(&[Alternating::new()]).unwrap(), &steady) < 2e-6);
    }
}

#[test]
fn a_passive_material_never_shows_gain() {
    let problem = shapes(cluster(5, 0.05)).degree(6).build().unwrap();
    let count = problem.spheres().len();
    for loss in [1e-9, 1e-3, 1.0] {
        let metals = (0..24).map(|k| c(0.37 * f64::from(k) - 6.1, loss));
        let mixed = |own: Complex64| {
            Alternating::new().materials((0..count).map(|i| if i == 0 { c(3.0, 0.0) } else { own }))
        };
        let frequencies =
            Vec::from_iter(metals.flat_map(|own| [Alternating::new().material(own), mixed(own)]));
        for (k, tensor) in problem
            .spectrum(&frequencies)
            .unwrap()
            .outer_iter()
            .enumerate()
        {
            // The imaginary part is positive definite if its leading minors are positive.
            let a = tensor.mapv(|entry| entry.im);
            let minor = |[i, j]: [usize; 2]| a[[0, i]] * a[[1, j]] - a[[0, j]] * a[[1, i]];
            let determinant =
                a[[2, 0]] * minor([1, 2]) - a[[2, 1]] * minor([0, 2]) + a[[2, 2]] * minor([0, 1]);
            assert!(
                a[[0, 0]] > 0.0 && minor([0, 1]) > 0.0 && determinant > 0.0,
                "{loss:e}, frequency {k}: {a}"
            );
        }
    }
}

#[test]
fn each_frequency_meets_the_accuracy() {
    let frequencies = Vec::from_iter(
        (0..30).map(|k| Alternating::new().material(c(-1.2 - 0.25 * f64::from(k), 0.3))),
    );
    for builder in [
        dimer(0.04),
        shapes(cluster(4, 0.2)),
        shapes(cluster(7, 0.1)),
    ] {
        let spectrum = |accuracy: f64| {
            builder
                .clone()
                .accuracy(accuracy)
                .build()
                .unwrap()
                .spectrum(&frequencies)
                .unwrap()
        };
        let exact = spectrum(1e-6);
        for accuracy in [1e-2, 1e-4] {
            let error = worst(
                spectrum(accuracy)
                    .outer_iter()
                    .zip(exact.outer_iter())
                    .map(|(found, exact)| entry_error(found, exact)),
            );
            assert!(error < accuracy, "{error:e} at {accuracy:e}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn a_contact_that_converges_slowly_meets_the_accuracy_or_is_refused_with_its_error() {
    for (permittivity, accuracy) in [
        (1e6, 0.03),
        (1e4, 0.03),
        (1e3, 0.01),
        (300.0, 0.1),
        (100.0, 0.01),
    ] {
        let pair = [0.0, 2.0].map(|z| Sphere::dielectric([0.0, 0.0, z], 1.0, permittivity));
        let at = |accuracy| {
            DielectricProblem::new()
                .spheres(pair.clone())
                .accuracy(accuracy)
        };
        let exact = at(1e-6).build().unwrap().polarizability().unwrap()[[2, 2]];
        let error = |accuracy| {
            let tensors = at(accuracy).build()?.spectrum(&[Alternating::new()])?;
            Ok((tensors[[0, 2, 2]].re / exact - 1.0).abs())
        };
        match error(accuracy) {
            Ok(error) => assert!(error < accuracy, "{permittivity}: {error}"),
            Err(refusal @ Error::AlternatingAccuracyNotReached { estimate, .. }) => {
                assert!(refusal.to_string().contains("fixed degrees"), "{refusal}");
                // Without a resonance, twice the estimate is within reach, if it can be asked for.
                assert!(permittivity >= 1e3);
                let looser = 2.0 * estimate;
                assert!(
                    looser > 0.1 || error(looser).unwrap() < estimate,
                    "{permittivity}: {estimate}"
                );
            }
            Err(other) => panic!("{other}"),
        }
    }
}

#[test]
fn a_spectrum_can_be_empty_resonant_refused_or_cancelled() {
    let (problem, metal) = (
        dimer(1.0).degree(1).build().unwrap(),
        [Alternating::new().material(-28.0 / 12.5)],
    );
    assert_eq!(problem.spectrum(&[]).unwrap().dim(), (0, 3, 3));
    assert!(matches!(
        problem.spectrum(&metal),
        Err(Error::Resonance { .. })
    ));
    let wire = dimer(1.0)
        .periodic_vectors(&[[4.0, 0.0, 0.0]])
        .build()
        .unwrap();
    assert!(matches!(wire.spectrum(&metal), Err(Error::Conflict { .. })));
    let stop = SolveOptions::new().progress(|_| ControlFlow::Break(()));
    assert!(matches!(
        problem.spectrum_with(&metal, stop),
        Err(Error::Cancelled { .. })
    ));
}
