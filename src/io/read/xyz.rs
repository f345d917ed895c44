//! Reads XYZ files, plain or extended as libAtoms specifies. A frame has a line with the number of
//! particles, a comment line (of `key=value` pairs in extended XYZ), and a row for each particle.

use super::lines::has_content;
use super::roles::{self, Column, Role};
use super::table::{Table, surplus};
use super::{Input, numbers};
use crate::io::error::excerpt;
use crate::io::{Cell, FileError, Frame, text};
use std::io::Read;

/// The most columns that `Properties` may state; no line within the limit has more.
const COLUMN_LIMIT: usize = super::lines::LINE_LIMIT / 2;

/// Whether the first lines of a file are XYZ, and not plain columns below a count of their rows. It
/// is an error if they could be either.
pub(super) fn recognise(lines: &[&str]) -> Result<bool, FileError> {
    let Some(start) = lines.iter().position(|line| has_content(line)) else {
        return Ok(false);
    };
    let count = lines[start].trim();
    let comment = lines.get(start + 1).copied().unwrap_or("");
    if !count.bytes().all(|byte| byte.is_ascii_digit()) {
        return Ok(false);
    }
    let starts_with_number = |line: &str| {
        super::fields::best_split(line)
            .1
            .first()
            .is_some_and(|word| numbers::is_number(word))
    };
    let is_atom = |row: &str| {
        let words = Vec::from_iter(row.split_whitespace());
        words.len() == 4
            && words
                .iter()
                .enumerate()
                .all(|(k, word)| numbers::is_number(word) == (k > 0))
    };
    let is_header = roles::has_position(
        &comment
            .split([' ', '\t', ',', ';'])
            .map(Role::named)
            .collect::<Vec<_>>(),
    );
    match lines.iter().skip(start + 2).find(|line| has_content(line)) {
        _ if Comment::new(comment).properties().is_some() => Ok(true),
        // A row of a symbol and three numbers means XYZ if the second line cannot be its header,
        // because that line starts with a number or does not have four words.
        Some(row)
            if is_atom(row)
                && (starts_with_number(comment) || comment.split_whitespace().count() != 4) =>
        {
            Ok(true)
        }
        _ if is_header
            || (starts_with_number(comment)
                && super::fields::count_numbers(&super::fields::best_split(comment).1) >= 3) =>
        {
            Ok(false)
        }
        Some(row) if starts_with_number(row) && row.split_whitespace().count() >= 4 => {
            Err(FileError::ambiguous(
                start + 1,
                "this could be XYZ with atomic numbers, or a count above plain columns",
                "format",
            ))
        }
        Some(row) => Ok(!starts_with_number(row)),
        None => Ok(true),
    }
}

/// The `key=value` pairs of a comment line. A user's own key may differ from a key of the format by
/// letter case alone, so one key can match several pairs.
struct Comment(Vec<(String, String)>);

impl Comment {
    fn new(line: &str) -> Self {
        Self(pairs(line))
    }

    /// The values of `key`, which is matched in any letter case.
    fn values<'a>(&'a self, key: &'a str) -> impl Iterator<Item = &'a str> {
        self.0
            .iter()
            .filter(move |pair| pair.0.eq_ignore_ascii_case(key))
            .map(|pair| pair.1.as_str())
    }

    /// The first value of `Properties` that has the colons of `name:type:count`.
    fn properties(&self) -> Option<&str> {
        self.values("properties")
            .find(|value| value.matches(':').count() >= 2)
    }
}

/// The keys and the values of a comment line, without their quotes and brackets.
fn pairs(comment: &str) -> Vec<(String, String)> {
    // `None` stands for an equals sign.
    let mut tokens: Vec<Option<String>> = Vec::new();
    let mut chars = comment.chars();
    let mut token = None::<String>;
    let mut quote = None;
    let mut depth = 0_usize;
    while let Some(c) = chars.next() {
        match c {
            '\\' => token.get_or_insert_default().extend(chars.next()),
            _ if quote == Some(c) => quote = None,
            _ if quote.is_some() => token.get_or_insert_default().push(c),
            '"' | '\'' if token.is_none() || depth > 0 => {
                (quote, _) = (Some(c), token.get_or_insert_default())
            }
            '[' | '{' => (depth, _) = (depth + 1, token.get_or_insert_default()),
            ']' | '}' => depth = depth.saturating_sub(1),
            ',' if depth > 0 => token.get_or_insert_default().push(' '),
            _ if depth == 0 && (c == '=' || c.is_whitespace()) => tokens.extend(
                token
                    .take()
                    .map(Some)
                    .into_iter()
                    .chain((c == '=').then_some(None)),
            ),
            _ => token.get_or_insert_default().push(c),
        }
    }
    tokens.push(token);
    let pair = |window: &[Option<String>]| match window {
        [Some(key), None, Some(value)] => Some((key.clone(), value.clone())),
        _ => None,
    };
    tokens.windows(3).filter_map(pair).collect()
}

