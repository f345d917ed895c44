//! Collects rows of fields into a frame. The parser of every format passes its particles through
//! here, so all formats convert and check their values in the same way.

use super::Input;
use super::numbers::{Numbers, check_count};
use super::roles::{self, Column, PERMITTIVITY, POTENTIAL, RADIUS, Role};
use crate::io::{Cell, FileError, Frame};
use crate::wording::counted;
use std::borrow::Cow;
use std::io::Read;

/// A frame that is being filled row by row. A column has a *role*, the quantity that it holds; see
/// `roles.rs`.
pub(super) struct Table {
    /// The columns that are read, each with its index in a row.
    columns: Vec<(usize, Role)>,
    /// The number of fields in a row, once it is known.
    width: Option<usize>,
    /// Undoes the format's escapes in a label.
    label: fn(&str) -> Cow<'_, str>,
    /// The image flags (counts of crossings of the periodic cell), kept until the cell is known.
    images: Option<Vec<[f64; 3]>>,
    pub(super) frame: Frame,
}

impl Table {
    /// An empty table with the columns that the file has `named` in line `line`. If the caller has
    /// named the columns, those names are used instead.
    pub(super) fn new<R>(
        input: &mut Input<R>,
        named: &[Column],
        line: usize,
        label: fn(&str) -> Cow<'_, str>,
    ) -> Result<Self, FileError> {
        let roles = input
            .columns
            .clone()
            .unwrap_or_else(|| roles::of_columns(named));
        let is_lost = |(k, column): (usize, &Column)| {
            matches!(column.role, Role::Image(_) | Role::Unwrapped(_))
                && roles.get(k).is_none_or(|&role| role == Role::Skip)
        };
        if named.iter().enumerate().any(is_lost) {
            input.warnings.once("the names of the columns leave out image flags or unwrapped coordinates; name them ix, iy and iz, or x, y and z".into());
        }
        if !roles::has_position(&roles) {
            return Err(FileError::ambiguous(
                line,
                "no columns are named x, y and z",
                "columns",
            ));
        }
        if let Some(role) = roles::repeated(&roles) {
            return Err(FileError::ambiguous(
                line,
                format!("two columns hold the {}", role.describe()),
                "columns",
            ));
        }
        let whole = |role: &dyn Fn(usize) -> Role| (0..3).all(|axis| roles.contains(&role(axis)));
        let is_read = |role: Role| match role {
            Role::Skip => false,
            Role::Diameter => !roles.contains(&RADIUS),
            Role::Vector(which, _) => whole(&|axis| Role::Vector(which, axis)),
            _ => true,
        };
        let columns: Vec<_> = roles
            .iter()
            .copied()
            .enumerate()
            .filter(|&(_, role)| is_read(role))
            .collect();
        if input.columns.is_none() {
            let skipped = named
                .iter()
                .zip(&roles)
                .filter(|(_, role)| !is_read(**role));
            input
                .warnings
                .skipped("column", skipped.map(|(column, _)| column.name.as_str()));
        }
        let mut frame = Frame::default();
        let mut images = None;
        for (_, role) in &columns {
            match *role {
                Role::Id => frame.ids = Some(Vec::new()),
                Role::Species => frame.species = Some(Vec::new()),
                Role::Type => frame.types = Some(Vec::new()),
                Role::Diameter => frame.scalars[0] = Some(Vec::new()),
                Role::Scalar(which) => frame.scalars[which] = Some(Vec::new()),
                Role::Vector(which, _) => frame.vectors[which] = Some(Vec::new()),
                Role::Unwrapped(_) => frame.unwrapped = Some(Vec::new()),
                Role::Image(_) => images = Some(Vec::new()),
                Role::Skip | Role::Position(_) => {}
            }
        }
        Ok(Self {
            columns,
            width: input.columns.is_none().then_some(named.len()),
            label,
            images,
            frame,
        })
    }

    /// Warns if the rows have more fields than the caller has named.
    pub(super) fn warn_of_rest<R>(&self, input: &mut Input<R>) {
        let named = input.columns.as_ref().map(Vec::len);
        if let Some((named, width)) = named.zip(self.width).filter(|(named, width)| named < width) {
            input.warnings.once(format!(
                "only the first {named} of {width} columns are named, and the rest are skipped"
            ));
        }
    }

