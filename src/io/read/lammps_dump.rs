//! LAMMPS text dumps of the styles `atom` and `custom`.

use super::lines::has_content;
use super::roles::Role;
use super::table::{Table, verbatim};
use super::{Input, numbers};
use crate::io::error::excerpt;
use crate::io::{Cell, FileError, Frame};
use crate::vec3;
use std::io::Read;

/// The suffixes of the kinds of coordinate, the preferred first, and whether each is scaled.
const COORDINATES: [(&str, bool); 4] = [("", false), ("u", false), ("s", true), ("su", true)];

/// What follows `ITEM:`, in lower case and with single spaces.
pub(super) fn item(line: &str) -> Option<String> {
    let (start, rest) = line.trim_start().split_at_checked(5)?;
    start.eq_ignore_ascii_case("item:").then(|| {
        rest.split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .to_lowercase()
    })
}

/// The cell with these bounds and the tilts `xy`, `xz` and `yz`.
pub(super) fn tilted_cell(
    bounds: [[f64; 2]; 3],
    [xy, xz, yz]: [f64; 3],
    periodic: [bool; 3],
) -> Cell {
    let [x, y, z] = bounds.map(|[low, high]| high - low);
    Cell {
        origin: bounds.map(|[low, _]| low),
        vectors: [[x, 0.0, 0.0], [xy, y, 0.0], [xz, yz, z]],
        periodic,
    }
}

/// Three lines of `N` numbers.
fn rows<const N: usize, R: Read>(input: &mut Input<R>) -> Result<[[f64; N]; 3], FileError> {
    let mut row = || {
        let line = input.lines.expect("the end of the box bounds")?;
        input.numbers.array(
            &line.split_whitespace().collect::<Vec<_>>(),
            "box bound",
            input.lines.number,
        )
    };
    Ok([row()?, row()?, row()?])
}

fn cell<R: Read>(input: &mut Input<R>, words: &[&str]) -> Result<Cell, FileError> {
    let flags: Vec<bool> = words
        .iter()
        .filter(|word| word.len() == 2 && word.chars().all(|c| "pfsm".contains(c)))
        .map(|&word| word == "pp")
        .collect();
    let periodic = flags.try_into().unwrap_or([true; 3]);
    if words.contains(&"abc") {
        let rows = rows::<4, R>(input)?;
        return Ok(Cell {
            origin: rows.map(|row| row[3]),
            vectors: rows.map(|[x, y, z, _]| [x, y, z]),
            periodic,
        });
    }
    if !words.contains(&"xy") {
        return Ok(tilted_cell(rows::<2, R>(input)?, [0.0; 3], periodic));
    }
    // A tilted cell is written as the box around it.
    let [
        [x_low, x_high, xy],
        [y_low, y_high, xz],
        [z_low, z_high, yz],
    ] = rows::<3, R>(input)?;
    let x = [
        x_low - xy.min(0.0) - xz.min(0.0),
        x_high - xy.max(0.0) - xz.max(0.0),
    ];
    Ok(tilted_cell(
        [
            x,
            [y_low - yz.min(0.0), y_high - yz.max(0.0)],
            [z_low, z_high],
        ],
        [xy, xz, yz],
        periodic,
    ))
}

fn atoms<R: Read>(
    input: &mut Input<R>,
    names: &[&str],
    count: usize,
    cell: Option<Cell>,
) -> Result<Frame, FileError> {
    let axis = |name: &str, suffix: &str| {
        ["x", "y", "z"]
            .iter()
            .position(|axis| name.strip_suffix(suffix) == Some(axis))
    };
    let complete = |(suffix, _): &(&str, bool)| {
        (0..3).all(|k| names.iter().any(|name| axis(name, suffix) == Some(k)))
    };
    let (suffix, scaled) = COORDINATES
        .into_iter()
        .find(complete)
        .unwrap_or(COORDINATES[0]);
    let role = |name: &&str| match (
        axis(name, suffix),
        Role::named(name.strip_prefix("d_").unwrap_or(name)),
    ) {
        (Some(axis), _) => Role::Position(axis),
        // The DIELECTRIC package's `epsilon` is that of an interface, not of a body.
        (None, Role::Position(_)) => Role::Skip,
        (None, _) if *name == "epsilon" => Role::Skip,
        (None, role) => role,
    };
    let roles = names.iter().map(role).collect::<Vec<_>>();
    let line = input.lines.number;
    let mut frame = Table::new(input.columns.as_deref(), &roles, line, verbatim)?.fill(
        input,
        count,
        |row, line| match item(row) {
            Some(_) => Err(FileError::malformed(
                line,
                format!("the atoms end before the {count} that the frame states"),
            )),
            None => Ok(row.split_whitespace().collect()),
        },
    )?;
    if input
        .lines
        .peek(1)?
        .first()
        .is_some_and(|next| has_content(next) && item(next).is_none())
    {
        return Err(FileError::malformed(
            input.lines.number + 1,
            format!("there are more atoms than the {count} that the frame states"),
        ));
    }
    let taken_as_given = input.columns.as_ref().is_some_and(|given| {
        given
            .iter()
            .zip(&roles)
            .any(|(a, b)| matches!(a, Role::Position(_)) && a != b)
    });
    if scaled && !taken_as_given {
        let Cell {
            origin, vectors, ..
        } = cell.ok_or_else(|| {
            FileError::malformed(
                line,
                "the coordinates are scaled, but no box bounds come before them",
            )
        })?;
        for center in &mut frame.centers {
            *center = (0..3)
                .map(|k| vec3::scale(vectors[k], center[k]))
                .fold(origin, vec3::add);
        }
    }
    Ok(Frame { cell, ..frame })
}

pub(super) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
    let mut count = None;
    let mut bounds = None;
    let mut started = false;
    while let Some(line) = input.lines.next_content()? {
        // The values of other items, such as the time step, are passed over.
        let Some(item) = item(&line) else { continue };
        started = true;
        match item.split(' ').collect::<Vec<_>>().as_slice() {
            ["number", "of", "atoms"] => {
                count = Some(numbers::claimed_count(
                    &input.lines.expect("the number of atoms")?,
                    input.lines.number,
                )?)
            }
            ["box", "bounds", words @ ..] => bounds = Some(cell(input, words)?),
            ["atoms", names @ ..] => {
                let count = count.ok_or_else(|| {
                    input.lines.error(format!(
                        "{} comes before the number of atoms",
                        excerpt(&line)
                    ))
                })?;
                return atoms(input, names, count, bounds).map(Some);
            }
            _ => {}
        }
    }
    if started {
        Err(input.lines.error("the input ends before ITEM: ATOMS"))
    } else {
        Ok(None)
    }
}
