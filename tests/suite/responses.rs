//! The steady cases of `responses.json`: uneven fields, tensors, capacitances and fields at contacts.

use crate::cases::{builder, list, load, numbers};
use crate::support::relative_error;
use dielectric_spheres::DielectricProblem;
use serde_json::Value;

/// The relative error of each result that a case has.
fn errors(case: &Value, builder: DielectricProblem) -> Vec<f64> {
    let problem = builder.build().unwrap();
    let solution = || problem.solve().unwrap();
    let error = |(name, expected): (&String, &Value)| {
        let found = match name.as_str() {
            "tensor" if case.get("cell_vectors").is_some() => {
                problem.effective_permittivity().unwrap()
            }
            "tensor" => problem.polarizability().unwrap(),
            "capacitances" => problem.capacitance_matrix().unwrap(),
            "facing_fields" => solution().contacts(0.01).unwrap().fields().to_owned(),
            "dipoles" => solution().dipoles().to_owned(),
            "forces" => solution().forces().to_owned(),
            _ => {
                return solution()
                    .torques()
                    .iter()
                    .zip(numbers(expected))
                    .map(|(a, b)| (a - b).abs())
                    .sum();
            }
        };
        // Some real results are listed as complex numbers.
        let expected = numbers(expected);
        relative_error(
            &found,
            expected.iter().step_by(expected.len() / found.len()),
        )
    };
    case["expected"]
        .as_object()
        .unwrap()
        .iter()
        .map(error)
        .collect()
}

#[test]
fn the_steady_responses_hold() {
    let cases = load("responses");
    let steady = Vec::from_iter(list(&cases).iter().filter(|case| case["medium"].is_f64()));
    assert_eq!(steady.len(), 6);
    for case in steady {
        let settings = match case.get("degree") {
            Some(_) => vec![(builder(case).tolerance(1e-9), 1e-8)],
            None => Vec::from(
                [1e-2, 1e-4, 1e-6, 1e-8]
                    .map(|accuracy| (builder(case).accuracy(accuracy), accuracy)),
            ),
        };
        for (builder, allowed) in settings {
            let errors = errors(case, builder);
            assert!(
                errors.iter().all(|&error| error <= allowed),
                "{}: {errors:?} at {allowed:e}",
                case["name"]
            );
        }
    }
}
