//! Every pair of features through the mesh and through the FMM, on so many spheres that those evaluators run.

use crate::clusters::true_error;
use crate::combinations::{RESPONSES, responding, table, works};
use crate::features::{Case, FEATURES, Feature, pairs};
use crate::support::{on_fast_evaluators, relative_error, solved};
use dielectric_spheres::fmm::Fmm;
use dielectric_spheres::{Alternating, Complex64, DielectricProblem, Error, Sphere};
use ndarray::Array2;

/// The number of copies of a case along each side, which gives 256 spheres.
const SIDE: usize = 8;

/// A solve, and steps that are small enough to keep their lists, against a finer solve by itself.
fn check_kept_lists(features: [Feature; 2]) {
    let case = Case::tiled(features, SIDE);
    let at = |time: f64, error: f64| {
        let (spheres, points) = case.at(time);
        let bodies = case.settings.clone().spheres(spheres).point_charges(points);
        let own = bodies.build()?.to_builder().tolerance(0.1 * error);
        Ok::<_, Error>(if features.contains(&Feature::Accuracy) {
            own.accuracy(100.0 * error)
        } else {
            own.tolerance(error)
        })
    };
    let Ok(first) = at(0.0, 1e-4) else {
        return assert!(!works(features), "{features:?}");
    };
    let exact = solved(at(2e-3, 5e-6).unwrap());
    // The mesh hands those to the FMM.
    let has_unlike_walls = [Feature::Electrode, Feature::Substrate]
        .iter()
        .all(|wall| features.contains(wall));
    let colds = on_fast_evaluators(&at(2e-3, 1e-4).unwrap());
    for ((name, first), (_, cold)) in on_fast_evaluators(&first).into_iter().zip(colds) {
        let mut stepper = first.build().unwrap().stepper();
        let mut step = |time: f64| {
            let (spheres, points) = case.at(time);
            stepper
                .set_centers(
                    Array2::from(Vec::from_iter(spheres.iter().map(Sphere::center))).view(),
                )
                .unwrap();
            stepper.set_point_charges(points).unwrap();
            stepper.solve().unwrap()
        };
        let [.., stepped] = [0.0, 5e-4, 1e-3, 1.5e-3, 2e-3].map(&mut step);
        for last in [stepped, solved(cold)] {
            assert!(
                last.report()
                    .evaluators()
                    .contains(if has_unlike_walls { &"fmm" } else { &name }),
                "{features:?} did not reach the {name}"
            );
            let error = true_error(&last, &exact);
            assert!(
                error < last.error_estimate().map_or(1e-4, |_| 1e-2),
                "{features:?}, {name}: {error:e}"
            );
        }
    }
}

#[test]
fn every_feature_keeps_its_lists_from_step_to_step() {
    FEATURES
        .map(|feature| [feature; 2])
        .into_iter()
        .for_each(check_kept_lists);
    check_kept_lists([Feature::Slab, Feature::Electrode]);
}

#[test]
#[ignore = "slow"]
fn every_pair_of_features_keeps_its_lists_from_step_to_step() {
    pairs().for_each(check_kept_lists);
}

/// The numbers of a row of the manual's table of responses. The alternating ones have loss.
fn response(row: usize, feature: Feature, builder: DielectricProblem) -> Vec<f64> {
    // Each conductor takes a solve for the capacitances, so only those of the first copy remain.
    let few = |index, own: Sphere| match row == 2 && index >= 4 && own.is_conductor() {
        true => Sphere::dielectric(own.center(), own.radius(), 20.0),
        false => own,
    };
    let problem = builder.map_spheres(few).build().unwrap();
    let lossy = |loss: f64| Alternating::new().material(Complex64::new(5.0, loss));
    // A dielectric wall needs a medium without loss.
    let loss = f64::from(feature != Feature::Substrate);
    let mixed = Alternating::new().medium(Complex64::new(1.0, loss));
    let parts = |own: &Complex64| [own.re, own.im];
    match row {
        0 => problem.polarizability().unwrap().into_iter().collect(),
        1 => problem
            .effective_permittivity()
            .unwrap()
            .into_iter()
            .collect(),
        2 => problem.capacitance_matrix().unwrap().into_iter().collect(),
        3 => {
            let contacts = problem.solve().unwrap().contacts(0.5).unwrap();
            contacts.fields().iter().copied().collect()
        }
        4 => {
            // Two frequencies share a Lanczos process, unless conductors are connected.
            let frequencies = [mixed, lossy(1.0), lossy(4.0)];
            let tensors =
                problem.spectrum(&frequencies[..if feature == Feature::Groups { 1 } else { 3 }]);
            tensors.unwrap().iter().flat_map(parts).collect()
        }
        _ => {
            let found = problem.solve_ac(&mixed).unwrap();
            found.forces().iter().copied().collect()
        }
    }
}

#[test]
#[ignore = "slow"]
fn every_response_with_every_feature_agrees_with_a_finer_solve() {
    let table = table("## Responses");
    for (row, feature) in (0..RESPONSES).flat_map(|row| FEATURES.map(|feature| (row, feature))) {
        if table[row][feature as usize] != "✓" {
            continue;
        }
        let builder = responding(row, feature, SIDE).build().unwrap().to_builder();
        let (builder, allowed) = match feature {
            Feature::Accuracy => (builder.accuracy(1e-3).tolerance(1e-4), 1e-3),
            _ => (builder.tolerance(1e-6), 1e-6),
        };
        let exact = response(
            row,
            feature,
            builder.clone().tolerance(1e-8).evaluator(Fmm::new()),
        );
        for (name, builder) in on_fast_evaluators(&builder) {
            let error = relative_error(&response(row, feature, builder), &exact);
            assert!(
                error < allowed,
                "row {row} with {feature:?}, {name}: {error:e}"
            );
        }
    }
}
