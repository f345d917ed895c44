//! Solves the spheres in a file of `x y z r` columns.

use clap::Parser;
use dielectric_spheres::{DielectricProblem, Sphere};

/// Solves the spheres in a file of `x y z r` columns.
#[derive(Parser)]
#[command(allow_negative_numbers = true)]
struct Arguments {
    file: std::path::PathBuf,
    /// Relative permittivity of every sphere
    #[arg(long)]
    permittivity: f64,
    /// Free charge of every sphere
    #[arg(long, default_value_t = 0.0)]
    charge: f64,
    /// Relative permittivity of the medium
    #[arg(long, default_value_t = 1.0)]
    medium: f64,
    /// Degree of the harmonics
    #[arg(long, default_value_t = 5)]
    degree: usize,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let arguments = Arguments::parse();
    let mut builder = DielectricProblem::new()
        .medium(arguments.medium)
        .degree(arguments.degree);
    for (number, line) in (1..).zip(std::fs::read_to_string(&arguments.file)?.lines()) {
        let fields = line.split('#').next().unwrap_or("").split_whitespace();
        match fields
            .map(str::parse)
            .collect::<Result<Vec<f64>, _>>()
            .as_deref()
        {
            Ok([]) => {}
            Ok(&[x, y, z, r]) => {
                builder = builder.sphere(
                    Sphere::dielectric([x, y, z], r, arguments.permittivity)
                        .with_charge(arguments.charge),
                )
            }
            _ => return Err(format!("line {number} is not `x y z r`").into()),
        }
    }
    let solution = builder.build()?.solve()?;
    println!("spheres: {}", solution.problem().spheres().len());
    println!("energy: {}", solution.energy());
    eprintln!("{}", solution.report());
    Ok(())
}
