//! Recognises a file's format from its content, and streams its frames.

mod columns;
mod fields;
mod foreign;
mod input;
mod lammps;
mod lines;
mod mercury;
mod numbers;
mod pqr;
mod roles;
mod source;
mod table;
mod warnings;
mod xyz;

use super::{FileError, Frame};
use input::Input;
use lines::{LOOKAHEAD, Lines};
use numbers::Numbers;
use std::io::Read;
use std::path::Path;

/// A format of particle file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Columns between spaces, tabs, commas, semicolons or bars.
    Columns,
    /// XYZ, plain or extended.
    Xyz,
    /// A LAMMPS text dump.
    LammpsDump,
    /// A LAMMPS data file.
    LammpsData,
    /// PQR, with fields between blanks or in fixed columns.
    Pqr,
    /// A `.data` file of MercuryDPM, in two or three dimensions.
    MercuryDpm,
}

/// Options for a file that could be read in more than one way. Most files need none.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ReadOptions {
    columns: Option<String>,
    format: Option<Format>,
    encoding: Option<String>,
    decimal: Option<char>,
}

impl ReadOptions {
    /// Recognise everything from the content.
    pub fn new() -> Self {
        Self::default()
    }

    /// Names the columns, as in `r,x,y,z` or `id,_,x,y,z,d`, in place of what the file says.
    ///
    /// `_` skips a column, and the columns after the last name are skipped too. The list must have
    /// `x`, `y` and `z`. It has no effect on a PQR file.
    pub fn columns(mut self, names: impl Into<String>) -> Self {
        self.columns = Some(names.into());
        self
    }

    /// Sets the format, which is otherwise recognised from the content.
    pub fn format(mut self, format: Format) -> Self {
        self.format = Some(format);
        self
    }

    /// Sets the encoding by its WHATWG label, such as `windows-1251` or `shift_jis`.
    ///
    /// Without it, text that is neither UTF-8 nor UTF-16 is read as Windows-1252, with a warning in
    /// the log. That can change the spelling of an id, but never a number.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.encoding = Some(label.into());
        self
    }

    /// Sets the decimal mark, `'.'` or `','`, which is otherwise inferred from the numbers.
    pub fn decimal(mut self, mark: char) -> Self {
        self.decimal = Some(mark);
        self
    }
}

/// An iterator over the frames of a file, which reads one at a time and unpacks gzip if needed. It
/// ends after its first error.
///
/// Whatever the reader skips or assumes is logged as a warning, once for each file.
///
/// ```
/// use dielectric_spheres::io::{ReadOptions, Reader};
///
/// let trajectory = "1\nfirst\nX 0 0 0\n1\nsecond\nX 0 0 0.5\n";
/// let frames = Reader::new(trajectory.as_bytes(), &ReadOptions::new())?.collect::<Result<Vec<_>, _>>()?;
/// assert_eq!(frames[1].centers(), [[0.0, 0.0, 0.5]]);
/// # Ok::<(), dielectric_spheres::io::FileError>(())
/// ```
pub struct Reader<R> {
    input: Input<R>,
    format: Format,
    finished: bool,
}

/// The first frame of a file.
///
/// # Errors
/// If an option is not valid, or the file cannot be read, has no frame, is malformed or is
/// ambiguous.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Frame, FileError> {
    Reader::open(path, options)?.first_frame()
}

impl Reader<std::fs::File> {
    /// Opens a file and recognises its format.
    ///
    /// # Errors
    /// If the file cannot be opened, and the errors of [`Reader::new`].
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, FileError> {
        let named = |source| FileError::System {
            path: Some(path.as_ref().into()),
            source,
        };
        Self::new(std::fs::File::open(&path).map_err(named)?, options).map_err(
            |error| match error {
                FileError::System { source, .. } => named(source),
                other => other,
            },
        )
    }
}

impl<R: Read> Reader<R> {
    /// Reads from any source, and recognises its format.
    ///
    /// # Errors
    /// If an option is not valid, or the start of the input cannot be read, is not text, is in a
    /// format that this library does not read, or is ambiguous.
    pub fn new(source: R, options: &ReadOptions) -> Result<Self, FileError> {
        let columns = options
            .columns
            .as_deref()
            .map(roles::from_list)
            .transpose()?;
        let numbers = Numbers::new(options.decimal)?;
        let mut lines = Lines::new(source, options.encoding.as_deref())?;
        let format = match options.format {
            Some(format) => format,
            None => recognise(&lines.peek(LOOKAHEAD)?)?,
        };
        let flag = columns.iter().flatten().find_map(|role| match *role {
            roles::Role::Image(axis) => Some(roles::IMAGE_FLAGS[axis]),
            _ => None,
        });
        if let Some(flag) = flag
            && !matches!(format, Format::LammpsDump | Format::LammpsData)
        {
            return Err(FileError::unusable(
                "column name",
                flag,
                "only the files of LAMMPS have image flags",
            ));
        }
        Ok(Self {
            input: Input {
                lines,
                numbers,
                columns,
                cell: None,
                warnings: Default::default(),
            },
            format,
            finished: false,
        })
    }

    /// The format that was given or recognised.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Reads the next frame, which is the first unless the reader has been advanced.
    ///
    /// # Errors
    /// If no frame is left, or the frame cannot be read, is malformed or is ambiguous.
    pub fn first_frame(mut self) -> Result<Frame, FileError> {
        self.next()
            .unwrap_or_else(|| Err(self.input.lines.error("the input holds no particles")))
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Frame, FileError>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.finished {
            return None;
        }
        let frame = match self.format {
            Format::Columns => columns::read(&mut self.input),
            Format::Xyz => xyz::read(&mut self.input),
            Format::LammpsDump => lammps::dump::read(&mut self.input),
            Format::LammpsData => lammps::data::read(&mut self.input),
            Format::Pqr => pqr::read(&mut self.input),
            Format::MercuryDpm => mercury::read(&mut self.input),
        };
        let frame = frame.and_then(|frame| self.input.numbers.check_marks().map(|()| frame));
        if frame.is_ok()
            && self.input.lines.seems_cut(matches!(
                self.format,
                Format::LammpsDump | Format::MercuryDpm
            ))
        {
            let line = self.input.lines.number;
            self.input.warnings.once(format!(
                "line {line} has no line end, so the file may have been cut inside its last number"
            ));
        }
        // Plain columns and LAMMPS data files hold only one frame.
        self.finished = !matches!(
            (&frame, self.format),
            (
                Ok(Some(_)),
                Format::Xyz | Format::LammpsDump | Format::Pqr | Format::MercuryDpm
            )
        );
        frame.transpose()
    }
}

impl<R> std::fmt::Debug for Reader<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Reader")
            .field("format", &self.format)
            .finish_non_exhaustive()
    }
}

/// The format that the first lines of a file show. Plain columns are assumed if no other fits.
fn recognise(lines: &[&str]) -> Result<Format, FileError> {
    if lines.iter().any(|line| {
        lammps::dump::item(line).is_some_and(|item| item.starts_with("number of atoms"))
    }) {
        Ok(Format::LammpsDump)
    } else if lammps::data::recognise(lines) {
        Ok(Format::LammpsData)
    } else if pqr::recognise(lines)? {
        Ok(Format::Pqr)
    } else if mercury::recognise(lines) {
        Ok(Format::MercuryDpm)
    } else if xyz::recognise(lines)? {
        Ok(Format::Xyz)
    } else {
        Ok(Format::Columns)
    }
}
