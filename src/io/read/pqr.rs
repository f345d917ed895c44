//! Reads PQR files. They have the atom records of the Protein Data Bank (PDB) format, with a charge
//! and a radius after the position. Each `MODEL` is a frame.

use super::roles::{self, CHARGE, Column, RADIUS, Role};
use super::table::{Table, verbatim};
use super::{Input, numbers};
use crate::io::{Cell, FileError, Frame};
use std::io::Read;
use std::ops::Range;

/// Records that hold no particle, and are skipped without a warning.
const QUIET: [&str; 12] = [
    "REMARK", "HEADER", "TITLE", "COMPND", "AUTHOR", "EXPDTA", "MODEL", "TER", "CONECT", "SEQRES",
    "MASTER", "SOURCE",
];

/// The fixed columns of the serial number, the name, x, y and z.
const FIXED: [Range<usize>; 5] = [6..11, 12..16, 30..38, 38..46, 46..54];

/// Where the position ends. In PQR the charge and the radius follow, and in PDB two numbers of six characters each.
const TAIL: usize = FIXED[4].end;

/// The name of a line's record, and what follows it. A serial number may touch the name.
fn record(line: &str) -> (&str, &str) {
    let line = line.trim_start();
    line.split_at(
        line.find(|c: char| !c.is_ascii_alphabetic())
            .unwrap_or(line.len()),
    )
}

fn is_atom(line: &str) -> bool {
    let (name, rest) = record(line);
    name == "HETATM"
        || (name.eq_ignore_ascii_case("ATOM") && rest.starts_with(char::is_whitespace))
        || name == "ATOM" && rest.chars().take_while(char::is_ascii_digit).count() >= 6
}

fn are_numbers(words: &[&str]) -> bool {
    words.iter().all(|word| numbers::is_number(word))
}

/// The serial number, name, position, charge and radius of a record whose fields are separated by
/// blanks.
fn free_fields(line: &str) -> Option<[&str; 7]> {
    let mut words = Vec::from_iter(record(line).1.split_whitespace());
    // An element may follow.
    words.pop_if(|last| last.chars().all(char::is_alphabetic));
    match words[..] {
        // If the field before the last five is a residue number, none of those five is missing.
        [serial, name, _, .., residue, x, y, z, q, r]
            if are_numbers(&[x, y, z, q, r])
                && residue.contains(|c: char| c.is_ascii_digit())
                && !residue.contains('.') =>
        {
            Some([serial, name, x, y, z, q, r])
        }
        _ => None,
    }
}

/// The fields of `free_fields` from a record in fixed columns, where no blank need separate them.
fn fixed_fields(line: &str) -> Option<[&str; 7]> {
    let [serial, name, x, y, z] = FIXED.map(|range| line.get(range).map(str::trim));
    let mut rest = line.get(TAIL..)?.split_whitespace();
    let all = [serial?, name?, x?, y?, z?, rest.next()?, rest.next()?];
    // Each number ends with its column, or the line is not in fixed columns at all.
    let is_aligned = FIXED[2..]
        .iter()
        .all(|column| line.as_bytes()[column.end - 1].is_ascii_digit());
    (is_aligned && are_numbers(&all[2..])).then_some(all)
}

/// Whether a record ends as in PDB: with an occupancy and a temperature factor of two decimals
/// each, or with nothing.
fn is_pdb(line: &str) -> bool {
    let rest = line.get(TAIL..).unwrap_or("x").trim_end().as_bytes();
    let has_factors = rest.len() >= 12
        && rest[3] == b'.'
        && rest[9] == b'.'
        && rest.get(12).is_none_or(u8::is_ascii_whitespace);
    has_factors || (rest.is_empty() && free_fields(line).is_none())
}

/// Whether the number that would be the occupancy in PDB is negative, and so must be a charge.
fn has_a_charge(line: &str) -> bool {
    let first = line
        .get(TAIL..TAIL + 6)
        .and_then(|field| field.trim().parse::<f64>().ok());
    is_atom(line) && first.is_some_and(|value| value < 0.0)
}

