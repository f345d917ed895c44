//! Replaces a file whole or not at all.

use crate::io::FileError;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// A new file beside `target` that no one else has.
fn create_beside(target: &Path) -> io::Result<(PathBuf, File)> {
    let attempt = |k: u32| {
        let path = target.with_file_name(format!(".partial-{}-{k}", std::process::id()));
        File::create_new(&path).map(|file| (path, file))
    };
    let taken = |outcome: &io::Result<_>| {
        outcome
            .as_ref()
            .is_err_and(|error| error.kind() == io::ErrorKind::AlreadyExists)
    };
    (0..10_000)
        .map(attempt)
        .find(|outcome| !taken(outcome))
        .unwrap_or_else(|| Err(io::ErrorKind::AlreadyExists.into()))
}

pub(super) fn replace(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), FileError> {
    let attempt = || {
        // Through a symbolic link, it is the file behind it that is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.into());
        let existing = fs::metadata(&target).ok();
        if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file())
        {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        let (partial, file) = create_beside(&target)?;
        let finish = || {
            existing.map_or(Ok(()), |existing| {
                file.set_permissions(existing.permissions())
            })?;
            let mut out = BufWriter::new(file);
            fill(&mut out)?;
            out.into_inner()?.sync_all()?;
            fs::rename(&partial, &target)
        };
        finish().inspect_err(|_| _ = fs::remove_file(&partial))
    };
    attempt().map_err(|source| FileError::System {
        path: Some(path.into()),
        source,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_write_that_fails_half_way_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("results.csv");
        fs::write(&path, "old").unwrap();
        let outcome = replace(&path, |out| {
            out.write_all(&[b'x'; 100_000])
                .and(Err(io::ErrorKind::StorageFull.into()))
        });
        assert!(matches!(outcome, Err(FileError::System { .. })));
        assert_eq!(
            (
                fs::read_to_string(&path).unwrap().as_str(),
                fs::read_dir(&folder).unwrap().count()
            ),
            ("old", 1)
        );
    }
}
