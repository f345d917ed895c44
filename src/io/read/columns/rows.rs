//! Recognises the lines of a table that are not particles: comments, horizontal rules, totals and
//! failed spreadsheet formulas.

use crate::io::FileError;
use crate::io::error::excerpt;
use crate::io::read::fields::DELIMITERS;
use std::borrow::Cow;

/// The text after the comment mark, or `None` if the line does not start with such a mark.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    ["#", "%", "//", "!", "\"#"]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
}

/// Rejects a row that starts with a failed formula such as `#REF!`, which would otherwise pass as a
/// comment.
pub(super) fn check_formula(text: &str, line: usize) -> Result<(), FileError> {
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

/// Rejects a row of totals or averages, which would otherwise pass as a sphere.
pub(super) fn check_summary(fields: &[Cow<'_, str>], line: usize) -> Result<(), FileError> {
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

/// Whether a line has only blanks and delimiters, or is a rule drawn under a header.
pub(super) fn is_empty(line: &str) -> bool {
    line.chars()
        .all(|c| c.is_whitespace() || DELIMITERS.contains(&c) || "\"-=".contains(c))
        && line.matches('"').count().is_multiple_of(2)
}
