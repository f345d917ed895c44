//! Tells apart the kinds of line in a LAMMPS data file: the header, the keywords of sections, free text and rows.

use crate::io::read::numbers;

/// The words of a line, without its comment.
pub(super) fn words(line: &str) -> Vec<&str> {
    line.split('#')
        .next()
        .unwrap_or("")
        .split_whitespace()
        .collect()
}

/// Whether a line has words and no number, and so opens a section.
pub(super) fn is_keyword(line: &str) -> bool {
    let words = words(line);
    !words.is_empty() && words.iter().all(|word| !numbers::is_number(word))
}

/// Whether the line after a section's keyword is free text. LAMMPS skips that line, but some files
/// start the rows or the next section there.
pub(super) fn is_caption(line: &str) -> bool {
    let words = words(line);
    let numbers = words.iter().filter(|word| numbers::is_number(word)).count();
    2 * numbers < words.len()
        && !["Atoms", "Charges", "Masses", "Velocities"].contains(&words.join(" ").as_str())
}

/// Whether a line belongs to the header, in which case the words above it are a remark and not the
/// keyword of a section.
pub(super) fn is_header_line(line: &str) -> bool {
    let lower = line.to_lowercase();
    words(&lower)
        .last()
        .is_some_and(|last| ["types", "xhi", "yhi", "zhi", "yz", "avec"].contains(last))
}
