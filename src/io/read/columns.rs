//! Columns and CSV: one frame, after any titles, comments and a header.

use super::fields::{DELIMITERS, best_split, count_numbers, split};
use super::lines::LINE_LIMIT;
use super::roles::{self, RADIUS, Role};
use super::table::Table;
use super::{Input, numbers};
use crate::io::error::excerpt;
use crate::io::{FileError, Frame, text};
use std::borrow::Cow;
use std::io::Read;

/// The text after a mark that starts a comment.
fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    ["#", "%", "//", "!", "\"#"]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
}

/// A failed formula at the start of a row would otherwise pass as a comment.
fn check_formula(text: &str, line: usize) -> Result<(), FileError> {
    let text = text.trim_start().trim_start_matches('"');
    let failures = [
        "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!",
    ];
    match failures.iter().find(|&failure| text.starts_with(failure)) {
        Some(failure) => Err(FileError::malformed(
            line,
            format!("it starts with {failure}, a spreadsheet's failed formula"),
        )),
        None => Ok(()),
    }
}

/// A row that sums up the others would otherwise pass as a sphere.
fn check_summary(fields: &[Cow<'_, str>], line: usize) -> Result<(), FileError> {
    let label = fields
        .iter()
        .find(|field| !field.is_empty())
        .map_or("", |field| field.trim_end_matches(':'));
    let summaries = [
        "total",
        "totals",
        "grand total",
        "subtotal",
        "sum",
        "mean",
        "average",
    ];
    if summaries
        .iter()
        .any(|word| label.eq_ignore_ascii_case(word))
    {
        return Err(FileError::malformed(
            line,
            format!(
                "{} looks like a summary of other rows; put # before it, or give it another id",
                excerpt(label)
            ),
        ));
    }
    Ok(())
}

/// Nothing but blanks and delimiters, or a rule drawn under a header.
fn is_empty(line: &str) -> bool {
    line.chars()
        .all(|c| c.is_whitespace() || DELIMITERS.contains(&c) || "\"-=".contains(c))
        && line.matches('"').count().is_multiple_of(2)
}

/// The names in a header. Between blanks, a unit in brackets belongs to the name before it.
fn names(line: &str, delimiter: char) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for field in split(line, delimiter).unwrap_or_default() {
        match names.last_mut() {
            Some(name) if delimiter == ' ' && field.starts_with(['(', '[']) => *name += &field,
            _ => names.push(field.into()),
        }
    }
    names
}

struct Header {
    line: usize,
    delimiter: char,
    names: Vec<String>,
    roles: Vec<Role>,
    commented: bool,
}

impl Header {
    /// The reading of a line that gives the most known names.
    fn new(text: &str, line: usize) -> Self {
        let (commented, text) = comment(text).map_or((false, text), |rest| {
            (true, rest.trim_start_matches(['#', '%', ' ']))
        });
        // As in `# columns: x y z r`.
        let text = text
            .split_once(": ")
            .filter(|_| commented)
            .map_or(text, |(_, rest)| rest);
        let reading = |delimiter: char| {
            let names = names(text, delimiter);
            Self {
                line,
                delimiter,
                roles: names.iter().map(|name| Role::named(name)).collect(),
                names,
                commented,
            }
        };
        let others = [',', '|', '\t', ' '].map(reading);
        others.into_iter().fold(reading(';'), |best, other| {
            if other.known() > best.known() {
                other
            } else {
                best
            }
        })
    }

    fn known(&self) -> usize {
        self.roles
            .iter()
            .filter(|&&role| role != Role::Skip)
            .count()
    }

    /// An error if the lengths state different units.
    fn check_units(&self) -> Result<(), FileError> {
        let lengths = self
            .names
            .iter()
            .zip(&self.roles)
            .filter(|(_, role)| matches!(**role, Role::Position(_) | Role::Diameter | RADIUS));
        let units: Vec<&str> = lengths
            .filter_map(|(name, _)| {
                Some(name.split_once(['(', '['])?.1.trim_matches([')', ']', ' ']))
            })
            .collect();
        match units.iter().find(|&unit| *unit != units[0]) {
            Some(other) => Err(FileError::malformed(
                self.line,
                format!(
                    "the lengths are in both {} and {}; convert them to one unit",
                    excerpt(units[0]),
                    excerpt(other)
                ),
            )),
            None => Ok(()),
        }
    }
}

/// What stands before the first row.
#[derive(Default)]
struct Preamble {
    header: Option<Header>,
    /// The last line of words, if it is no header.
    caption: Option<Header>,
    /// A lone integer, and its line.
    count: Option<(usize, usize)>,
}

