//! Reads the *preamble* of a table, which is everything before its first row of particles: titles,
//! comments, a particle count, the edges of a box, a header and units. From it and the first row,
//! this file decides what the columns are.

use super::header::{Header, names};
use super::rows::{check_formula, is_empty};
use crate::io::error::excerpt;
use crate::io::read::fields::{best_split, count_numbers, split};
use crate::io::read::roles::{CHARGE, Column, RADIUS, Role};
use crate::io::read::table::Table;
use crate::io::read::{Input, numbers};
use crate::io::{Cell, FileError, text};
use crate::wording::counted;
use std::borrow::Cow;
use std::io::Read;

/// The most *captions* that are kept: lines of text above the rows that are not the header. They
/// are searched for hints at what the columns are. The limit bounds the memory for a long preamble; an earlier caption can only cost or
/// cause a warning.
const CAPTIONS: usize = 20;

type Fields<'a> = [Cow<'a, str>];

/// The number of fields up to the last that is filled.
fn width(fields: &Fields<'_>) -> usize {
    fields
        .iter()
        .rposition(|field| !field.is_empty())
        .map_or(0, |last| last + 1)
}

/// Whether the line with these `fields` is a row of particles. `next` is the line after it, and
/// `given` the caller's columns. The test is lenient, so that a damaged row is reported as an error
/// and not skipped as a title.
fn is_row(fields: &Fields<'_>, next: Option<&Fields<'_>>, given: Option<&[Role]>) -> bool {
    let found = count_numbers(fields);
    let filled = fields.iter().filter(|field| !field.is_empty());
    let leads = filled
        .clone()
        .next()
        .is_some_and(|field| numbers::is_number(field));
    let has_position = match given {
        Some(roles) => (0..roles.len())
            .filter(|&k| matches!(roles[k], Role::Position(_)))
            .all(|k| fields.get(k).is_some_and(|field| numbers::is_number(field))),
        None => {
            fields.windows(3).any(|three| count_numbers(three) == 3)
                && next.is_none_or(|next| width(next) == width(fields))
        }
    };
    has_position || (found >= 2 && leads) || (found >= 3 && found + 2 >= filled.count())
}

/// The edges of a box, if a line has three lengths and either stands above wider rows or a header,
/// or starts with the word `box` or `cell`.
fn edges<'a>(fields: &'a Fields<'_>, next: Option<&Fields<'_>>) -> Option<Vec<&'a str>> {
    let fields = &fields[..width(fields)];
    let (words, lengths) = fields.split_at_checked(fields.len().checked_sub(3)?)?;
    let is_named = words.first().is_some_and(|word| {
        ["box", "cell"].contains(&word.trim_end_matches([':', '=']).to_lowercase().as_str())
    });
    let is_marked = match words.len() {
        0 => next
            .is_some_and(|next| width(next) > 3 || Header::new(&next.join(" "), 0).has_position()),
        _ => {
            is_named
                && count_numbers(words) == 0
                && next.is_some_and(|next| next.first() != words.first())
        }
    };
    let is_length = |field: &Cow<'_, str>| numbers::value(field).is_some_and(|length| length > 0.0);
    (is_marked && lengths.iter().all(is_length))
        .then(|| lengths.iter().map(AsRef::as_ref).collect())
}

/// What stands before the first row.
#[derive(Default)]
pub(super) struct Preamble {
    pub(super) header: Option<Header>,
    /// The last lines of text that are not the header, each parsed as if it were one.
    captions: Vec<Header>,
    /// A particle count that stands alone in a line, and the number of that line.
    pub(super) count: Option<(usize, usize)>,
    /// The box, if a line gives its three edges.
    pub(super) cell: Option<Cell>,
}

impl Preamble {
    /// Reads up to the first row, which it returns too.
    pub(super) fn read<R: Read>(input: &mut Input<R>) -> Result<(Self, Option<String>), FileError> {
        let mut preamble = Self::default();
        while let Some(line) = input.lines.next()? {
            check_formula(&line, input.lines.number)?;
            if !is_empty(&line) && !preamble.take(input, &line)? {
                return Ok((preamble, Some(line)));
            }
        }
        Ok((preamble, None))
    }

