//! Parses numbers in the spellings that files use, and works out whether a file's decimal mark is a
//! point or a comma. A number such as `1,234` does not settle that, since its mark could separate
//! thousands.

use crate::io::FileError;
use crate::io::error::excerpt;
use crate::wording::counted;

/// The most particles in a frame. Their centres alone would take 24 GB, so a greater count is taken for damage. It fits a `usize` of 32 bits.
const PARTICLE_LIMIT: u64 = 1_000_000_000;

/// The value of `text` with either decimal mark, a Fortran exponent or a typographic minus.
pub(super) fn value(text: &str) -> Option<f64> {
    if let Ok(value) = text.parse() {
        return Some(value);
    }
    let plain = |c: char| match c {
        ',' => '.',
        'd' | 'D' => 'e',
        '\u{2212}' => '-',
        c => c,
    };
    let mut text: String = text.trim().chars().map(plain).collect();
    // Fortran drops the letter before an exponent of three digits.
    let bare = text.len().checked_sub(4).filter(|&at| {
        at > 0
            && text.contains('.')
            && !text.contains(['e', 'E'])
            && b"+-".contains(&text.as_bytes()[at])
    });
    if let Some(at) = bare {
        text.insert(at, 'e');
    }
    text.parse().ok()
}

pub(super) fn is_number(text: &str) -> bool {
    value(text).is_some()
}

/// Parses the number of particles that a header claims. The claim may be false, so no memory is
/// reserved for it.
pub(super) fn claimed_count(text: &str, line: usize) -> Result<usize, FileError> {
    let text = text.trim();
    if text.is_empty() || !text.bytes().all(|byte| byte.is_ascii_digit()) {
        return Err(FileError::malformed(
            line,
            format!("{} is not a number of particles", excerpt(text)),
        ));
    }
    check_count(text.parse().unwrap_or(u64::MAX), line)
}

/// Returns an error if `count` exceeds `PARTICLE_LIMIT`.
pub(super) fn check_count(count: u64, line: usize) -> Result<usize, FileError> {
    if count > PARTICLE_LIMIT {
        return Err(FileError::malformed(
            line,
            format!("{count} particles are more than the limit of {PARTICLE_LIMIT}"),
        ));
    }
    Ok(count as usize)
}

/// Reads the numbers of one file, which must agree on their decimal mark.
pub(super) struct Numbers {
    mark: Option<char>,
    /// Whether the mark is certain: given, or seen where it cannot separate thousands.
    certain: bool,
    /// The decimal mark that this kind of file usually has.
    pub(super) usual: char,
    /// The line and the text of the first number with a mark, for the error message.
    first: (usize, String),
}

impl Numbers {
    pub(super) fn new(mark: Option<char>) -> Result<Self, FileError> {
        match mark {
            Some(mark) if !".,".contains(mark) => Err(FileError::unusable(
                "decimal mark",
                mark,
                "it must be . or ,",
            )),
            _ => Ok(Self {
                mark,
                certain: mark.is_some(),
                usual: '.',
                first: (0, String::new()),
            }),
        }
    }

    /// Parses any number but NaN. `what` names the quantity in an error message.
    pub(super) fn parse(&mut self, text: &str, what: &str, line: usize) -> Result<f64, FileError> {
        let Some(number) = value(text).filter(|number| !number.is_nan()) else {
            return Err(FileError::malformed(
                line,
                format!("the {what} {} is not a number", excerpt(text)),
            ));
        };
        if let Some(at) = text.find(['.', ',']) {
            let mark = char::from(text.as_bytes()[at]);
            if self.mark.is_none() {
                (self.mark, self.first) = (Some(mark), (line, excerpt(text)));
            } else if self.mark != Some(mark) {
                let cause = format!(
                    "the {what} {} has the mark {mark:?}, which is not this file's decimal mark; \
                        remove any separators of thousands",
                    excerpt(text)
                );
                return Err(FileError::malformed(line, cause));
            }
            if !self.certain {
                let whole = text[..at].trim_start_matches(['-', '+', '\u{2212}']);
                let fraction = &text[at + 1..];
                // A separator of thousands has one to three characters before it, with no leading
                // zero, and exactly three after it.
                self.certain = !((1..=3).contains(&whole.len())
                    && !whole.starts_with('0')
                    && fraction.len() == 3);
            }
        }
        Ok(number)
    }

    pub(super) fn finite(&mut self, text: &str, what: &str, line: usize) -> Result<f64, FileError> {
        Some(self.parse(text, what, line)?)
            .filter(|number| number.is_finite())
            .ok_or_else(|| {
                FileError::malformed(line, format!("the {what} {} is not finite", excerpt(text)))
            })
    }

    /// Exactly `N` finite numbers.
    pub(super) fn array<const N: usize>(
        &mut self,
        words: &[&str],
        what: &str,
        line: usize,
    ) -> Result<[f64; N], FileError> {
        let numbers = words
            .iter()
            .map(|word| self.finite(word, what, line))
            .collect::<Result<Vec<f64>, _>>()?;
        numbers.try_into().map_err(|_| {
            FileError::malformed(
                line,
                format!(
                    "the {what} has {}, but needs {N}",
                    counted(words.len(), "number")
                ),
            )
        })
    }

    /// Returns an error if the file's mark is not the usual one, and could be a separator of
    /// thousands in every number so far.
    pub(super) fn check_marks(&self) -> Result<(), FileError> {
        if self.certain || self.mark.is_none_or(|mark| mark == self.usual) {
            return Ok(());
        }
        Err(FileError::ambiguous(
            self.first.0,
            format!(
                "the mark in {} could be decimal or could separate thousands",
                self.first.1
            ),
            "decimal",
        ))
    }
}
