//! Parses the header of a table, which is the line that names the columns and perhaps their units.

use super::rows::comment;
use crate::io::FileError;
use crate::io::error::excerpt;
use crate::io::read::fields::split;
use crate::io::read::roles::{self, Column, Role};
use crate::io::read::warnings::Warnings;

/// The names in a header. If blanks are the delimiter, a unit in brackets belongs to the name
/// before it.
pub(super) fn names(line: &str, delimiter: char) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for field in split(line, delimiter).unwrap_or_default() {
        match names.last_mut() {
            Some(name) if delimiter == ' ' && field.starts_with(['(', '[']) => *name += &field,
            _ => names.push(field.into()),
        }
    }
    names
}

/// A line of text, read as the names of columns. It need not be the table's real header.
pub(super) struct Header {
    pub(super) line: usize,
    pub(super) delimiter: char,
    pub(super) columns: Vec<Column>,
    /// Whether the line is a comment.
    pub(super) commented: bool,
}

impl Header {
    /// Parses a line as a header, with the delimiter that gives the most known column names.
    pub(super) fn new(text: &str, line: usize) -> Self {
        let (commented, text) = comment(text).map_or((false, text), |rest| {
            (true, rest.trim_start_matches(['#', '%', ' ']))
        });
        // As in `# columns: x y z r`.
        let text = text
            .split_once(": ")
            .filter(|_| commented)
            .map_or(text, |(_, rest)| rest);
        let reading = |delimiter: char| Self {
            line,
            delimiter,
            columns: names(text, delimiter)
                .iter()
                .map(|name| Column::named(name))
                .collect(),
            commented,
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

    /// The number of columns whose names are recognised.
    pub(super) fn known(&self) -> usize {
        self.columns
            .iter()
            .filter(|column| column.role != Role::Skip)
            .count()
    }

    /// Whether the line names the columns x, y and z.
    pub(super) fn has_position(&self) -> bool {
        roles::has_position(&roles::of_columns(&self.columns))
    }

    /// Whether any word of this line names one of `roles`.
    pub(super) fn mentions(&self, roles: &[Role]) -> bool {
        let mut words = self
            .columns
            .iter()
            .flat_map(|column| column.name.split(|c: char| !c.is_alphabetic()));
        words.any(|word| roles.contains(&Role::named(word)))
    }

    /// Whether a line has a field for each column.
    pub(super) fn fits(&self, line: &str) -> bool {
        split(line, self.delimiter).is_some_and(|fields| fields.len() == self.columns.len())
    }

    /// Reads `line` as a row of units under the header, if it has a unit of length for each of x, y
    /// and z. Returns whether it did.
    pub(super) fn take_units(&mut self, line: &str) -> bool {
        let fields = split(line, self.delimiter).unwrap_or_default();
        let units = Vec::from_iter(
            fields
                .iter()
                .map(|field| field.trim_matches(['(', ')', '[', ']', ' '])),
        );
        let is_unit = |k: usize| {
            units.get(k).is_some_and(|unit| {
                self.columns[k]
                    .role
                    .units()
                    .contains(&unit.to_lowercase().as_str())
            })
        };
        let has_units = (0..self.columns.len())
            .filter(|&k| matches!(self.columns[k].role, Role::Position(_)))
            .all(is_unit);
        for (column, unit) in self
            .columns
            .iter_mut()
            .zip(units)
            .filter(|(_, unit)| has_units && !unit.is_empty())
        {
            column.unit = Some(unit.into());
        }
        has_units
    }

    /// The columns up to the last that has a name.
    pub(super) fn used(&self) -> &[Column] {
        &self.columns[..self
            .columns
            .iter()
            .rposition(|column| !column.name.is_empty())
            .map_or(0, |last| last + 1)]
    }

    /// Returns an error if the lengths are in different units. Warns if any unit is stated, since
    /// none is converted.
    pub(super) fn check_units(&self, warnings: &mut Warnings) -> Result<(), FileError> {
        let stated = |(column, role): (&'_ Column, Role)| {
            Some((
                role,
                column.unit.clone().filter(|_| !role.units().is_empty())?,
            ))
        };
        let units = Vec::from_iter(
            self.columns
                .iter()
                .zip(roles::of_columns(&self.columns))
                .filter_map(stated),
        );
        let mut lengths = units
            .iter()
            .filter(|(role, _)| role.is_length())
            .map(|(_, unit)| unit);
        if let Some((first, other)) = lengths
            .next()
            .and_then(|first| Some((first, lengths.find(|&unit| unit != first)?)))
        {
            return Err(FileError::malformed(
                self.line,
                format!(
                    "the lengths are in both {} and {}; convert them to one unit",
                    excerpt(first),
                    excerpt(other)
                ),
            ));
        }
        let is_absolute = |column: &Column| {
            let unit = column.unit.as_deref().unwrap_or("");
            column.role == roles::PERMITTIVITY && unit.eq_ignore_ascii_case("f/m")
        };
        if self.columns.iter().any(is_absolute) {
            warnings.once(
                "the permittivities are in F/m, but are taken as relative ones; divide them by \
                 that of the vacuum"
                    .into(),
            );
        }
        let mut names = Vec::from_iter(units.iter().map(|(_, unit)| excerpt(unit)));
        names.dedup();
        if !names.is_empty() {
            warnings.once(format!(
                "no unit is converted, so the numbers in {} are taken as they stand",
                names.join(" and ")
            ));
        }
        Ok(())
    }
}
