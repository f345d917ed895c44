//! Prints the results of one frame to standard output, and saves them to a file.

use super::arguments::{Arguments, Outcome};
use super::names;
use dielectric_spheres::io::{self, Frame, Grid};
use dielectric_spheres::{Contacts, Item, Problem, Solution};
use std::io::Write;
use std::path::Path;

/// A grid that reaches a radius beyond every sphere, or to a wall.
fn grid_around(arguments: &Arguments, problem: &Problem, side: usize) -> Grid {
    let reach = |sign: f64| {
        let farthest = |axis: usize| {
            problem
                .spheres()
                .iter()
                .map(|sphere| sign * sphere.center()[axis] + 2.0 * sphere.radius())
                .fold(f64::MIN, f64::max)
        };
        [0, 1, 2].map(|axis| sign * farthest(axis))
    };
    let (mut low, mut high) = (reach(-1.0), reach(1.0));
    low[2] = arguments.floor.map_or(low[2], |wall| low[2].max(wall.z()));
    // The grid stops just below the ceiling, so that rounding of its spacing puts no point beyond.
    high[2] = arguments.ceiling.map_or(high[2], |wall| {
        high[2].min(wall.z() - 1e-9 * (wall.z() - low[2]))
    });
    Grid::new(low, high, [side; 3])
}

pub fn save(arguments: &Arguments, path: &Path, frame: &Frame, solution: &Solution) -> Outcome<()> {
    match arguments.grid {
        Some(_) if solution.problem().spheres().is_empty() => {
            return Err("--grid spans the spheres, but this frame has none".into());
        }
        Some(side) => io::write_grid(
            path,
            solution,
            grid_around(arguments, solution.problem(), side),
        )?,
        None => io::write(path, solution, Some(frame))?,
    }
    Ok(())
}

pub fn print(arguments: &Arguments, out: &mut dyn Write, solution: &Solution) -> Outcome<()> {
    writeln!(out, "spheres: {}", solution.problem().spheres().len())?;
    if let count @ 1.. = solution.problem().point_charges().len() {
        writeln!(out, "point_charges: {count}")?;
    }
    writeln!(out, "energy: {:?}", solution.energy())?;
    writeln!(
        out,
        "interaction_energy: {:?}",
        solution.interaction_energy()
    )?;
    if let Some(estimate) = solution.error_estimate() {
        writeln!(out, "error_estimate: {estimate:.1e}")?;
    }
    for (name, force, charge) in [
        (
            "floor",
            arguments.floor.map(|_| solution.floor_force()),
            solution.floor_charge(),
        ),
        (
            "ceiling",
            arguments.ceiling.map(|_| solution.ceiling_force()),
            solution.ceiling_charge(),
        ),
    ] {
        if let Some(force) = force {
            writeln!(out, "{name}_force: {:?}", force?)?;
        }
        if let Some(charge) = charge {
            writeln!(out, "{name}_charge: {charge:?}")?;
        }
    }
    if arguments.virial {
        print_numbers(out, "virial", &solution.virial()?)?;
    }
    print_responses(arguments, out, solution.problem())?;
    if let Some(gap) = arguments.contacts {
        print_contacts(out, &solution.contacts(gap)?)?;
    }
    Ok(())
}

fn print_numbers<'a>(
    out: &mut dyn Write,
    name: &str,
    numbers: impl IntoIterator<Item = &'a f64>,
) -> Outcome<()> {
    let words = Vec::from_iter(numbers.into_iter().map(|number| format!("{number:?}")));
    Ok(writeln!(out, "{name}: {}", words.join(" "))?)
}

fn print_responses(arguments: &Arguments, out: &mut dyn Write, problem: &Problem) -> Outcome<()> {
    if arguments.tensor && problem.periodic_vectors().is_empty() {
        print_numbers(out, "polarizability", &problem.polarizability()?)?;
    } else if arguments.tensor {
        print_numbers(
            out,
            "effective_permittivity",
            &problem.effective_permittivity()?,
        )?;
    }
    if arguments.capacitances {
        let matrix = problem.capacitance_matrix()?;
        writeln!(out, "conductors: {}", matrix.nrows())?;
        for row in matrix.rows() {
            print_numbers(out, "capacitances", row)?;
        }
    }
    Ok(())
}

fn print_contacts(out: &mut dyn Write, contacts: &Contacts) -> Outcome<()> {
    writeln!(out, "contacts: {}", contacts.pairs().len())?;
    for (k, pair) in contacts.pairs().iter().enumerate() {
        let [first, second] = pair.map(|item| match item {
            Item::Sphere(index) => names::of_sphere(index),
            Item::Floor => "floor".into(),
            _ => "ceiling".into(),
        });
        let (gap, [own, other]) = (
            contacts.gaps()[k],
            [0, 1].map(|side| contacts.fields()[[k, side]]),
        );
        writeln!(out, "contact: {first} {second} {gap:?} {own:?} {other:?}")?;
    }
    Ok(())
}
