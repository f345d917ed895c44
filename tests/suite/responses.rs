//! The cases of `responses.json`: uneven and alternating fields, tensors, capacitances and fields at contacts.

use crate::cases::{builder, list, load, numbers, vector};
use crate::support::relative_error;
use dielectric_spheres::{Alternating, Complex64, DielectricProblem, Material, Sphere};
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

fn complex(value: &Value) -> Complex64 {
    let parts = numbers(value);
    Complex64::new(parts[0], parts.get(1).copied().unwrap_or(0.0))
}

/// The geometry of an alternating case, and its frequency.
fn alternating(case: &Value) -> (DielectricProblem, Alternating) {
    let mut steady = case.clone();
    (steady["medium"], steady["spheres"]) = (1.0.into(), Value::Null);
    let field = steady
        .as_object_mut()
        .unwrap()
        .remove("field")
        .unwrap_or_default();
    let spheres = list(&case["spheres"]);
    let material = |sphere: &Value| {
        let plain = Material::new(complex(&sphere["permittivity"]));
        list(&sphere["cores"]).iter().fold(plain, |own, core| {
            own.with_core(core[0].as_f64().unwrap(), complex(&core[1]))
        })
    };
    let frequency = Alternating::new()
        .medium(complex(&case["medium"]))
        .materials(spheres.iter().map(material))
        .uniform_field([0, 1, 2].map(|axis| field.get(axis).map_or(Complex64::ZERO, complex)));
    let ball = |sphere: &Value| {
        Sphere::dielectric(
            vector(&sphere["center"]),
            sphere["radius"].as_f64().unwrap(),
            1.0,
        )
    };
    (
        builder(&steady).spheres(spheres.iter().map(ball)),
        frequency,
    )
}

fn alternating_errors(case: &Value, builder: DielectricProblem) -> Vec<f64> {
    let (problem, frequency) = (builder.build().unwrap(), alternating(case).1);
    let error = |(name, expected): (&String, &Value)| {
        let parts = |number: &Complex64| [number.re, number.im];
        let found: Vec<f64> = match name.as_str() {
            "tensor" => problem
                .spectrum(std::slice::from_ref(&frequency))
                .unwrap()
                .iter()
                .flat_map(parts)
                .collect(),
            "dipoles" => problem
                .solve_ac(&frequency)
                .unwrap()
                .dipoles()
                .iter()
                .flat_map(parts)
                .collect(),
            "forces" => problem
                .solve_ac(&frequency)
                .unwrap()
                .forces()
                .iter()
                .copied()
                .collect(),
            _ => problem
                .solve_ac(&frequency)
                .unwrap()
                .torques()
                .iter()
                .copied()
                .collect(),
        };
        relative_error(&found, &numbers(expected))
    };
    case["expected"]
        .as_object()
        .unwrap()
        .iter()
        .map(error)
        .collect()
}

#[test]
fn the_responses_hold() {
    let cases = load("responses");
    assert_eq!(list(&cases).len(), 13);
    for case in list(&cases) {
        let is_steady = case["medium"].is_f64();
        let builder = if is_steady {
            builder(case)
        } else {
            alternating(case).0
        };
        let settings = match case.get("degree") {
            Some(_) => vec![(builder.tolerance(1e-9), 1e-8)],
            None => Vec::from(
                [1e-2, 1e-4, 1e-6, 1e-8]
                    .map(|accuracy| (builder.clone().accuracy(accuracy), accuracy)),
            ),
        };
        for (builder, allowed) in settings {
            let errors = if is_steady {
                errors(case, builder)
            } else {
                alternating_errors(case, builder)
            };
            assert!(
                errors.iter().all(|&error| error <= allowed),
                "{}: {errors:?} at {allowed:e}",
                case["name"]
            );
        }
    }
}