/// Whether the first lines of a file are PQR. A file that looks like PDB is an error. Lines with no
/// atom count as PQR only if they fill the whole look-ahead and are all blank or `QUIET` records.
pub(super) fn recognise(lines: &[&str]) -> Result<bool, FileError> {
    let is_record = |line: &&str| is_atom(line) && line.split_whitespace().count() >= 7;
    let is_header = |line: &&str| {
        roles::has_position(&Vec::from_iter(line.split_whitespace().map(Role::named)))
            && record(line).0 != "REMARK"
    };
    if lines.iter().any(is_header) {
        return Ok(false);
    }
    match lines.iter().position(is_record) {
        Some(first) if is_pdb(lines[first]) && !lines.iter().any(|line| has_a_charge(line)) => {
            Err(FileError::ambiguous(
                first + 1,
                "this looks like a PDB file, whose last numbers are not a charge and a radius; \
                    convert it with PDB2PQR, unless it is PQR after all",
                "format",
            ))
        }
        Some(first) => Ok(free_fields(lines[first])
            .or(fixed_fields(lines[first]))
            .is_some()),
        None => Ok(!lines.is_empty()
            && lines
                .iter()
                .all(|line| line.trim().is_empty() || QUIET.contains(&record(line).0))
            && lines.len() == super::lines::LOOKAHEAD),
    }
}

/// The cell with the lengths and the angles, in degrees, of a `CRYST1` record. Returns `None` for
/// three edges of 1, which mean no cell, and for values that enclose no volume.
fn cell([a, b, c, alpha, beta, gamma]: [f64; 6]) -> Option<Cell> {
    // From here on these are the cosines. As `sin(90° − angle)`, that of a right angle is exactly
    // 0.
    let [alpha, beta, gamma] = [alpha, beta, gamma].map(|angle| (90.0 - angle).to_radians().sin());
    let sine = (1.0 - gamma * gamma).sqrt();
    let across = (alpha - beta * gamma) / sine;
    let heights = [
        a,
        b * sine,
        c * (1.0 - beta * beta - across * across).sqrt(),
    ];
    let cell = Cell::between(heights.map(|height| [0.0, height])).tilted([
        b * gamma,
        c * beta,
        c * across,
    ]);
    ([a, b, c] != [1.0; 3] && heights.iter().all(|&height| height > 0.0)).then_some(cell)
}

pub(super) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
    if input.columns.take().is_some() {
        input
            .warnings
            .once("the names of columns have no effect on a PQR file".into());
    }
    let roles = [
        Role::Id,
        Role::Species,
        Role::Position(0),
        Role::Position(1),
        Role::Position(2),
        CHARGE,
        RADIUS,
    ];
    let mut table = Table::new(input, &roles.map(|role| Column::new("", role)), 1, verbatim)?;
    while let Some(line) = input.lines.next_content()? {
        let (number, (name, rest)) = (input.lines.number, record(&line));
        match name.to_uppercase().as_str() {
            "ATOM" | "HETATM" => {
                let fields = free_fields(&line).or_else(|| fixed_fields(&line));
                let fields = fields.ok_or_else(|| {
                    input
                        .lines
                        .error("this PQR record does not end with x, y, z, a charge and a radius")
                })?;
                table.push(&fields, &mut input.numbers, number)?;
            }
            "CRYST" => {
                let words = Vec::from_iter(rest.split_whitespace().skip(1).take(6));
                input.cell = cell(input.numbers.array(&words, "record CRYST1", number)?);
            }
            "ENDMDL" if !table.frame.is_empty() => break,
            "END" if !table.frame.is_empty() => {
                if input.lines.peek_content()?.is_some() {
                    input
                        .warnings
                        .once("what follows a record END is read as a further frame".into());
                }
                break;
            }
            "END" | "ENDMDL" => {}
            known if QUIET.contains(&known) => {}
            _ => input
                .warnings
                .skipped("record", line.split_whitespace().take(1)),
        }
    }
    Ok((!table.frame.is_empty()).then_some(Frame {
        cell: input.cell,
        ..table.frame
    }))
}
