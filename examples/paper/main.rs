//! Runs the experiments of the paper, and writes each as SVG and CSV. See `docs/paper.md`.

mod counting;
#[allow(dead_code, reason = "shared with the benchmarks")]
#[path = "../../benches/support/geometries.rs"]
mod geometries;
mod iterations;
#[path = "../support/plot.rs"]
mod plot;
#[path = "../../benches/support/residual.rs"]
mod residual;
mod scaling;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use indicatif::{ProgressBar, ProgressIterator, ProgressStyle};
use plot::{Figure, Outcome};

type Experiment = fn(&Run) -> Outcome<Figure>;

const EXPERIMENTS: [(&str, Experiment); 8] = [
    ("size", iterations::size),
    ("permittivity", iterations::permittivity),
    ("radius", iterations::radius),
    ("gap", iterations::gap),
    ("degree", iterations::degree),
    ("fmm-error", scaling::fmm_error),
    ("discretisation", scaling::discretisation),
    ("time", scaling::time),
];

/// Runs the experiments of the paper, and writes each as SVG and CSV.
#[derive(Parser)]
struct Arguments {
    /// The experiments to run; all of them by default
    #[arg(value_parser = PossibleValuesParser::new(EXPERIMENTS.map(|experiment| experiment.0)))]
    names: Vec<String>,
    /// Small cases only, which take seconds
    #[arg(long)]
    quick: bool,
    /// The folder for the results
    #[arg(long, default_value = "target/figures")]
    output: std::path::PathBuf,
}

/// What an experiment knows of the run.
struct Run {
    name: &'static str,
    quick: bool,
}

impl Run {
    /// All of `values`, or the first few in a quick run.
    fn pick<T: Copy>(&self, values: &[T], few: usize) -> impl Iterator<Item = T> {
        values
            .iter()
            .copied()
            .take(if self.quick { few } else { values.len() })
    }

    /// Goes through `cases` behind a progress bar.
    fn track<T>(&self, cases: Vec<T>) -> impl Iterator<Item = T> {
        let style = ProgressStyle::with_template("{msg:15} {wide_bar} {pos}/{len} {elapsed}");
        let bar = ProgressBar::new(cases.len() as u64).with_message(self.name);
        cases
            .into_iter()
            .progress_with(bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
    }
}

fn main() -> Outcome {
    let Arguments {
        names,
        quick,
        output,
    } = Arguments::parse();
    for (name, experiment) in EXPERIMENTS {
        if names.is_empty() || names.iter().any(|wanted| wanted == name) {
            experiment(&Run { name, quick })?.save(&output, &format!("paper-{name}"))?;
            println!(
                "{name}: {}",
                output.join(format!("paper-{name}.svg")).display()
            );
        }
    }
    Ok(())
}
