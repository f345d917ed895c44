//! The options of the command, and what they stand for in the library.

use clap::{Parser, ValueEnum};
use dielectric_spheres::io::{Defaults, Format, ReadOptions};
use dielectric_spheres::{DielectricProblem, Units, Wall};
use std::path::PathBuf;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Computes how the charged dielectric spheres in a particle file polarise each other.
///
/// The file may be plain columns, CSV, XYZ, PQR, MercuryDPM, or a LAMMPS dump or data file, and may
/// be compressed with gzip.
///
/// Results go to standard output as `name: value`, and warnings to standard error.
#[derive(Parser)]
#[command(name = "solve_file", version, allow_negative_numbers = true)]
pub struct Arguments {
    /// The particle file; its format is recognised from its content
    pub file: PathBuf,
    /// Names of the columns, such as r,x,y,z or id,_,x,y,z,d, where d is the diameter and _ skips a
    /// column (also q, permittivity, potential, species and type)
    #[arg(long, value_name = "NAMES")]
    columns: Option<String>,
    /// Radius of each sphere, if the file has none
    #[arg(long, value_name = "R")]
    radius: Option<f64>,
    /// Relative permittivity of each sphere, if the file has none; inf makes conductors
    #[arg(long, value_name = "K")]
    permittivity: Option<f64>,
    /// Free charge of each sphere, if the file has none
    #[arg(long, value_name = "Q", allow_hyphen_values = true)]
    charge: Option<f64>,
    /// Values for one species or type, which override --radius, --charge and --permittivity, such
    /// as Na:r=0.8,q=1 or 2:permittivity=3
    #[arg(long, value_name = "NAME:VALUES", value_parser = species)]
    species: Vec<(String, Defaults)>,
    /// The units of the file and the results: gaussian, si, LAMMPS's real or metal, or a Coulomb
    /// constant
    #[arg(long, value_parser = units, default_value = "gaussian")]
    units: Units,
    /// Relative permittivity of the medium
    #[arg(long, value_name = "K0", default_value_t = 1.0)]
    medium: f64,
    /// Debye length of the medium, if it is an electrolyte
    #[arg(long, value_name = "LENGTH")]
    debye_length: Option<f64>,
    /// Let conductors in contact share their charge, and one on an electrode take its potential
    #[arg(long, alias = "join-touching-conductors")]
    join_touching: bool,
    /// Uniform applied electric field
    #[arg(long, value_name = "EX,EY,EZ", value_parser = vector, allow_hyphen_values = true)]
    pub field: Option<[f64; 3]>,
    /// Repeat the spheres along the periodic axes of the file's cell, or in a cell with these edges
    #[arg(long, value_name = "LX,LY,LZ", value_parser = vector)]
    pub periodic: Option<Option<[f64; 3]>>,
    /// Repeat the spheres along this lattice vector; give it once, twice or three times for a
    /// system that is periodic in one, two or three directions
    #[arg(long, value_name = "X,Y,Z", value_parser = vector, value_delimiter = ';', allow_hyphen_values = true, conflicts_with = "periodic")]
    pub periodic_vectors: Vec<[f64; 3]>,
    /// A planar wall below the spheres: a dielectric, such as z=0,permittivity=4, or an electrode,
    /// such as z=0,potential=1
    #[arg(long, value_name = "WALL", value_parser = wall)]
    pub floor: Option<Wall>,
    /// A planar wall above the spheres, written as for --floor
    #[arg(long, value_name = "WALL", value_parser = wall)]
    pub ceiling: Option<Wall>,
    /// Print the virial too, row by row
    #[arg(long)]
    pub virial: bool,
    /// Print the polarizability too, or in a periodic cell the effective permittivity, row by row
    #[arg(long, aliases = ["polarizability", "effective-permittivity"])]
    pub tensor: bool,
    /// Print the capacitance matrix of the conductors too, one line for each row
    #[arg(long, alias = "capacitance-matrix")]
    pub capacitances: bool,
    /// List the pairs whose gap is at most G times the smaller radius: both bodies, the gap, and
    /// the outward field on each
    #[arg(long, value_name = "G")]
    pub contacts: Option<f64>,
    /// Cancel the net charge of the periodic cell with a uniform background
    #[arg(long)]
    background: bool,
    /// Highest degree of the spherical harmonics on all spheres, in place of --accuracy
    #[arg(long, value_name = "L", conflicts_with = "accuracy")]
    degree: Option<usize>,
    /// Relative error of the energy and the forces [default: 1e-4]
    #[arg(long, value_name = "A")]
    accuracy: Option<f64>,
    /// Tolerance of the fast multipole method and the iterative solver, with --degree
    #[arg(long, value_name = "T", default_value_t = 1e-8, requires = "degree")]
    tolerance: f64,
    /// Shrink spheres until each gap is at least G times the smaller radius
    #[arg(long, value_name = "G")]
    pub min_gap: Option<f64>,
    /// Write the results to a .csv, .xyz, .vtk or .npy file
    #[arg(long, value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Write the potential and the field on a grid of N×N×N points to the .vtk output, in place of
    /// the surfaces
    #[arg(long, value_name = "N", requires = "output")]
    pub grid: Option<usize>,
    /// The frame to solve, counted from 0
    #[arg(long, value_name = "I", default_value_t = 0)]
    pub frame: usize,
    /// Solve every frame from --frame on, with the particles sorted by id; the frame's number is
    /// added to the name of each output file
    #[arg(long)]
    pub all_frames: bool,
    /// The format of the file, if its content is ambiguous
    #[arg(long)]
    format: Option<FormatName>,
    /// The encoding of a file that is not Unicode, such as windows-1251
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,
    /// The decimal mark (a point or a comma), if the content is ambiguous
    #[arg(long, value_name = "MARK")]
    decimal: Option<char>,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    Columns,
    Xyz,
    LammpsDump,
    LammpsData,
    Pqr,
    MercuryDpm,
}

