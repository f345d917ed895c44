//! Solves the spheres in a particle file. `docs/formats.md` describes the files.

mod arguments;
mod names;
mod neutrality;
mod report;
mod run;
mod scene;

use arguments::Arguments;
use clap::Parser;
use std::collections::BTreeSet;
use std::process::ExitCode;
use std::sync::Mutex;

/// Prints the log to standard error, and each message only once however many frames give it.
struct Messages(Mutex<BTreeSet<String>>);

impl log::Log for Messages {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        let kind = if record.level() <= log::Level::Warn {
            "warning: "
        } else {
            ""
        };
        let message = format!("{kind}{}", names::translate(&record.args().to_string()));
        if self
            .0
            .lock()
            .is_ok_and(|mut given| given.insert(message.clone()))
        {
            eprintln!("{message}");
        }
    }

    fn flush(&self) {}
}

fn main() -> ExitCode {
    static MESSAGES: Messages = Messages(Mutex::new(BTreeSet::new()));
    if log::set_logger(&MESSAGES).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
    let outcome = match Arguments::try_parse() {
        Ok(arguments) => run::run(&arguments, &mut std::io::stdout().lock()),
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => {
            let message = error.to_string();
            let first: Vec<&str> = message
                .lines()
                .map(str::trim)
                .take_while(|line| !line.is_empty())
                .collect();
            Err(first.join(" ") + " (see --help)")
        }
    };
    outcome.map_or_else(
        |message| {
            eprintln!("{message}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
