//! Solves the spheres in a particle file. `docs/formats.md` describes the files.
//!
//! The Python package installs the same command, from these modules.

mod arguments;
mod command;
mod names;
mod neutrality;
mod report;
mod run;
mod scene;

fn main() -> std::process::ExitCode {
    if log::set_logger(&command::MESSAGES).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
    command::main(std::env::args_os()).into()
}