/// The columns of `name:type:count:name:type:count…`.
fn properties(value: &str, line: usize) -> Result<Vec<Column>, FileError> {
    let bad = || {
        FileError::malformed(
            line,
            format!(
                "Properties={} is not a list of name:type:count",
                excerpt(value)
            ),
        )
    };
    let has_labels = value.split(':').any(|part| part == text::LABEL);
    let parts = value.split(':').collect::<Vec<_>>();
    let mut columns = Vec::new();
    let (triples, []) = parts.as_chunks::<3>() else {
        return Err(bad());
    };
    for [name, _, count] in triples {
        let count = count
            .parse()
            .ok()
            .filter(|&count| count > 0 && count <= COLUMN_LIMIT - columns.len())
            .ok_or_else(bad)?;
        let column = |axis: usize| match (count, Column::named(name)) {
            (3, _) => Column::new(
                name,
                Role::component(&name.to_lowercase(), axis).unwrap_or(Role::Skip),
            ),
            (1, _) if *name == text::LABEL => Column::new(name, Role::Species),
            (1, _) if *name == "species" && has_labels => Column::new("", Role::Skip),
            // ASE (the Atomic Simulation Environment) writes the user's charges as
            // `initial_charges`, and computed ones under another name. The user's are preferred.
            (1, own) if own.role == roles::CHARGE && *name != "initial_charges" => own.yielding(),
            // `Z` is the atomic number here, and not a coordinate.
            (1, own) if !matches!(own.role, Role::Position(_)) => own,
            _ => Column::new(name, Role::Skip),
        };
        columns.extend((0..count).map(column));
    }
    Ok(columns)
}

/// The cell that the keys `Lattice`, `Origin` and `pbc` state, or `None` without a lattice. A
/// lattice of three numbers is a box along the axes. Without `pbc`, every edge is periodic.
fn cell(
    comment: &Comment,
    numbers: &mut numbers::Numbers,
    line: usize,
) -> Result<Option<Cell>, FileError> {
    let is_lattice = |words: &Vec<&str>| {
        [3, 9].contains(&words.len()) && words.iter().all(|word| numbers::is_number(word))
    };
    let words = |key: &'static str| {
        comment
            .values(key)
            .map(|value| Vec::from_iter(value.split_whitespace()))
    };
    // A malformed `Lattice` is an error only in extended XYZ. In plain XYZ it may be just a word in
    // the comment.
    let stated = comment
        .0
        .iter()
        .find(|(key, _)| key == "Lattice" && comment.properties().is_some());
    let Some(lattice) = stated
        .map(|(_, value)| value.split_whitespace().collect())
        .or_else(|| words("lattice").find(is_lattice))
    else {
        return Ok(None);
    };
    let vectors = if lattice.len() == 3 {
        let [x, y, z] = numbers.array(&lattice, "Lattice", line)?;
        [[x, 0.0, 0.0], [0.0, y, 0.0], [0.0, 0.0, z]]
    } else {
        let all: [f64; 9] = numbers.array(&lattice, "Lattice", line)?;
        [0, 3, 6].map(|k| [all[k], all[k + 1], all[k + 2]])
    };
    let flag = |word: &&str| match word.to_lowercase().as_str() {
        "t" | "true" | "1" => Some(true),
        "f" | "false" | "0" => Some(false),
        _ => None,
    };
    let flags = words("pbc").next().map_or(Some(vec![true; 3]), |words| {
        words.iter().map(flag).collect()
    });
    let periodic = flags
        .and_then(|flags| flags.try_into().ok())
        .ok_or_else(|| FileError::malformed(line, "pbc is not three flags, each T or F"))?;
    let origin = words("origin")
        .find(is_lattice)
        .map_or(Ok([0.0; 3]), |origin| {
            numbers.array(&origin, "Origin", line)
        })?;
    Ok(Some(Cell {
        origin,
        vectors,
        periodic,
    }))
}

pub(super) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
    let Some(count) = input.lines.next_content()? else {
        return Ok(None);
    };
    let count = numbers::claimed_count(&count, input.lines.number)?;
    let mut comment = input
        .lines
        .next()?
        .ok_or_else(|| input.lines.error("the input ends before the comment line"))?;
    if comment.trim().is_empty()
        && input
            .lines
            .peek_line()?
            .to_lowercase()
            .contains("properties=")
    {
        comment = input.lines.next()?.unwrap_or_default();
    }
    let (pairs, line) = (Comment::new(&comment), input.lines.number);
    if pairs.properties().is_none()
        && comment
            .to_lowercase()
            .split("properties=")
            .skip(1)
            .any(|rest| rest.contains(':'))
    {
        return Err(input.lines.error("Properties is not a list of name:type:count, or a quote or bracket before it is not closed"));
    }
    let plain = pairs.properties().is_none() && input.columns.is_none();
    let columns = properties(pairs.properties().unwrap_or("species:S:1:pos:R:3"), line)?;
    let cell = cell(&pairs, &mut input.numbers, line)?;
    let table =
        Table::new(input, &columns, line, text::from_xyz)?.fill(input, count, |row, line| {
            let words: Vec<&str> = row.split_whitespace().collect();
            if plain && words.len() > 4 {
                return Err(FileError::ambiguous(
                    line,
                    "it has columns after x, y and z, but no Properties says what they are",
                    "columns",
                ));
            }
            Ok(words)
        })?;
    let next = input.lines.peek_line()?;
    if has_content(next) && next.split_whitespace().count() >= 3 {
        return Err(surplus(input, count));
    }
    Ok(Some(Frame {
        cell,
        ..table.frame
    }))
}
