//! Every pair of features works or is a typed error, as the manual's table says.

use crate::features::{Case, FEATURES, Feature, check_gradient, pairs};
use crate::support::solved;
use dielectric_spheres::{Alternating, DielectricProblem, Error, Item, Sphere};
use ndarray::{Array2, Axis, aview1};
use std::f64::consts::PI;

/// The cells of the first table after a `heading` of the manual's page, without the names of its rows and columns.
pub fn table(heading: &str) -> Vec<Vec<&'static str>> {
    let (_, rest) = include_str!("../../docs/combinations.md")
        .split_once(heading)
        .unwrap();
    let lines = rest
        .lines()
        .skip_while(|line| !line.starts_with('|'))
        .take_while(|line| line.starts_with('|'));
    lines
        .skip(2)
        .map(|row| row.split('|').skip(2).map(str::trim).collect())
        .collect()
}

pub fn works(features: [Feature; 2]) -> bool {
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
    let table = table("# Combining features");
    for ([row, column], works) in outcomes {
        assert_eq!(
            table[row as usize][column as usize] == "✓",
            works,
            "{row:?} with {column:?}"
        );
    }
    assert!(table.len() > FEATURES.len(), "MPI has the last row");
}

/// `E·α·E` for a unit field, by the second difference of the energy.
fn susceptibility(builder: &DielectricProblem, field: [f64; 3]) -> f64 {
    let energy =
        |sign: f64| solved(builder.clone().uniform_field(field.map(|own| sign * own))).energy();
    2.0 * energy(0.0) - energy(1.0) - energy(-1.0)
}

/// The number of rows of the second table.
pub const RESPONSES: usize = 6;

/// The problem for a cell of the second table, in `side²` copies. For an alternating field it has no net charges, and a uniform field.
pub fn responding(row: usize, feature: Feature, side: usize) -> DielectricProblem {
    let is_open = row != 1 || [Feature::Wire, Feature::Slab].contains(&feature);
    let case = Case::tiled(
        [feature, if is_open { feature } else { Feature::Cell }],
        side,
    );
    let (spheres, points) = case.at(0.0);
    let builder = case.settings.spheres(spheres).point_charges(points);
    let neutral = |_, own: Sphere| match own.potential() {
        Some(_) => own,
        None => own.with_charge(0.0),
    };
    match row {
        5 => builder.map_spheres(neutral).uniform_field([0.0, 0.0, 0.2]),
        _ => builder,
    }
}

/// A result of the second table, and what plain solves give for it.
fn response(row: usize, feature: Feature) -> Result<[f64; 2], Error> {
    let builder = responding(row, feature, 1);
    let (problem, field) = (builder.clone().build()?, [0.48, 0.6, 0.64]);
    let in_cell = || 1.0 + 4.0 * PI / (4.3 * 4.2 * 3.0) * susceptibility(&builder, field);
    let along = |tensor: Array2<f64>| tensor.dot(&aview1(&field)).dot(&aview1(&field));
    Ok(match row {
        0 => [
            along(problem.polarizability()?),
            susceptibility(&builder, field),
        ],
        1 => [along(problem.effective_permittivity()?), in_cell()],
        2 => {
            let whole = problem.capacitance_matrix()?.sum();
            let charge = |potential: f64| {
                let held = |_, own: Sphere| match own.is_conductor() {
                    true => Sphere::conductor(own.center(), own.radius()).with_potential(potential),
                    false => own,
                };
                solved(builder.clone().map_spheres(held))
                    .net_charges()
                    .iter()
                    .skip(2)
                    .sum::<f64>()
            };
            [whole, charge(1.0) - charge(0.0)]
        }
        4 => {
            let tensors = problem.spectrum(&[Alternating::new()])?;
            let found = along(tensors.index_axis(Axis(0), 0).map(|entry| entry.re));
            match feature {
                Feature::Cell => [found, in_cell()],
                _ => [found, susceptibility(&builder, field)],
            }
        }
        5 => [
            problem.solve_ac(&Alternating::new())?.forces()[[0, 1]],
            0.5 * problem.solve()?.forces()[[0, 1]],
        ],
        _ => {
            let solution = if feature == Feature::Stepper {
                problem.stepper().solve()?
            } else {
                problem.solve()?
            };
            let contacts = solution.contacts(0.5)?;
            let pair = contacts
                .pairs()
                .iter()
                .position(|pair| *pair == [0, 2].map(Item::Sphere))
                .unwrap();
            let normal = contacts.normals().row(pair).to_owned();
            let point = &aview1(&problem.spheres()[0].center()) + &normal;
            [
                contacts.fields()[[pair, 0]],
                solution
                    .field_at(point.insert_axis(Axis(0)).view())?
                    .row(0)
                    .dot(&normal),
            ]
        }
    })
}

#[test]
fn every_response_agrees_with_plain_solves_or_is_refused() {
    let table = table("## Responses");
    for (row, feature) in (0..RESPONSES).flat_map(|row| FEATURES.map(|feature| (row, feature))) {
        match response(row, feature) {
            Ok([found, plain]) => {
                assert!(
                    (found / plain - 1.0).abs() < 1e-5,
                    "row {row} with {feature:?}: {found}, {plain}"
                );
                assert_eq!(
                    table[row][feature as usize], "✓",
                    "row {row} with {feature:?}"
                );
            }
            Err(error) => {
                assert!(
                    matches!(error, Error::Conflict { .. } | Error::OutOfRange { .. }),
                    "{error}"
                );
                assert_ne!(
                    table[row][feature as usize], "✓",
                    "row {row} with {feature:?}: {error}"
                );
            }
        }
    }
}
