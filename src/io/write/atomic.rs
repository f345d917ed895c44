//! Replaces a file atomically. The data go to a temporary file in the same folder, which is then
//! renamed, so a write that fails leaves the old file intact.

use crate::io::FileError;
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

/// The most temporary names that are tried. A name is taken only by another thread that writes to the same folder, or by a file left from a
/// killed process with the same id, so the limit merely ends the search.
const NAME_ATTEMPTS: u32 = 10_000;

/// Creates a temporary file in the folder of `target`, under a name that is not in use.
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
    (0..NAME_ATTEMPTS)
        .map(attempt)
        .find(|outcome| !taken(outcome))
        .unwrap_or_else(|| Err(io::ErrorKind::AlreadyExists.into()))
}

/// The most symbolic links in a row, as on Linux.
const LINK_LIMIT: usize = 40;

/// The file that a path leads to, which need not exist yet.
fn behind_links(path: &Path) -> io::Result<PathBuf> {
    let mut target = path.to_owned();
    for _ in 0..LINK_LIMIT {
        let Ok(next) = fs::read_link(&target) else {
            return Ok(target);
        };
        target = target
            .parent()
            .map_or_else(PathBuf::new, Path::to_owned)
            .join(next);
    }
    Err(io::Error::other("its symbolic links form a loop"))
}

/// Makes a rename last through a crash. The file is in place by now, and not every system can open
/// or sync a folder, so a failure is no error.
fn sync_folder(file: &Path) {
    let folder = file
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    _ = File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
}

/// Creates or replaces the file at `path` with what `fill` writes. Symbolic links are followed, and
/// an existing file keeps its permissions.
pub(super) fn replace(
    path: &Path,
    fill: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), FileError> {
    let attempt = || {
        let target = behind_links(path)?;
        let existing = fs::metadata(&target).ok();
        if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file())
        {
            return Err(io::Error::other("it exists and is not a regular file"));
        }
        if let Some(existing) = &existing {
            // A rename would replace even a write-protected file, so check the permission first.
            if existing.permissions().readonly() {
                return Err(io::Error::new(
                    io::ErrorKind::PermissionDenied,
                    "it is read-only",
                ));
            }
            File::options().append(true).open(&target)?;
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
        finish().inspect_err(|_| _ = fs::remove_file(&partial))?;
        sync_folder(&target);
        Ok(())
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
