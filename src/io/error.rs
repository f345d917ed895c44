//! The error of reading or writing a file.

use std::path::PathBuf;

/// Why a file could not be read or written. Each message is one line.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FileError {
    /// The operating system reported an error.
    #[error("{}: {source}", path.as_ref().map_or("the input".into(), |path| format!("{path:?}")))]
    #[non_exhaustive]
    System {
        /// The file, if the input is one.
        path: Option<PathBuf>,
        /// What the system said.
        source: std::io::Error,
    },
    /// A line does not follow the format, or exceeds a limit.
    #[error("line {line}: {cause}")]
    #[non_exhaustive]
    Malformed {
        /// The line, from 1.
        line: usize,
        /// What is wrong with it.
        cause: String,
    },
    /// A line can be read in more than one way.
    #[error("line {line}: {cause}; settle it with ReadOptions::{option}")]
    #[non_exhaustive]
    Ambiguous {
        /// The line, from 1.
        line: usize,
        /// What is unclear.
        cause: String,
        /// The method of [`ReadOptions`](super::ReadOptions) that settles it.
        option: &'static str,
    },
    /// The file lacks a quantity, and a particle has no default for it.
    #[error(
        "the file has no {quantity}, and a particle has no default for it; give one for its species, or for all spheres with Defaults::{quantity}"
    )]
    #[non_exhaustive]
    Missing {
        /// The quantity, and the method of [`Defaults`](super::Defaults) that gives it.
        quantity: &'static str,
    },
    /// An option is not valid, or a request does not fit the data.
    #[error("the {name} {value:?} cannot be used: {reason}")]
    #[non_exhaustive]
    Unusable {
        /// The kind of thing that was given, such as `encoding`.
        name: &'static str,
        /// Its value.
        value: String,
        /// Why it cannot be used.
        reason: &'static str,
    },
    /// A result that was to be written could not be computed.
    #[error(transparent)]
    Solution(#[from] crate::Error),
}

impl FileError {
    pub(super) fn malformed(line: usize, cause: impl Into<String>) -> Self {
        Self::Malformed {
            line,
            cause: cause.into(),
        }
    }

    pub(super) fn ambiguous(line: usize, cause: impl Into<String>, option: &'static str) -> Self {
        Self::Ambiguous {
            line,
            cause: cause.into(),
            option,
        }
    }

    pub(super) fn unusable(name: &'static str, value: impl ToString, reason: &'static str) -> Self {
        Self::Unusable {
            name,
            value: value.to_string(),
            reason,
        }
    }
}

/// The most characters of the input that a message quotes: enough to find the place, where a line may have a million.
const EXCERPT_LENGTH: usize = 60;

/// The start of some input, quoted and escaped so that it fits in a message of one line.
pub(super) fn excerpt(text: &str) -> String {
    let end = text
        .char_indices()
        .nth(EXCERPT_LENGTH)
        .map_or(text.len(), |(place, _)| place);
    format!(
        "{:?}{}",
        &text[..end],
        if end < text.len() { "…" } else { "" }
    )
}
