//! The promise of an accuracy, on the census of spheres that touch or nearly do.

use crate::census::{ACCURACIES, Truth, read, solve};
use rayon::prelude::*;
use serde_json::Value;
use std::path::Path;

/// What is wrong with the solves of a case.
fn faults(case: &Value) -> Vec<String> {
    let name = &case["name"];
    let truth = match Truth::of(case) {
        Ok(truth) => truth,
        Err(error) => return vec![format!("{name}: {error}")],
    };
    let fault = |accuracy: f64| match solve(case, accuracy) {
        Ok(found) if truth.confirms(&found, accuracy) => None,
        Ok(found) => Some(format!(
            "{name} at {accuracy:e}: error {:e}, estimate {:?}",
            truth.error(&found),
            found.error_estimate()
        )),
        Err(error) => Some(format!("{name}: {error}")),
    };
    ACCURACIES.into_iter().filter_map(fault).collect()
}

fn assert_kept(path: &Path) {
    let cases = read(path).unwrap();
    for kind in [
        "chain",
        "electrode",
        "substrate",
        "wire",
        "salt",
        "patch",
        "interior",
    ] {
        let is_of_kind = |case: &Value| case["name"].as_str().unwrap().contains(kind);
        assert!(cases.iter().any(is_of_kind), "no case of the kind {kind}");
    }
    let faults: Vec<String> = cases.par_iter().flat_map(faults).collect();
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_part_of_the_census() {
    assert_kept(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/data/census.jsonl"));
}

#[test]
#[ignore = "needs the path of a whole census in DIELECTRIC_CENSUS"]
fn the_whole_census() {
    assert_kept(Path::new(&std::env::var_os("DIELECTRIC_CENSUS").unwrap()));
}

#[test]
fn the_worst_of_some_errors_is_nan_if_one_is() {
    use crate::support::worst;
    assert_eq!(worst([1.0, 3.0, 2.0]), 3.0);
    assert!(worst([f64::NAN, 1.0]).is_nan() && worst([1.0, f64::NAN]).is_nan());
}
