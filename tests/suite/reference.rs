//! Against values computed outside this project.

use crate::cases::{builder, list, load, numbers, vector};
use crate::shapes::distance;
use crate::support::{Random, on_fast_evaluators, relative_error, solved};
use dielectric_spheres::fmm::{DirectSum, Fmm, Mesh};
use dielectric_spheres::{Error, Solution, Solver};
use ndarray::{Array2, arr2};
use serde_json::{Value, json};

/// Checks the energy, and the induced charge of the spheres that the case lists.
fn check_charge(case: &Value, solution: &Solution, tolerance: f64) {
    let name = &case["name"];
    let expected = &case["expected"];
    let energy = expected["energy"].as_f64().unwrap();
    assert!(
        (solution.energy() - energy).abs() <= tolerance * energy.abs(),
        "{name}: energy at {tolerance:e}"
    );

    let spheres = solution.problem().spheres();
    let square = |i: usize, charge: &mut dyn Iterator<Item = f64>| {
        charge
            .enumerate()
            .map(|(k, nu)| spheres[i].radius().powi(3) / k.isqrt().max(1) as f64 * nu * nu)
            .collect::<Vec<_>>()
    };
    let size: f64 = (0..spheres.len())
        .map(|i| {
            square(i, &mut solution.induced_charge(i).iter().copied())[1..]
                .iter()
                .sum::<f64>()
        })
        .sum();
    let mut error = 0.0;
    for (index, charge) in expected["induced_charge"].as_object().unwrap() {
        let i = index.parse().unwrap();
        let charge = numbers(charge);
        let found = solution.induced_charge(i);
        assert_eq!(found.len(), charge.len());
        assert!(
            (found[0] - charge[0]).abs() <= tolerance * charge[0].abs() + 1e-13,
            "{name}: net charge"
        );
        error += square(i, &mut found.iter().zip(&charge).map(|(a, b)| a - b))[1..]
            .iter()
            .sum::<f64>();
    }
    assert!(
        error.sqrt() <= tolerance * size.sqrt() + 1e-14,
        "{name}: charge at {tolerance:e}"
    );
}

#[test]
fn charged_spheres_with_each_evaluator_solver_and_tolerance() {
    for case in list(&load("charged")) {
        for builder in [
            builder(case).evaluator(Fmm::new()),
            builder(case).evaluator(Mesh::new()),
            builder(case).evaluator(DirectSum::new()),
        ] {
            for (solver, tolerance) in [Solver::Cg, Solver::Gmres]
                .into_iter()
                .flat_map(|s| [1e-4, 1e-7, 1e-10].map(|t| (s, t)))
            {
                match builder.clone().solver(solver).tolerance(tolerance).build() {
                    Ok(problem) => check_charge(case, &problem.solve().unwrap(), tolerance),
                    Err(Error::MixedContrasts { .. }) => assert!(
                        solver == Solver::Cg && case["name"].as_str().unwrap().contains("below")
                    ),
                    Err(error) => panic!("{error}"),
                }
            }
        }
    }
}

/// Checks every listed quantity to `limit`, relative to its 2-norm.
pub fn check_results(case: &Value, solution: &Solution, limit: f64) {
    let probes = numbers(&case["probes"]);
    let probes = Array2::from_shape_vec((probes.len() / 3, 3), probes).unwrap();
    for (quantity, expected) in case["expected"].as_object().unwrap() {
        let found: Vec<f64> = match quantity.as_str() {
            "energy" => vec![solution.energy()],
            "forces" => solution.forces().iter().copied().collect(),
            "first_force" => solution.forces().row(0).to_vec(),
            "torques" => solution.torques().iter().copied().collect(),
            "dipoles" => solution.dipoles().iter().copied().collect(),
            "point_charge_forces" => solution.point_charge_forces().iter().copied().collect(),
            "potential" => solution.potential_at(probes.view()).unwrap().to_vec(),
            "field" => solution
                .field_at(probes.view())
                .unwrap()
                .into_iter()
                .collect(),
            _ => continue,
        };
        let expected = numbers(expected);
        let vanishes = |values: &[f64]| values.iter().all(|value| value.abs() < 1e-11);
        let error = relative_error(&found, &expected);
        assert!(
            error <= limit || (vanishes(&found) && vanishes(&expected)),
            "{}: {quantity} is off by {error:e}",
            case["name"]
        );
    }
}

#[test]
fn every_quantity_with_every_kind_of_source() {
    for case in [load("charged"), load("sources")].iter().flat_map(list) {
        let solution = builder(case)
            .tolerance(1e-10)
            .build()
            .unwrap()
            .solve()
            .unwrap();
        check_charge(case, &solution, 1e-8);
        check_results(case, &solution, 1e-8);
    }
}

