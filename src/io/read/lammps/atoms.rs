//! Reads the section `Atoms` of a LAMMPS data file, and checks each row against the atom style.

use super::header::Header;
use super::styles;
use super::syntax::{is_keyword, words};
use crate::io::FileError;
use crate::io::error::excerpt;
use crate::io::read::table::{Table, surplus, verbatim};
use crate::io::read::{Input, numbers};
use crate::wording::counted;
use std::io::Read;

/// The error for an atom style that is not stated and cannot be inferred.
pub(super) fn doubt(line: usize, cause: &str) -> FileError {
    FileError::ambiguous(
        line,
        format!("no comment states the atom style, as `Atoms # sphere` would, and {cause}"),
        "columns",
    )
}

/// The section `Atoms`.
pub(super) struct Atoms {
    pub(super) table: Table,
    pub(super) line: usize,
    /// Whether the style `sphere` was assumed, and not stated.
    pub(super) is_supposed: bool,
    /// Whether the third field of every row could be a type or a flag, as in the styles `full`,
    /// `ellipsoid` and `body`.
    pub(super) has_small_integers: bool,
}

/// Reads the rows of the section `Atoms`. `keyword` is the line that opens it, with the comment
/// that may state the style, and `line` is the number of that line.
pub(super) fn read<R: Read>(
    input: &mut Input<R>,
    header: &Header,
    keyword: &str,
    line: usize,
) -> Result<Atoms, FileError> {
    let count = header.count.ok_or_else(|| {
        FileError::malformed(line, "the header does not state the number of atoms")
    })?;
    let width = input
        .lines
        .peek_content()?
        .map_or(0, |row| words(&row).len());
    let comment = keyword
        .split_once('#')
        .map_or("", |(_, comment)| comment)
        .to_lowercase();
    let (names, is_stated) = match styles::stated(&comment) {
        _ if input.columns.is_some() => (Vec::new(), true),
        Ok(Some(names)) => (names, true),
        Ok(None) => {
            let unclear = || {
                doubt(
                    line,
                    &format!("several styles have {}", counted(width, "field")),
                )
            };
            (
                styles::supposed(if count == 0 { 5 } else { width }).ok_or_else(unclear)?,
                false,
            )
        }
        Err(cause) => return Err(FileError::ambiguous(line, cause, "columns")),
    };
    let density = names.iter().position(|&name| name == "density");
    let (types, mut has_small_integers) = (header.types.unwrap_or(u64::MAX), true);
    let is_supposed = !is_stated && density.is_some();
    let table = Table::new(input, &styles::columns(&names, width), line, verbatim)?.fill(
        input,
        count,
        |row, line| {
            let row = words(row);
            let wrong = |cause: String| {
                Err(FileError::ambiguous(
                    line,
                    format!("{cause}, so the file must have another atom style"),
                    "columns",
                ))
            };
            if row.len() < 3 {
                return Err(FileError::malformed(
                    line,
                    format!("the atoms end before the {count} that the header states"),
                ));
            } else if !names.is_empty() && row.len() != names.len() && row.len() != names.len() + 3
            {
                return wrong(format!(
                    "it has {} and not the {} of `{}`",
                    counted(row.len(), "field"),
                    names.len(),
                    names.join(" ")
                ));
            } else if let Some(density) =
                density.filter(|&k| !numbers::value(row[k]).is_some_and(|value| value > 0.0))
            {
                return wrong(format!(
                    "the density {} is not positive",
                    excerpt(row[density])
                ));
            } else if is_supposed && row[1].parse::<u64>().is_ok_and(|kind| kind > types) {
                return wrong(format!(
                    "the type {} is beyond the {types} of the header",
                    row[1]
                ));
            }
            has_small_integers &= row[2].parse::<u64>().is_ok_and(|value| value <= types);
            Ok(row)
        },
    )?;
    if input
        .lines
        .peek_content()?
        .is_some_and(|next| !is_keyword(&next))
    {
        return Err(surplus(input, count));
    }
    Ok(Atoms {
        table,
        line,
        is_supposed,
        has_small_integers,
    })
}