impl Preamble {
    /// Reads up to the first row, which it returns too.
    fn read<R: Read>(input: &mut Input<R>) -> Result<(Self, Option<String>), FileError> {
        let mut preamble = Self::default();
        while let Some(line) = input.lines.next()? {
            let number = input.lines.number;
            check_formula(&line, number)?;
            if is_empty(&line) {
                continue;
            }
            let (header, fields) = (Header::new(&line, number), best_split(&line).1);
            let (found, filled) = (
                count_numbers(&fields),
                fields.iter().filter(|field| !field.is_empty()).count(),
            );
            let named = preamble.header.as_ref().filter(|header| !header.commented);
            // Under a header, a quoted `#` starts an id and not a comment.
            if !header.commented || (named.is_some() && line.trim_start().starts_with('"')) {
                // A row that is damaged must fail as a row, and not pass as a title.
                let leads = fields
                    .iter()
                    .find(|field| !field.is_empty())
                    .is_some_and(|field| numbers::value(field).is_some());
                let open_quote =
                    named.is_some_and(|header| split(&line, header.delimiter).is_none());
                if open_quote
                    || (named.is_some() && found > 0)
                    || (found >= 2 && leads)
                    || (found >= 3 && found + 2 >= filled)
                {
                    return Ok((preamble, Some(line)));
                }
                if filled == 1 && fields[0].parse::<u64>().is_ok() {
                    preamble.count = Some((numbers::claimed_count(&fields[0], number)?, number));
                    continue;
                }
            }
            if roles::has_position(&header.roles) && (named.is_none() || !header.commented) {
                preamble.header = Some(header);
            } else {
                preamble.caption = Some(header);
            }
        }
        Ok((preamble, None))
    }

    /// The delimiter and the table, given the first row.
    fn table(
        &self,
        given: Option<&[Role]>,
        row: &str,
        line: usize,
    ) -> Result<(char, Table), FileError> {
        let table = |named: &[Role], line| {
            Table::new(given, named, line, |field| text::from_csv(field).into())
        };
        let (delimiter, fields) = best_split(row);
        let width = fields
            .iter()
            .rposition(|field| !field.is_empty())
            .map_or(0, |last| last + 1);
        if let Some(header) = &self.header {
            header.check_units()?;
            // A header in a comment need not use the delimiter of the rows, and tabs may be padding.
            let fits =
                split(row, header.delimiter).is_none_or(|own| own.len() == header.names.len());
            let used = header
                .names
                .iter()
                .rposition(|name| !name.is_empty())
                .map_or(0, |last| last + 1);
            if given.is_none() && header.commented && !fits && used != width {
                return Err(FileError::ambiguous(
                    header.line,
                    format!("this comment names {used} columns, but line {line} has {width}"),
                    "columns",
                ));
            }
            return Ok((
                if fits || count_numbers(&fields) < 3 {
                    header.delimiter
                } else {
                    delimiter
                },
                table(&header.roles[..used], header.line)?,
            ));
        }
        let doubtful = |caption: &&Header| {
            let words = names(
                &caption.names.join(&caption.delimiter.to_string()),
                delimiter,
            );
            words.iter().filter(|word| !word.is_empty()).count() == width
                && (caption.known() > 0 || (delimiter != ' ' && !caption.commented))
        };
        if let Some(caption) = self
            .caption
            .as_ref()
            .filter(doubtful)
            .filter(|_| given.is_none())
        {
            return Err(FileError::ambiguous(
                caption.line,
                "this looks like a header, but does not name x, y and z",
                "columns",
            ));
        }
        let bare = [
            Role::Position(0),
            Role::Position(1),
            Role::Position(2),
            RADIUS,
        ];
        match bare.get(..width).filter(|_| width >= 3) {
            None if given.is_none() => Err(FileError::ambiguous(
                line,
                format!(
                    "it has {width} columns and no header, and only 3 (x y z) or 4 (x y z r) need none"
                ),
                "columns",
            )),
            named => Ok((delimiter, table(named.unwrap_or(&[]), line)?)),
        }
    }
}

pub(super) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
    let (preamble, mut next) = Preamble::read(input)?;
    let Some(first) = &next else {
        let empty = |header: Header| {
            Table::new(
                input.columns.as_deref(),
                &header.roles,
                header.line,
                super::table::verbatim,
            )
            .map(|table| table.frame)
        };
        return preamble.header.map(empty).transpose();
    };
    let (delimiter, mut table) =
        preamble.table(input.columns.as_deref(), first, input.lines.number)?;
    input.numbers.usual = if delimiter == ';' { ',' } else { '.' };
    while let Some(mut row) = next {
        let line = input.lines.number;
        check_formula(&row, line)?;
        let is_comment = comment(&row).is_some() && !row.trim_start().starts_with('"');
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
    match preamble.count {
        Some((count, line)) if count != table.frame.len() => Err(FileError::malformed(
            line,
            format!(
                "it announces {count} particles, but {} follow; if it is a title, put # before it",
                table.frame.len()
            ),
        )),
        _ => Ok(Some(table.frame)),
    }
}

/// Appends the lines of a quoted field that runs on, as far as its closing quote.
fn continue_quote<R: Read>(
    input: &mut Input<R>,
    row: &mut String,
    line: usize,
) -> Result<(), FileError> {
    let room = |row: &String| row.len() < LINE_LIMIT && input.lines.number < line + 1000;
    let more = if room(row) { input.lines.next()? } else { None };
    *row += "\n";
    *row +=
        &more.ok_or_else(|| FileError::malformed(line, "a quote opens here and is not closed"))?;
    Ok(())
}

/// Spreadsheets add empty fields at the end of a row, and editors strip them.
fn fit(fields: &mut Vec<Cow<'_, str>>, width: Option<usize>, delimiter: char) {
    while fields.len() > width.unwrap_or(0) && fields.last().is_some_and(|field| field.is_empty()) {
        fields.pop();
    }
    if delimiter == '\t' && width.is_some_and(|width| fields.len() < width) {
        fields.resize(width.unwrap_or(0), "".into());
    }
}
