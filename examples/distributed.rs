//! Solves a lattice across MPI ranks, each of which makes only its own share. See `docs/mpi.md`.

use clap::Parser;
use dielectric_spheres::mpi::{self, traits::Communicator};
use dielectric_spheres::{DielectricProblem, Sphere};
use std::process::ExitCode;

/// Solves a cubic lattice of two kinds of sphere across MPI ranks, at degree 5 and tolerance 1e-6.
#[derive(Parser)]
struct Arguments {
    /// Spheres along each edge
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = clap::value_parser!(u64).range(..=10_000))]
    lattice: u64,
    /// Each rank tells what it received for a product, and its peak memory
    #[arg(long)]
    verbose: bool,
}

struct StandardError;

impl log::Log for StandardError {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        // In one piece, so that the lines of different ranks do not mix.
        let line = format!("{}\n", record.args());
        eprint!("{line}");
    }

    fn flush(&self) {}
}

fn sphere(side: u64, index: u64) -> Sphere {
    let place = [index / (side * side), index / side % side, index % side];
    let (radius, permittivity, charge) =
        [(3.0, 10.0, -1.0), (2.0, 5.0, 1.0)][place.iter().sum::<u64>() as usize % 2];
    Sphere::dielectric(place.map(|i| 7.0 * i as f64), radius, permittivity).with_charge(charge)
}

/// The most bytes that this process has held, where Linux tells.
fn peak_memory() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))?
        .split_whitespace()
        .next()?;
    Some(1024 * kilobytes.parse::<u64>().ok()?)
}

fn main() -> ExitCode {
    let Arguments {
        lattice: side,
        verbose,
    } = Arguments::parse();
    if verbose && log::set_logger(&StandardError).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
    let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
        return ExitCode::FAILURE;
    };
    let world = universe.world();
    let rank = world.rank() as u64;
    let ranks = world.size() as u64;
    let share = side.pow(3) * rank / ranks..side.pow(3) * (rank + 1) / ranks;
    let builder = DielectricProblem::new()
        .spheres(share.map(|index| sphere(side, index)))
        .degree(5)
        .tolerance(1e-6);

    // Every rank has the same outcome, so one speaks for all.
    let solution = match builder.solve_distributed(&world) {
        Ok(solution) => solution,
        Err(error) => {
            if rank == 0 {
                eprintln!("error: {error}");
            }
            return ExitCode::FAILURE;
        }
    };
    if let Some(bytes) = peak_memory() {
        log::info!("rank {rank} held {:.0} MB", bytes as f64 / 1e6);
    }
    if rank == 0 {
        println!("spheres: {}", side.pow(3));
        println!("energy: {}", solution.energy());
        eprintln!("{}", solution.report());
    }
    ExitCode::SUCCESS
}
