//! The figures in `docs/performance.md`: `cargo bench --bench targets -- NAME…`.
//!
//! Each is a ratio of times from one run, beside the error reached. The random packing is read from
//! the file that `DIELECTRIC_PACKING` names, and left out without it.

mod clock;
mod contact;
mod files;
mod periodic;
mod responses;
mod results;
mod salt;
mod speed;
#[path = "../support/mod.rs"]
mod support;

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
    ("salt", salt::screened),
    ("chain", salt::chain),
    ("reading", files::reading),
    ("pairs", contact::pairs),
    ("dense", contact::dense),
    ("degrees", contact::degrees),
    ("held", contact::held),
    ("carrier", contact::large_carrier),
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
