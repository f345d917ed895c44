//! Reads LAMMPS text dumps of the styles `atom` and `custom`.
//!
//! Coordinates may be *scaled* (fractions of the box edges) or *unwrapped* (not folded back into
//! the periodic box). *Image flags* count how often a particle has crossed the box along each axis.

use crate::io::error::excerpt;
use crate::io::read::lines::has_content;
use crate::io::read::roles::{Column, Role};
use crate::io::read::table::{Table, surplus, verbatim};
use crate::io::read::{Input, numbers};
use crate::io::{Cell, FileError, Frame};
use std::io::Read;

/// A kind of coordinate: the suffix after `x`, `y` or `z` in its column names (`u` for unwrapped,
/// `s` for scaled), and whether it is scaled.
type Kind = (&'static str, bool);

/// The kinds of coordinate in order of preference, the one with the most digits first.
const COORDINATES: [Kind; 4] = [("", false), ("u", false), ("s", true), ("su", true)];

/// What follows `ITEM:`, in lower case and with single spaces.
pub(in crate::io::read) fn item(line: &str) -> Option<String> {
    let (start, rest) = line.trim_start().split_at_checked(5)?;
    start.eq_ignore_ascii_case("item:").then(|| {
        rest.split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .to_lowercase()
    })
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

/// Reads the box after `ITEM: BOX BOUNDS`. The `words` that follow on that line give its form
/// (`abc` for three edge vectors, `xy` for tilt factors) and its boundary flags (`pp` for
/// periodic). Without three flags, every axis is periodic.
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
        return Ok(Cell {
            periodic,
            ..Cell::between(rows::<2, R>(input)?)
        });
    }
    // For a tilted cell, LAMMPS writes the bounds of the upright box that encloses it.
    let [
        [x_low, x_high, xy],
        [y_low, y_high, xz],
        [z_low, z_high, yz],
    ] = rows::<3, R>(input)?;
    let x = [
        x_low - xy.min(0.0) - xz.min(0.0),
        x_high - xy.max(0.0) - xz.max(0.0),
    ];
    let bounds = [
        x,
        [y_low - yz.min(0.0), y_high - yz.max(0.0)],
        [z_low, z_high],
    ];
    Ok(Cell {
        periodic,
        ..Cell::between(bounds).tilted([xy, xz, yz])
    })
}

/// The kinds of coordinate that are read from a dump.
struct Coordinates {
    /// The kind that gives the frame's centres.
    shown: Kind,
    /// The kind that gives the unwrapped centres, if any. It may be the same as `shown`.
    unwrapped: Option<Kind>,
}

/// The axis of a column whose `name` is `x`, `y` or `z` followed by `suffix`.
fn axis_of(name: &str, suffix: &str) -> Option<usize> {
    ["x", "y", "z"]
        .iter()
        .position(|axis| name.strip_suffix(suffix) == Some(axis))
}

impl Coordinates {
    /// Chooses the preferred kinds among those for which `names` has all three axes.
    fn among(names: &[&str]) -> Self {
        let is_complete = |(suffix, _): &Kind| {
            (0..3).all(|k| names.iter().any(|name| axis_of(name, suffix) == Some(k)))
        };
        let mut kinds = COORDINATES.into_iter().filter(is_complete);
        Self {
            shown: kinds.clone().next().unwrap_or(COORDINATES[0]),
            unwrapped: kinds.find(|kind| kind.0.ends_with('u')),
        }
    }

    fn column(&self, name: &str) -> Column {
        let unwrapped = self
            .unwrapped
            .and_then(|(suffix, _)| axis_of(name, suffix))
            .map(Role::Unwrapped);
        let image = name
            .strip_prefix('i')
            .and_then(|axis| axis_of(axis, ""))
            .filter(|_| self.unwrapped.is_none());
        let column = Column::named(name.strip_prefix("d_").unwrap_or(name));
        let role = match axis_of(name, self.shown.0)
            .map(Role::Position)
            .or(unwrapped)
            .or(image.map(Role::Image))
        {
            Some(role) => role,
            // The DIELECTRIC package's `epsilon` is that of an interface, not of a body.
            None if name == "epsilon" || matches!(column.role, Role::Position(_)) => Role::Skip,
            None => {
                return Column {
                    name: name.into(),
                    ..column
                };
            }
        };
        Column::new(name, role)
    }
}

/// Reads the `count` rows after `ITEM: ATOMS`, whose columns have these `names`, and converts
/// scaled coordinates and image flags to positions.
fn atoms<R: Read>(
    input: &mut Input<R>,
    names: &[&str],
    count: usize,
    cell: Option<Cell>,
) -> Result<Frame, FileError> {
    let (coordinates, line) = (Coordinates::among(names), input.lines.number);
    let columns = Vec::from_iter(names.iter().map(|name| coordinates.column(name)));
    let mut table = Table::new(input, &columns, line, verbatim)?.fill(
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
    let next = input.lines.peek_line()?;
    if has_content(next) && item(next).is_none() {
        return Err(surplus(input, count));
    }
    if table.frame.dipoles().is_some() {
        input.warnings.once(
            "the columns mux, muy and muz do not enter the solve, as a particle has no permanent \
                dipole"
                .into(),
        );
    }
    // If the caller has named other columns as x, y and z, their values are used as they stand.
    let is_renamed =
        |(given, own): (&Role, &Column)| matches!(given, Role::Position(_)) && *given != own.role;
    let taken_as_given = input.columns.iter().flatten().zip(&columns).any(is_renamed);
    let is_scaled = coordinates.shown.1 && !taken_as_given;
    let Some(cell) = cell else {
        if is_scaled || coordinates.unwrapped.is_some_and(|kind| kind.1) || table.has_images() {
            return Err(FileError::malformed(
                line,
                "the coordinates are scaled or have image flags, but no box bounds come before \
                    them",
            ));
        }
        return Ok(table.frame);
    };
    let unscale = |places: &mut Vec<[f64; 3]>| {
        places
            .iter_mut()
            .for_each(|place| *place = cell.step(cell.origin, *place))
    };
    if is_scaled {
        unscale(&mut table.frame.centers);
    }
    if coordinates.unwrapped.is_some_and(|kind| kind.1) {
        table.frame.unwrapped.iter_mut().for_each(unscale);
    }
    if coordinates.unwrapped == Some(coordinates.shown) && !taken_as_given {
        table.frame.unwrapped = Some(table.frame.centers.clone());
    }
    let mut frame = Frame {
        cell: Some(cell),
        ..table.unwrap_in(&cell)
    };
    for (unwrapped, &center) in frame.unwrapped.iter_mut().flatten().zip(&frame.centers) {
        let steps = cell.stale_steps(center, *unwrapped);
        if steps != [0.0; 3] {
            *unwrapped = cell.step(*unwrapped, steps.map(|count| -count));
            input.warnings.once("image flags along an axis that is not periodic are left over from an earlier run, and move nothing".into());
        }
    }
    Ok(frame)
}

pub(in crate::io::read) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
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
            ["units"] => {
                let style = excerpt(input.lines.expect("the units")?.trim());
                input.warnings.once(format!("the dump is in the units {style}, and no unit is converted; the problem needs the same units"));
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
