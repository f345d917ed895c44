//! The true error against the accuracy asked for, on a census of spheres that touch or nearly do.
//!
//! `cargo run --release --example accuracy [FOLDER [CENSUS | COUNT]]`
//!
//! Without the path of a census, it takes the small one of the tests, or the first `COUNT` cases of it.

#[allow(dead_code, reason = "shared with the tests")]
#[path = "../benches/support/cases.rs"]
mod cases;
#[path = "../benches/support/census.rs"]
mod census;
#[path = "support/drawing.rs"]
mod drawing;
#[path = "support/plot.rs"]
mod plot;
#[path = "../benches/support/worst.rs"]
mod worst;

use census::{ACCURACIES, Truth};
use plot::{Axis, Figure, Outcome, Panel, Series};

/// The value below which this share of `values` lies.
fn quantile(values: impl Iterator<Item = f64>, share: f64) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[(share * (values.len() - 1) as f64) as usize]
}

fn main() -> Outcome {
    let small = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/data/census.jsonl");
    let given = std::env::args().nth(2).unwrap_or(small.into());
    let (path, count) = match given.parse::<usize>() {
        Ok(count) => (small, count.max(1)),
        Err(_) => (given.as_str(), usize::MAX),
    };
    // For each case and accuracy: the true error, and that over the estimate.
    let (mut rows, mut misses) = (Vec::new(), 0);
    for case in census::read(path.as_ref())?.into_iter().take(count) {
        let (truth, mut row) = (Truth::of(&case)?, Vec::new());
        for accuracy in ACCURACIES {
            let found = census::solve(&case, accuracy)?;
            let error = truth.error(&found);
            misses += usize::from(!truth.confirms(&found, accuracy));
            row.push([error, error / found.error_estimate().unwrap_or(f64::NAN)]);
        }
        rows.push(row);
    }
    if rows.is_empty() {
        return Err(format!("{path} has no cases").into());
    }
    println!(
        "{misses} of {} solves miss their accuracy",
        ACCURACIES.len() * rows.len()
    );
    let shares = || {
        let solves = rows.iter().flat_map(|row| row.iter().zip(ACCURACIES));
        solves.map(|([error, _], accuracy)| error / accuracy)
    };
    println!(
        "the median error is {:.3} times the accuracy and {:.2} times its estimate; the worst is {:.2} times the accuracy",
        quantile(shares(), 0.5),
        quantile(rows.iter().flatten().map(|solve| solve[1]), 0.5),
        worst::worst(shares())
    );
    let panel = |k: usize, title: &str, y, promise: fn(f64) -> f64| {
        let line = |share| -> Vec<_> {
            let point = |(at, accuracy): (usize, f64)| {
                (accuracy, quantile(rows.iter().map(|row| row[at][k]), share))
            };
            ACCURACIES.into_iter().enumerate().map(point).collect()
        };
        Panel {
            title: title.into(),
            x: Axis::Log("accuracy asked for"),
            y: Axis::Log(y),
            series: vec![
                Series::new("promise", 6, true, ACCURACIES.map(|x| (x, promise(x)))),
                Series::new("worst", 1, false, line(1.0)),
                Series::new("nine in ten", 4, false, line(0.9)),
                Series::new("median", 0, false, line(0.5)),
            ],
        }
    };
    let panels = vec![
        panel(0, "True error", "relative error", |accuracy| accuracy),
        panel(1, "True error over its estimate", "ratio", |_| 2.0),
    ];
    Figure(panels).save(&drawing::output_folder()?, "accuracy")
}