    /// Adds a line to the preamble. Returns `false` if the line is the first row instead.
    fn take<R: Read>(&mut self, input: &mut Input<R>, line: &str) -> Result<bool, FileError> {
        let number = input.lines.number;
        let header = Header::new(line, number);
        // The delimiter of the header, if there is one and it is not in a comment.
        let named = self
            .header
            .as_ref()
            .filter(|header| !header.commented)
            .map(|header| header.delimiter);
        // Under a header, a quoted `#` starts an id and not a comment.
        if !header.commented || (named.is_some() && line.trim_start().starts_with('"')) {
            let (fields, next) = (best_split(line).1, input.lines.peek_content()?);
            let next = next.as_deref().map(|next| best_split(next).1);
            let found = count_numbers(&fields);
            if named.is_some_and(|delimiter| found > 0 || split(line, delimiter).is_none()) {
                return Ok(false);
            }
            if let Some(header) = self.header.as_mut()
                && header.take_units(line)
            {
                return Ok(true);
            }
            if self
                .header
                .as_ref()
                .is_some_and(|header| !header.commented && header.fits(line))
                && !header.has_position()
            {
                return Ok(false);
            }
            if let Some(edges) = edges(&fields, next.as_deref()).filter(|_| self.cell.is_none()) {
                let edges: [f64; 3] = input.numbers.array(&edges, "box edge", number)?;
                input.warnings.once(format!(
                    "line {number} is read as the edges of a box, and not as a particle"
                ));
                self.cell = Some(Cell::between(edges.map(|edge| [0.0, edge])));
                return Ok(true);
            }
            if !header.has_position() && is_row(&fields, next.as_deref(), input.columns.as_deref())
            {
                return Ok(false);
            }
            if width(&fields) == 1 && fields[0].parse::<u64>().is_ok() {
                self.count = Some((numbers::claimed_count(&fields[0], number)?, number));
                return Ok(true);
            }
            let could_be_a_row = found >= 3
                || (found >= 1 && next.is_some_and(|next| width(&next) == width(&fields)));
            if could_be_a_row && !header.has_position() {
                input.warnings.once(format!(
                    "line {number} is skipped as a title: {}",
                    excerpt(line)
                ));
            }
        }
        if header.has_position() && (named.is_none() || !header.commented) {
            self.header = Some(header);
        } else {
            self.captions
                .drain(..self.captions.len().saturating_sub(CAPTIONS - 1));
            self.captions.push(header);
        }
        Ok(true)
    }

    /// Decides the delimiter and the columns from the preamble and the first `row`. Returns the
    /// delimiter and an empty table with those columns.
    pub(super) fn table<R: Read>(
        &self,
        input: &mut Input<R>,
        row: &str,
    ) -> Result<(char, Table), FileError> {
        let (line, is_given) = (input.lines.number, input.columns.is_some());
        let table = |input: &mut Input<R>, named: &[Column], line| {
            Table::new(input, named, line, |field| text::from_csv(field).into())
        };
        let (delimiter, fields) = best_split(row);
        let width = width(&fields);
        if let Some(header) = &self.header {
            header.check_units(&mut input.warnings)?;
            // A header in a comment need not use the delimiter of the rows, and tabs may be
            // padding.
            let fits =
                split(row, header.delimiter).is_none_or(|own| own.len() == header.columns.len());
            if !is_given && header.commented && !fits && header.used().len() != width {
                let cause = format!(
                    "this comment names {}, but line {line} has {width}",
                    counted(header.used().len(), "column")
                );
                return Err(FileError::ambiguous(header.line, cause, "columns"));
            }
            let delimiter = if fits || count_numbers(&fields) < 3 {
                header.delimiter
            } else {
                delimiter
            };
            return Ok((delimiter, table(input, header.used(), header.line)?));
        }
        // A caption may be a header with unknown names if it has a name for each column, and
        // either one name is known or it is delimited like a CSV row and is not a comment.
        let doubtful = |caption: &&Header| {
            let text = Vec::from_iter(caption.columns.iter().map(|column| column.name.as_str()))
                .join(&caption.delimiter.to_string());
            names(&text, delimiter)
                .iter()
                .filter(|word| !word.is_empty())
                .count()
                == width
                && (caption.known() > 0 || (delimiter != ' ' && !caption.commented))
        };
        // A fourth unnamed column is read as the radius. That needs a warning if the text above
        // mentions a diameter or a charge, but no radius.
        let names_another = |caption: &&Header| {
            width == 4
                && caption.mentions(&[Role::Diameter, CHARGE])
                && !self.captions.iter().any(|other| other.mentions(&[RADIUS]))
        };
        if let Some(caption) = self
            .captions
            .iter()
            .find(names_another)
            .filter(|_| !is_given)
        {
            input.warnings.once(format!("the fourth column is read as the radius, although line {} speaks of a diameter or a charge; name the columns if that is wrong", caption.line));
        }
        if let Some(caption) = self
            .captions
            .iter()
            .rev()
            .take(2)
            .find(doubtful)
            .filter(|_| !is_given)
        {
            return Err(FileError::ambiguous(
                caption.line,
                "this looks like a header, but does not name x, y and z",
                "columns",
            ));
        }
        let bare = ["x", "y", "z", "r"].map(Column::named);
        match bare.get(..width).filter(|_| width >= 3) {
            None if !is_given => Err(FileError::ambiguous(
                line,
                format!(
                    "it has {} and no header, but only 3 columns (x y z) or 4 (x y z r) can be \
                        read without one",
                    counted(width, "column")
                ),
                "columns",
            )),
            named => Ok((delimiter, table(input, named.unwrap_or(&[]), line)?)),
        }
    }
}
