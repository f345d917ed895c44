//! Reads the reference cases in `tests/data`.

use dielectric_spheres::{AppliedPotential, DielectricProblem, PointCharge, Sphere, Wall};
use serde_json::Value;

pub fn load(name: &str) -> Value {
    let path = format!("{}/tests/data/{name}.json", env!("CARGO_MANIFEST_DIR"));
    serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap()
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

/// All numbers in a value, in order.
pub fn numbers(value: &Value) -> Vec<f64> {
    value.as_f64().map_or_else(
        || list(value).iter().flat_map(numbers).collect(),
        |number| vec![number],
    )
}

pub fn vector(value: &Value) -> [f64; 3] {
    numbers(value).try_into().unwrap()
}

fn sphere(value: &Value) -> Sphere {
    let center = vector(&value["center"]);
    let radius = value["radius"].as_f64().unwrap();
    let sphere = match value["permittivity"].as_f64() {
        Some(permittivity) => Sphere::dielectric(center, radius, permittivity),
        None => Sphere::conductor(center, radius),
    };
    let core = |sphere: Sphere, core: &Value| {
        sphere.with_core(
            core[0].as_f64().unwrap(),
            core[1].as_f64().unwrap_or(f64::INFINITY),
        )
    };
    let sphere = list(&value["cores"]).iter().fold(sphere, core);
    let sphere = value["regulation"]
        .as_f64()
        .into_iter()
        .fold(sphere, Sphere::with_charge_regulation);
    let sphere = value["group"]
        .as_u64()
        .into_iter()
        .fold(sphere, |sphere, group| sphere.in_group(group as usize));
    let charge = |part: &Value| part["charge"].as_f64().unwrap();
    let sphere = list(&value["patches"])
        .iter()
        .fold(sphere, |sphere, patch| {
            sphere.with_patch(
                vector(&patch["direction"]),
                patch["half_angle"].as_f64().unwrap(),
                charge(patch),
            )
        });
    let sphere = list(&value["interior_charges"])
        .iter()
        .fold(sphere, |sphere, inner| {
            sphere.with_interior_charge(vector(&inner["offset"]), charge(inner))
        });
    match (value["charge"].as_f64(), value["potential"].as_f64()) {
        (Some(charge), _) => sphere.with_charge(charge),
        (_, Some(potential)) => sphere.with_potential(potential),
        _ => sphere.with_free_charge(numbers(&value["free_charge"])),
    }
}

fn wall(value: &Value) -> Wall {
    let z = value["z"].as_f64().unwrap();
    value["potential"].as_f64().map_or_else(
        || Wall::dielectric(z, value["permittivity"].as_f64().unwrap()),
        |potential| Wall::electrode(z, potential),
    )
}

/// The sum of terms `[coefficient, a, b, c]` of `x^a y^b z^c`.
pub fn polynomial(terms: &Value) -> AppliedPotential {
    let terms = Vec::from_iter(list(terms).iter().map(numbers));
    AppliedPotential::new(move |point| {
        let power = |term: &[f64], axis: usize| point[axis].powi(term[axis + 1] as i32);
        terms
            .iter()
            .map(|term| term[0] * power(term, 0) * power(term, 1) * power(term, 2))
            .sum()
    })
}

pub fn builder(case: &Value) -> DielectricProblem {
    let point = |value: &Value| {
        PointCharge::new(
            vector(&value["position"]),
            value["charge"].as_f64().unwrap(),
        )
    };
    let mut builder = DielectricProblem::new()
        .medium(case["medium"].as_f64().unwrap())
        .debye_length(case["debye_length"].as_f64().unwrap_or(f64::INFINITY))
        .spheres(list(&case["spheres"]).iter().map(sphere))
        .point_charges(list(&case["point_charges"]).iter().map(point));
    if let Some(field) = case.get("field") {
        builder = builder.uniform_field(vector(field));
    }
    builder = builder.applied_potential(case.get("applied_potential").map(polynomial));
    if let Some(cell) = case.get("cell") {
        builder = builder.periodic_cell(vector(cell));
    }
    if let Some(vectors) = case.get("cell_vectors") {
        builder = builder.periodic_vectors(&Vec::from_iter(list(vectors).iter().map(vector)));
    }
    if let Some(floor) = case.get("floor") {
        builder = builder.floor(wall(floor));
    }
    if let Some(ceiling) = case.get("ceiling") {
        builder = builder.ceiling(wall(ceiling));
    }
    if let Some(degree) = case["degree"].as_u64() {
        builder = builder.degree(degree as usize);
    }
    builder
}
