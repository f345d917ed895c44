//! Warnings about what a reader skips or assumes. Each is logged only once, however many frames of
//! a trajectory give rise to it.

use crate::io::error::excerpt;

/// The most warnings for one file, and the most names in one warning. It is about a screenful. Without a limit, a file with a fault in each
/// row would flood the log, and the search for repeats would be quadratic.
const LIMIT: usize = 50;

#[derive(Default)]
pub(super) struct Warnings {
    given: Vec<String>,
}

impl Warnings {
    /// Logs `message` unless it has been logged before. After `LIMIT` warnings, a last one says
    /// that the rest are left out.
    pub(super) fn once(&mut self, message: String) {
        if self.given.len() <= LIMIT && !self.given.contains(&message) {
            let is_last = self.given.len() == LIMIT;
            log::warn!(
                "{}",
                if is_last {
                    "further warnings about this file are left out"
                } else {
                    &message
                }
            );
            self.given.push(message);
        }
    }

    /// Warns of columns, sections or records that are not read. Empty names are left out.
    pub(super) fn skipped<'a>(&mut self, kind: &str, names: impl IntoIterator<Item = &'a str>) {
        let mut names = Vec::from_iter(names.into_iter().filter(|name| !name.is_empty()));
        names.dedup();
        let list = Vec::from_iter(names.iter().take(LIMIT).map(|name| excerpt(name))).join(", ");
        match names.len() {
            0 => {}
            1 => self.once(format!("the {kind} {list} is skipped")),
            2..=LIMIT => self.once(format!("the {kind}s {list} are skipped")),
            count => self.once(format!(
                "the {kind}s {list} and {} more are skipped",
                count - LIMIT
            )),
        }
    }
}