/// The case with `count` small spheres scattered between its bodies. They have no charge and the
/// medium's permittivity, so they change no result, but they part the bodies into distant cells.
fn among_inert_spheres(case: &Value, count: usize) -> Value {
    const RADIUS: f64 = 0.02;
    let spheres = list(&case["spheres"])
        .iter()
        .map(|sphere| (&sphere["center"], sphere["radius"].as_f64().unwrap()));
    let points = list(&case["point_charges"])
        .iter()
        .map(|point| &point["position"])
        .chain(list(&case["probes"]));
    let mut taken: Vec<([f64; 3], f64)> = spheres
        .chain(points.map(|point| (point, 0.0)))
        .map(|(center, radius)| (vector(center), radius))
        .collect();
    let bounds = [0, 1, 2].map(|k| {
        let along = || taken.iter().map(|(center, _)| center[k]);
        (
            along().fold(f64::INFINITY, f64::min),
            along().fold(f64::NEG_INFINITY, f64::max),
        )
    });

    let random = &mut Random(17);
    let mut padded = case.clone();
    let push = |list: &mut Value, item| list.as_array_mut().unwrap().push(item);
    let total = taken.len() + count;
    while taken.len() < total {
        let center = bounds.map(|(low, high)| random.uniform(low, high));
        if taken
            .iter()
            .all(|&(other, radius)| distance(center, other) > radius + 2.0 * RADIUS)
        {
            taken.push((center, RADIUS));
            let sphere = json!({
                "center": center, "radius": RADIUS, "permittivity": case["medium"], "charge": 0.0
            });
            push(&mut padded["spheres"], sphere);
            for quantity in ["forces", "torques", "dipoles"] {
                push(&mut padded["expected"][quantity], json!([0.0, 0.0, 0.0]));
            }
        }
    }
    padded
}

#[test]
#[ignore = "slow"]
fn the_larger_cases_through_the_fmm_and_the_mesh() {
    let files = [load("charged"), load("sources")];
    let larger = files
        .iter()
        .flat_map(list)
        .filter(|case| list(&case["spheres"]).len() >= 24);
    for case in larger {
        // The tree is deepest at the loose tolerance, where cells serve the most pairs.
        for (count, tolerance) in [(5000, 1e-4), (1000, 1e-7), (400, 1e-10)] {
            let case = &among_inert_spheres(case, count);
            for (name, builder) in on_fast_evaluators(&builder(case)) {
                let solution = solved(builder.tolerance(tolerance));
                assert!(
                    solution.report().evaluators().contains(&name),
                    "{name}: {}",
                    case["name"]
                );
                check_charge(case, &solution, tolerance);
                check_results(case, &solution, tolerance);
            }
        }
    }
}

#[test]
fn published_values() {
    for case in list(&load("published")) {
        check_results(
            case,
            &builder(case)
                .tolerance(1e-10)
                .build()
                .unwrap()
                .solve()
                .unwrap(),
            case["limit"].as_f64().unwrap(),
        );
    }
}

#[test]
fn walls_lattices_salt_and_bodies() {
    for case in ["walls", "lattices", "salt", "bodies"]
        .map(load)
        .iter()
        .flat_map(list)
    {
        let (name, expected) = (&case["name"], &case["expected"]);
        let settings = match case["degree"].is_null() {
            true => [1e-3, 1e-5, 1e-7]
                .map(|accuracy| (builder(case).accuracy(accuracy), accuracy))
                .to_vec(),
            false => [builder(case), builder(case).evaluator(DirectSum::new())]
                .map(|builder| (builder.tolerance(1e-9), 1e-8))
                .to_vec(),
        };
        for (builder, limit) in settings {
            let solution = solved(builder);
            let probes = arr2(&Vec::from_iter(list(&case["probes"]).iter().map(vector)));
            let results = [
                ("energy", vec![solution.energy()]),
                ("first_force", solution.forces().row(0).to_vec()),
                ("forces", solution.forces().iter().copied().collect()),
                ("net_charges", solution.net_charges().to_vec()),
                (
                    "potential",
                    solution.potential_at(probes.view()).unwrap().to_vec(),
                ),
                ("virial", solution.virial().unwrap().into_iter().collect()),
            ];
            for (key, found) in results
                .into_iter()
                .filter(|(key, _)| !expected[key].is_null())
            {
                let wanted = numbers(&expected[key]);
                let error = relative_error(&found, &wanted);
                assert!(
                    error <= limit || found.iter().chain(&wanted).all(|x| x.abs() < 1e-12),
                    "{name}, {key}: {error:e}\n{found:?}\n{wanted:?}"
                );
            }
        }
    }
}
