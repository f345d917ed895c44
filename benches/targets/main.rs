//! The figures of the manual: `cargo bench --bench targets -- NAME…`.
//!
//! Each time stands beside the error reached, and both sides of a ratio are from one run. The random packing and the census are read from
//! the files that `DIELECTRIC_PACKING` and `DIELECTRIC_CENSUS` name, and left out without them.

#[path = "../support/cases.rs"]
#[allow(dead_code, reason = "shared with the tests")]
mod cases;
#[path = "../support/census.rs"]
mod census;
mod clock;
mod contact;
mod files;
mod periodic;
mod promises;
mod responses;
mod results;
mod salt;
mod speed;
#[path = "../support/mod.rs"]
mod support;

use support::worst;

const MEASUREMENTS: &[(&str, fn())] = &[
    ("headline", speed::headline),
    ("geometries", speed::geometries),
    ("kernel", speed::kernel),
    ("threads", speed::threads),
    ("small", speed::small),
    ("scaling", speed::scaling),
    ("five-million", speed::five_million),
    ("results", results::all),
    ("tensors", responses::tensors),
    ("contacts", responses::contacts),
    ("alternating", responses::alternating),
    ("periodic", periodic::cell),
    ("walls", periodic::walls),
    ("slender", periodic::slender),
    ("salt", salt::screened),
    ("chain", salt::chain),
    ("reading", files::reading),
    ("pairs", contact::pairs),
    ("tutorial", contact::tutorial),
    ("dense", contact::dense),
    ("degrees", contact::degrees),
    ("held", contact::held),
    ("carrier", contact::large_carrier),
    ("bridges", contact::bridges),
    ("census", promises::accuracies),
    ("tolerances", promises::tolerances),
];

fn main() {
    let names: Vec<String> = std::env::args()
        .skip(1)
        .filter(|name| !name.starts_with('-'))
        .collect();
    if names.is_empty()
        || !names
            .iter()
            .all(|name| MEASUREMENTS.iter().any(|known| known.0 == name))
    {
        let known: Vec<&str> = MEASUREMENTS.iter().map(|known| known.0).collect();
        eprintln!("name one or more of: {}", known.join(" "));
        std::process::exit(i32::from(!names.is_empty()));
    }
    for (_, measure) in MEASUREMENTS
        .iter()
        .filter(|known| names.iter().any(|name| name == known.0))
    {
        clock::on_threads(1, measure);
    }
}