    /// The finished frame. If the rows had image flags, its unwrapped centres are the centres moved
    /// by that many edges of `cell`.
    pub(super) fn unwrap_in(self, cell: &Cell) -> Frame {
        let Self { images, frame, .. } = self;
        let unwrap = |images: Vec<[f64; 3]>| {
            frame
                .centers
                .iter()
                .zip(images)
                .map(|(&center, image)| cell.step(center, image))
                .collect()
        };
        Frame {
            unwrapped: images.map(unwrap).or(frame.unwrapped),
            ..frame
        }
    }

    pub(super) fn has_images(&self) -> bool {
        self.images.is_some()
    }

    pub(super) fn width(&self) -> Option<usize> {
        self.width
    }

    /// Adds the particle of one row. A diameter is stored as a radius, and a missing potential as
    /// infinity. A component of a force, torque or dipole that cannot be parsed becomes NaN.
    pub(super) fn push(
        &mut self,
        fields: &[impl AsRef<str>],
        numbers: &mut Numbers,
        line: usize,
    ) -> Result<(), FileError> {
        let needed = self.columns.last().map_or(0, |column| column.0 + 1);
        let width = *self.width.get_or_insert(fields.len().max(needed));
        if fields.len() != width {
            return Err(FileError::malformed(
                line,
                format!(
                    "it has {}, but should have {width}",
                    counted(fields.len(), "field")
                ),
            ));
        }
        let frame = &mut self.frame;
        let [mut center, mut unwrapped, mut image] = [[0.0; 3]; 3];
        let mut vectors = [[0.0; 3]; 3];
        check_count(frame.len() as u64 + 1, line)?;
        for &(place, role) in &self.columns {
            let text = fields[place].as_ref();
            let what = role.describe();
            let label = || (self.label)(text).into_owned();
            let mut scalar = |which: usize, value: f64| append(&mut frame.scalars[which], value);
            match role {
                Role::Id => append(&mut frame.ids, label()),
                Role::Species => append(&mut frame.species, label()),
                Role::Type => append(&mut frame.types, label()),
                Role::Unwrapped(axis) => unwrapped[axis] = numbers.finite(text, what, line)?,
                Role::Image(axis) => image[axis] = numbers.finite(text, what, line)?,
                POTENTIAL
                    if ["", "-", "nan", "na", "none"].contains(&text.to_lowercase().as_str()) =>
                {
                    scalar(3, f64::INFINITY)
                }
                Role::Position(axis) => center[axis] = numbers.finite(text, what, line)?,
                Role::Vector(which, axis) => {
                    vectors[which][axis] = numbers.parse(text, what, line).unwrap_or(f64::NAN)
                }
                Role::Diameter => scalar(0, 0.5 * numbers.finite(text, what, line)?),
                PERMITTIVITY => scalar(2, numbers.parse(text, what, line)?),
                Role::Scalar(which) => scalar(which, numbers.finite(text, what, line)?),
                Role::Skip => {}
            }
        }
        frame.centers.push(center);
        append(&mut frame.unwrapped, unwrapped);
        append(&mut self.images, image);
        for (all, vector) in frame.vectors.iter_mut().zip(vectors) {
            append(all, vector);
        }
        Ok(())
    }

    /// Reads the `count` rows that a header has promised. `words` cuts each into fields.
    pub(super) fn fill<R: Read>(
        mut self,
        input: &mut Input<R>,
        count: usize,
        mut words: impl FnMut(&str, usize) -> Result<Vec<&str>, FileError>,
    ) -> Result<Self, FileError> {
        for done in 0..count {
            let Some(line) = input.lines.next_content()? else {
                return Err(input.lines.error(format!(
                    "the input ends after {done} of the {} that its header states",
                    counted(count, "particle")
                )));
            };
            self.push(
                &words(&line, input.lines.number)?,
                &mut input.numbers,
                input.lines.number,
            )?;
        }
        self.warn_of_rest(input);
        Ok(self)
    }
}

/// Appends a value to a column, if the table has that column.
fn append<T>(column: &mut Option<Vec<T>>, value: T) {
    if let Some(column) = column {
        column.push(value);
    }
}

/// The error for a row beyond the `count` that a header has promised. That row must be the next line with content. A parser looks for one at the
/// end of each frame, since a caller who reads only that frame would never see it.
pub(super) fn surplus<R: Read>(input: &mut Input<R>, count: usize) -> FileError {
    let cause = format!("there are more particles than the {count} that the header states");
    input
        .lines
        .next_content()
        .err()
        .unwrap_or_else(|| input.lines.error(cause))
}

/// The `label` function for formats that have no escapes.
pub(super) fn verbatim(text: &str) -> Cow<'_, str> {
    text.into()
}