fn vector(text: &str) -> Result<[f64; 3], &'static str> {
    let numbers: Option<Vec<f64>> = text
        .split(',')
        .map(|word| word.trim().parse().ok())
        .collect();
    numbers
        .and_then(|numbers| numbers.try_into().ok())
        .ok_or("expected three numbers between commas")
}

fn units(text: &str) -> Result<Units, &'static str> {
    match text.to_lowercase().as_str() {
        "gaussian" | "cgs" | "lj" => Ok(Units::Gaussian),
        "si" => Ok(Units::Si),
        "real" | "lammps-real" => Ok(Units::LammpsReal),
        "metal" | "lammps-metal" => Ok(Units::LammpsMetal),
        number => number.parse().map(Units::Custom).or(Err(
            "expected gaussian, si, real, metal or a Coulomb constant",
        )),
    }
}

/// The names and numbers of `a=1,b=2`.
fn pairs(list: &str) -> Result<Vec<(&str, f64)>, String> {
    let pairs = list.split(',').map(|pair| {
        let (key, number) = pair.split_once('=').unwrap_or((pair, ""));
        Ok((
            key.trim(),
            number
                .trim()
                .parse()
                .or(Err(format!("{pair:?} is not of the form name=number")))?,
        ))
    });
    pairs.collect()
}

fn species(text: &str) -> Result<(String, Defaults), String> {
    let (name, list) = text
        .rsplit_once(':')
        .ok_or("expected a name, a colon and values, as in Na:r=0.8,q=1")?;
    let set = |values: Defaults, (key, number): (&str, f64)| match key {
        "r" | "radius" => Ok(values.radius(number)),
        "d" | "diameter" => Ok(values.radius(0.5 * number)),
        "q" | "charge" => Ok(values.charge(number)),
        "permittivity" | "kappa" => Ok(values.permittivity(number)),
        _ => Err(format!("{key:?} is not one of r, d, q and permittivity")),
    };
    Ok((
        name.into(),
        pairs(list)?.into_iter().try_fold(Defaults::new(), set)?,
    ))
}

fn wall(text: &str) -> Result<Wall, String> {
    let mut pairs = pairs(text)?;
    pairs.sort_by_key(|pair| pair.0);
    match pairs[..] {
        [("permittivity" | "kappa", permittivity), ("z", z)] => {
            Ok(Wall::dielectric(z, permittivity))
        }
        [("potential", potential), ("z", z)] => Ok(Wall::electrode(z, potential)),
        _ => Err("expected z and either permittivity or potential, as in z=0,potential=1".into()),
    }
}

/// `base`, changed by `set` if there is a `value`.
pub fn with<B, T>(base: B, value: Option<T>, set: impl FnOnce(B, T) -> B) -> B {
    match value {
        Some(value) => set(base, value),
        None => base,
    }
}

impl Arguments {
    pub fn read_options(&self) -> ReadOptions {
        let format = self.format.map(|name| match name {
            FormatName::Columns => Format::Columns,
            FormatName::Xyz => Format::Xyz,
            FormatName::LammpsDump => Format::LammpsDump,
            FormatName::LammpsData => Format::LammpsData,
            FormatName::Pqr => Format::Pqr,
            FormatName::MercuryDpm => Format::MercuryDpm,
        });
        let options = with(ReadOptions::new(), format, ReadOptions::format);
        let options = with(options, self.columns.clone(), ReadOptions::columns);
        let options = with(options, self.encoding.clone(), ReadOptions::encoding);
        with(options, self.decimal, ReadOptions::decimal)
    }

    pub fn defaults(&self) -> Defaults {
        let common = Defaults::new()
            .radius(self.radius)
            .permittivity(self.permittivity);
        let common = with(common, self.charge, Defaults::charge);
        self.species
            .iter()
            .fold(common, |defaults, (name, values)| {
                defaults.species(name, *values)
            })
    }

    /// Whether a periodic system must be neutral, because there is no background, electrolyte or
    /// electrode to balance a net charge.
    pub fn needs_neutrality(&self) -> bool {
        let mut walls = [self.floor, self.ceiling].into_iter().flatten();
        !(self.background
            || self.debye_length.is_some_and(f64::is_finite)
            || walls.any(|wall| wall.potential().is_some()))
    }

    /// A builder with every part of the problem that does not come from the file.
    pub fn builder(&self) -> DielectricProblem {
        let builder = DielectricProblem::new()
            .medium(self.medium)
            .units(self.units);
        let builder = with(builder, self.field, DielectricProblem::uniform_field);
        let builder = with(builder, self.accuracy, DielectricProblem::accuracy);
        let builder = with(builder, self.degree, |builder, degree| {
            builder.degree(degree).tolerance(self.tolerance)
        });
        let builder = with(
            with(builder, self.floor, DielectricProblem::floor),
            self.ceiling,
            DielectricProblem::ceiling,
        );
        with(builder, self.debye_length, DielectricProblem::debye_length)
            .neutralising_background(self.background)
            .join_touching_conductors(self.join_touching)
    }
}
