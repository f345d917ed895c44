//! Every pair of features works or is a typed error, as the manual's table says.

use crate::clusters::true_error;
use crate::features::{Case, FEATURES, Feature, check_gradient, pairs};
use crate::support::{on_fast_evaluators, solved};
use dielectric_spheres::{Error, Sphere};
use ndarray::Array2;

fn works(features: [Feature; 2]) -> bool {
    let (case, mut stepper) = (Case::new(features), None);
    let outcome = check_gradient(features, |time| {
        let (spheres, points) = case.at(time);
        let problem = case
            .settings
            .clone()
            .spheres(spheres.clone())
            .point_charges(points.clone())
            .build()?;
        let solution = if features.contains(&Feature::Stepper) {
            let stepper = stepper.get_or_insert_with(|| problem.stepper());
            stepper.set_centers(
                Array2::from(Vec::from_iter(spheres.iter().map(Sphere::center))).view(),
            )?;
            stepper.set_point_charges(points)?;
            stepper.solve()?
        } else {
            problem.solve()?
        };
        Ok((
            solution.energy(),
            case.power([solution.forces(), solution.point_charge_forces()], 0..),
        ))
    });
    match outcome {
        Ok(()) => true,
        Err(Error::Conflict { .. } | Error::OutOfRange { .. }) => false,
        Err(other) => panic!("{features:?}: {other}"),
    }
}

#[test]
fn every_pair_of_features_has_the_energy_for_a_potential_or_is_refused() {
    let outcomes = Vec::from_iter(pairs().map(|pair| (pair, works(pair))));
    let manual = include_str!("../../docs/combinations.md");
    let rows = manual.lines().filter(|line| line.starts_with("| ")).skip(1);
    let table =
        Vec::from_iter(rows.map(|row| Vec::from_iter(row.split('|').skip(2).map(str::trim))));
    for ([row, column], works) in outcomes {
        assert_eq!(
            table[row as usize][column as usize] == "✓",
            works,
            "{row:?} with {column:?}"
        );
    }
    assert!(table.len() > FEATURES.len(), "MPI has the last row");
}

/// Steps that are small enough to keep their lists, of so many spheres that the FMM and the mesh run, against a finer solve by itself.
fn check_kept_lists(features: [Feature; 2]) {
    let case = Case::tiled(features, 8);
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
    for (name, first) in on_fast_evaluators(&first) {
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
        let [.., last] = [0.0, 5e-4, 1e-3, 1.5e-3, 2e-3].map(&mut step);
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

#[test]
fn every_feature_keeps_its_lists_from_step_to_step() {
    FEATURES
        .map(|feature| [feature; 2])
        .into_iter()
        .for_each(check_kept_lists);
    check_kept_lists([Feature::Slab, Feature::Electrode]);
}

#[test]
#[ignore = "takes a minute"]
fn every_pair_of_features_keeps_its_lists_from_step_to_step() {
    pairs().for_each(check_kept_lists);
}
