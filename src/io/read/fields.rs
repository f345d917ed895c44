//! Cuts a line of a table into fields, with quotes as in RFC 4180.

use super::numbers;
use std::borrow::Cow;

/// The delimiters, in the order in which they win a tie. A space stands for any run of blanks.
pub(super) const DELIMITERS: [char; 5] = [';', ',', '|', ' ', '\t'];

/// The fields of a line, up to any comment. A `#` starts one if it follows a number within a field,
/// or if it begins a field and blanks are the delimiter. Returns `None` if a quote is still open at
/// the end of the line.
pub(super) fn split(line: &str, delimiter: char) -> Option<Vec<Cow<'_, str>>> {
    let ends = |c: char| {
        if delimiter == ' ' {
            c.is_whitespace()
        } else {
            c == delimiter
        }
    };
    let padding = |c: char| c.is_whitespace() && (delimiter == ' ' || c != delimiter);
    let mut fields = Vec::new();
    let mut rest = line.trim_start_matches(padding);
    while delimiter != ' ' || !(rest.starts_with('#') || rest.is_empty()) {
        let mut quoted = None;
        if let Some(mut inside) = rest.strip_prefix('"') {
            let mut text = String::new();
            loop {
                let (piece, after) = inside.split_once('"')?;
                text += piece;
                let Some(after) = after.strip_prefix('"') else {
                    break rest = after;
                };
                text.push('"');
                inside = after;
            }
            quoted = Some(text);
        }
        let (field, after) = rest
            .split_once(ends)
            .map_or((rest, None), |(field, after)| (field, Some(after)));
        let (field, after) = match field.split_once('#') {
            Some((before, _)) if numbers::is_number(before.trim()) => (before, None),
            _ => (field, after),
        };
        fields.push(quoted.map_or(field.trim().into(), |text| Cow::Owned(text + field.trim())));
        let Some(after) = after else { break };
        rest = after.trim_start_matches(padding);
    }
    Some(fields)
}

pub(super) fn count_numbers(fields: &[Cow<'_, str>]) -> usize {
    fields
        .iter()
        .filter(|field| numbers::is_number(field))
        .count()
}

/// The delimiter that finds the most numbers in a line, and the fields that it gives.
pub(super) fn best_split(line: &str) -> (char, Vec<Cow<'_, str>>) {
    let attempts = DELIMITERS
        .iter()
        .rev()
        .map(|&delimiter| (delimiter, split(line, delimiter).unwrap_or_default()));
    // In `1, 2, 3` the blanks alone would find the numbers `1,` and `2,` too; the comma wins that
    // tie.
    attempts
        .max_by_key(|(_, fields)| count_numbers(fields))
        .unwrap_or_default()
}
