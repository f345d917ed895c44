//! Solves a cubic lattice of two kinds of charged sphere.

use clap::Parser;
use dielectric_spheres::{DielectricProblem, Error, Sphere};

/// Solves a cubic lattice of two kinds of charged sphere.
#[derive(Parser)]
struct Arguments {
    /// Spheres along each edge
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(..=1000))]
    side: u32,
    /// Degree of the harmonics
    #[arg(long, default_value_t = 5)]
    degree: usize,
    /// FMM and Krylov error together
    #[arg(long, default_value_t = 1e-6)]
    tolerance: f64,
}

fn main() -> Result<(), Error> {
    let Arguments {
        side,
        degree,
        tolerance,
    } = Arguments::parse();
    let spheres = (0..side.pow(3)).map(|index| {
        let place = [index / (side * side), index / side % side, index % side];
        let center = place.map(|i| 7.0 * f64::from(i));
        match place.iter().sum::<u32>() % 2 {
            0 => Sphere::dielectric(center, 3.0, 10.0).with_charge(-1.0),
            _ => Sphere::dielectric(center, 2.0, 5.0).with_charge(1.0),
        }
    });
    let problem = DielectricProblem::new()
        .spheres(spheres)
        .degree(degree)
        .tolerance(tolerance)
        .build()?;
    let solution = problem.solve()?;
    println!("spheres: {}", problem.spheres().len());
    println!("energy: {}", solution.energy());
    eprintln!("{}", solution.report());
    Ok(())
}
