//! Reads the `.data` files of MercuryDPM, a discrete element code.
//!
//! A frame starts with a line that has the number of particles, the time and two corners of the
//! box. A row for each particle follows. In a two-dimensional run, both kinds of line are shorter.

use super::roles::{Column, RADIUS, Role};
use super::table::{Table, surplus, verbatim};
use super::{Input, numbers};
use crate::io::{Cell, FileError, Frame};
use std::io::Read;

/// How many numbers are in the first line of a frame, and how many in a row, in two dimensions.
const FLAT: [usize; 2] = [6, 8];
/// The same two counts in three dimensions.
const SOLID: [usize; 2] = [8, 14];

/// The columns of a row. In two dimensions, the last is a `z` of zero that the reader appends.
fn columns(is_flat: bool) -> Vec<Column> {
    let position = [0, 1, 2].map(|axis| ("position", Role::Position(axis)));
    let (axes, turns) = if is_flat { (2, 1) } else { (3, 3) };
    let all = [
        &position[..axes],
        &[("velocity", Role::Skip); 3][..axes],
        &[("radius", RADIUS)],
        &[("orientation", Role::Skip); 3][..turns],
        &[("angular velocity", Role::Skip); 3][..turns],
        &[("species", Role::Type)],
        &position[axes..],
    ];
    all.concat()
        .into_iter()
        .map(|(name, role)| Column::new(name, role))
        .collect()
}

pub(super) fn recognise(lines: &[&str]) -> bool {
    let is_full = |row: &Vec<&str>, count: usize| {
        row.len() == count && row.iter().all(|word| numbers::is_number(word))
    };
    [FLAT, SOLID].into_iter().any(|[first, width]| {
        let mut rows = lines
            .iter()
            .filter(|line| super::lines::has_content(line))
            .map(|line| Vec::from_iter(line.split_whitespace()));
        // A run may start without particles.
        let head = rows.find(|row| !(is_full(row, first) && row[0] == "0"));
        head.is_some_and(|head| is_full(&head, first) && head[0].parse::<u64>().is_ok())
            && rows.next().is_some_and(|row| is_full(&row, width))
    })
}

/// The box of a frame. In two dimensions it is not periodic along z, and is as thick as it is wide.
fn cell<R>(input: &mut Input<R>, words: &[&str], line: usize) -> Result<Cell, FileError> {
    let what = "first line of a MercuryDPM frame";
    if words.len() != FLAT[0] {
        let all: [f64; SOLID[0]] = input.numbers.array(words, what, line)?;
        return Ok(Cell::between([0, 1, 2].map(|k| [all[2 + k], all[5 + k]])));
    }
    input.warnings.once("this MercuryDPM run has two dimensions, and its discs are taken as spheres in the plane z = 0".into());
    let [_, _, left, front, right, back] = input.numbers.array(words, what, line)?;
    let half = 0.5 * (right - left);
    Ok(Cell {
        periodic: [true, true, false],
        ..Cell::between([[left, right], [front, back], [-half, half]])
    })
}

pub(super) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
    let Some(head) = input.lines.next_content()? else {
        return Ok(None);
    };
    let (words, line) = (Vec::from_iter(head.split_whitespace()), input.lines.number);
    let (cell, is_flat) = (cell(input, &words, line)?, words.len() == FLAT[0]);
    let count = numbers::claimed_count(words[0], line)?;
    let table =
        Table::new(input, &columns(is_flat), line, verbatim)?.fill(input, count, |row, _| {
            Ok(row
                .split_whitespace()
                .chain(is_flat.then_some("0"))
                .collect())
        })?;
    let width = if is_flat { FLAT[1] } else { SOLID[1] };
    if input
        .lines
        .peek_content()?
        .is_some_and(|next| next.split_whitespace().count() == width)
    {
        return Err(surplus(input, count));
    }
    Ok(Some(Frame {
        cell: Some(cell),
        ..table.frame
    }))
}
