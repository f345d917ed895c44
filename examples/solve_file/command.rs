//! The entry point of the command. It parses the arguments, prints warnings and errors, and returns
//! the exit status.

use super::arguments::Arguments;
use super::{names, run};
use clap::Parser;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::sync::Mutex;

/// Prints the log to standard error, and each message only once however many frames give it.
pub struct Messages(Mutex<BTreeSet<String>>);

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

pub static MESSAGES: Messages = Messages(Mutex::new(BTreeSet::new()));

/// Runs the command with these `words`, the first of which is its name, and returns its exit
/// status.
pub fn main(words: impl IntoIterator<Item = OsString>) -> u8 {
    let outcome = match Arguments::try_parse_from(words) {
        Ok(arguments) => run::run(&arguments, &mut std::io::stdout().lock()),
        Err(help) if !help.use_stderr() => help.print().map_err(|error| error.to_string()),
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
    u8::from(
        outcome
            .inspect_err(|message| eprintln!("{message}"))
            .is_err(),
    )
}
