//! The command `solve_file` on everyday files, with its warnings. This needs a program of its own, for its logger.

#[path = "../../examples/solve_file/arguments.rs"]
mod arguments;
#[path = "../../examples/solve_file/names.rs"]
mod names;
#[path = "../../examples/solve_file/neutrality.rs"]
mod neutrality;
#[path = "../../examples/solve_file/report.rs"]
mod report;
#[path = "../../examples/solve_file/run.rs"]
mod run;
#[path = "../../examples/solve_file/scene.rs"]
mod scene;

mod messages;
mod results;

use clap::Parser;
use std::cell::RefCell;
use std::path::Path;

thread_local!(static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

struct Listener;

impl log::Log for Listener {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        WARNINGS.with_borrow_mut(|all| all.push(names::translate(&record.args().to_string())));
    }

    fn flush(&self) {}
}

fn listen() {
    _ = log::set_logger(&Listener);
    log::set_max_level(log::LevelFilter::Warn);
}

/// The energy of each frame or the error, and the warnings.
#[derive(Debug)]
struct Run(Result<Vec<f64>, String>, Vec<String>);

impl Run {
    fn of(file: &Path, flags: &str) -> Self {
        listen();
        let words = ["solve_file", file.to_str().unwrap()]
            .into_iter()
            .chain(flags.split_whitespace());
        let mut out = Vec::new();
        let outcome = arguments::Arguments::try_parse_from(words)
            .map_err(|error| error.to_string())
            .and_then(|arguments| run::run(&arguments, &mut out));
        let out = String::from_utf8(out).unwrap();
        let energies = out
            .lines()
            .filter_map(|line| line.strip_prefix("energy: ")?.parse().ok());
        Self(outcome.map(|()| energies.collect()), WARNINGS.take())
    }

    fn on(text: &str, flags: &str) -> Self {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        Self::of(file.path(), &format!("--degree 3 {flags}"))
    }

    fn energy(&self) -> f64 {
        self.0.as_ref().unwrap()[0]
    }

    fn warnings(&self, word: &str) -> usize {
        self.1
            .iter()
            .filter(|warning| warning.to_lowercase().contains(word))
            .count()
    }

    fn refuses(&self, word: &str) -> bool {
        self.0
            .as_ref()
            .is_err_and(|error| error.to_lowercase().contains(word))
    }
}

const PAIR: &str = "x y z r q\n0 0 0 1 1\n0 0 9 1.5 -2\n";
const GLASS: &str = "--permittivity 4";

fn data(head: &str, atoms: &str) -> String {
    format!("title\n\n2 atoms\n2 atom types\n{head}\n\n{atoms}")
}

fn dump(columns: &str, rows: &str) -> String {
    format!(
        "ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n2\nITEM: BOX BOUNDS pp pp pp\n0 10\n0 10\n0 10\nITEM: ATOMS {columns}\n{rows}\n"
    )
}

fn boxed_dump(boundaries: &str, columns: &str, rows: &str) -> String {
    let count = rows.lines().count();
    format!(
        "ITEM: NUMBER OF ATOMS\n{count}\nITEM: BOX BOUNDS {boundaries}\n0 10\n0 10\n0 10\nITEM: ATOMS {columns}\n{rows}"
    )
}
