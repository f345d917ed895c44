//! Reads plain columns and CSV. Such a file has one frame, whose rows may be preceded by titles,
//! comments and a header.

mod header;
mod preamble;
mod rows;

use super::Input;
use super::fields::{count_numbers, split};
use super::lines::LINE_LIMIT;
use super::table::{Table, verbatim};
use crate::io::{FileError, Frame};
use crate::wording::counted;
use preamble::Preamble;
use rows::{check_formula, check_summary, comment, is_empty};
use std::borrow::Cow;
use std::io::Read;

/// The most lines that a row with a quoted field may span. The row is cut into fields again after each line, so without a limit a stray
/// quote would take quadratic time.
const QUOTE_LINES: usize = 1000;

/// Reads the rest of the input as one frame. Returns `None` if it has neither a header nor a row.
pub(super) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
    let (preamble, mut next) = Preamble::read(input)?;
    let Some(first) = &next else {
        let empty = preamble
            .header
            .map(|header| Table::new(input, &header.columns, header.line, verbatim));
        return Ok(empty.transpose()?.map(|table| table.frame));
    };
    let first_line = input.lines.number;
    let (delimiter, mut table) = preamble.table(input, first)?;
    input.numbers.usual = if delimiter == ';' { ',' } else { '.' };
    while let Some(mut row) = next {
        let line = input.lines.number;
        check_formula(&row, line)?;
        let is_comment = comment(&row).is_some() && !row.trim_start().starts_with('"');
        // `#7` and `#00ff00` may be ids, whereas `# 7` is a row that was commented out.
        let is_label =
            is_comment && comment(&row).is_some_and(|rest| rest.starts_with(char::is_alphanumeric));
        if is_label
            && split(row.trim_start_matches(['#', ' ']), delimiter).is_some_and(|fields| {
                Some(fields.len()) == table.width() && count_numbers(&fields) >= 3
            })
        {
            input.warnings.once(format!("line {line} is skipped as a comment, although it could be a row; put its first field in quotes if it is one"));
        }
        if !is_comment && !is_empty(&row) {
            while row.contains('"') && split(&row, delimiter).is_none() {
                continue_quote(input, &mut row, line)?;
            }
            let mut fields = split(&row, delimiter).unwrap_or_default();
            check_summary(&fields, line)?;
            fit(&mut fields, table.width(), delimiter);
            table.push(&fields, &mut input.numbers, line)?;
        }
        next = input.lines.next()?;
    }
    table.warn_of_rest(input);
    let is_bare = preamble.header.is_none() && input.columns.is_none();
    if is_bare && table.frame.radii().is_some() && counts_rows(table.frame.centers()) {
        input.warnings.once("the columns are read as x y z r, although the first counts the rows; name them if it is an index".into());
        table.frame.counted_from = Some(first_line);
    }
    table.frame.cell = preamble.cell;
    match preamble.count {
        Some((count, line)) if count != table.frame.len() => Err(FileError::malformed(
            line,
            format!(
                "it announces {}, but the file has {}; if it is a title, put # before it",
                counted(count, "particle"),
                table.frame.len()
            ),
        )),
        _ => Ok(Some(table.frame)),
    }
}

/// Whether the first column looks like a row index: there are several rows, and their x values are
/// consecutive whole numbers, none negative, in any order.
fn counts_rows(centers: &[[f64; 3]]) -> bool {
    if centers.len() < 2
        || centers
            .iter()
            .any(|center| center[0].fract() != 0.0 || center[0] < 0.0)
    {
        return false;
    }
    let mut values = Vec::from_iter(centers.iter().map(|center| center[0]));
    values.sort_by(f64::total_cmp);
    values.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
}

/// Appends the next line to a row whose quoted field is still open.
fn continue_quote<R: Read>(
    input: &mut Input<R>,
    row: &mut String,
    line: usize,
) -> Result<(), FileError> {
    let room = |row: &String| row.len() < LINE_LIMIT && input.lines.number < line + QUOTE_LINES;
    let more = if room(row) { input.lines.next()? } else { None };
    *row += "\n";
    *row +=
        &more.ok_or_else(|| FileError::malformed(line, "a quote opens here and is not closed"))?;
    Ok(())
}

/// Drops empty fields beyond `width` from the end of a row, since spreadsheets add such fields.
/// Pads a short row if tabs are the delimiter, since editors strip trailing tabs.
fn fit(fields: &mut Vec<Cow<'_, str>>, width: Option<usize>, delimiter: char) {
    let width = width.unwrap_or(0);
    while fields.len() > width && fields.last().is_some_and(|field| field.is_empty()) {
        fields.pop();
    }
    if delimiter == '\t' && fields.len() < width {
        fields.resize(width, "".into());
    }
}
