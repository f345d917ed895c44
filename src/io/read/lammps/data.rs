//! Reads LAMMPS data files, which have a title, a header, and sections in any order.
//!
//! The *atom style* fixes the columns of the section `Atoms`, and is stated in a comment, as in
//! `Atoms # sphere`. Without that comment, seven columns are read as the style `sphere`, but only
//! if nothing in the whole file suggests another style.

use super::header::{Header, OTHER_COUNTS};
use super::styles;
use crate::io::error::excerpt;
use crate::io::read::table::{Table, surplus, verbatim};
use crate::io::read::{Input, numbers};
use crate::io::{FileError, Frame};
use crate::wording::counted;
use std::collections::HashMap;
use std::io::Read;

/// The words of a line, without its comment.
fn words(line: &str) -> Vec<&str> {
    line.split('#')
        .next()
        .unwrap_or("")
        .split_whitespace()
        .collect()
}

/// Whether a line has words and no number, and so opens a section.
fn is_keyword(line: &str) -> bool {
    let words = words(line);
    !words.is_empty() && words.iter().all(|word| !numbers::is_number(word))
}

/// Whether the line after a section's keyword is free text. LAMMPS skips that line, but some files
/// start the rows or the next section there.
fn is_caption(line: &str) -> bool {
    let words = words(line);
    let numbers = words.iter().filter(|word| numbers::is_number(word)).count();
    2 * numbers < words.len()
        && !["Atoms", "Charges", "Masses", "Velocities"].contains(&words.join(" ").as_str())
}

/// Whether the first lines of a file count the atoms, and also have a box, a count of atom types or
/// the keyword `Atoms`.
pub(in crate::io::read) fn recognise(lines: &[&str]) -> bool {
    let any = |wanted: &[&str], count: usize| {
        lines
            .iter()
            .any(|line| words(line).len() == count && words(&line.to_lowercase()).ends_with(wanted))
    };
    any(&["atoms"], 2)
        && (any(&["xlo", "xhi"], 4)
            || any(&["atom", "types"], 3)
            || any(&["avec"], 4)
            || any(&["atoms"], 1))
}

/// The error for an atom style that is not stated and cannot be inferred.
fn doubt(line: usize, cause: &str) -> FileError {
    FileError::ambiguous(
        line,
        format!("no comment states the atom style, as `Atoms # sphere` would, and {cause}"),
        "columns",
    )
}

/// The section `Atoms`.
struct Atoms {
    table: Table,
    line: usize,
    /// Whether the style `sphere` was assumed, and not stated.
    is_supposed: bool,
    /// Whether the third field of every row could be a type or a flag, as in the styles `full`,
    /// `ellipsoid` and `body`.
    has_small_integers: bool,
}

/// What has been read from the sections so far.
#[derive(Default)]
struct Sections {
    atoms: Option<Atoms>,
    /// The line at which the section `Charges` starts, and the charge of each id.
    charges: Option<(usize, HashMap<String, f64>)>,
    /// The label of each atom type.
    labels: HashMap<String, String>,
    /// The number of fields in a row of `Velocities`. Spheres have seven, with the angular
    /// velocity.
    velocities: Option<usize>,
    /// The name of a section that the style `sphere` cannot have, if the file has one.
    other: Option<String>,
}

/// Reads the rows of the section `Atoms`. `keyword` is the line that opens it, with the comment
/// that may state the style, and `line` is the number of that line.
fn read_atoms<R: Read>(
    input: &mut Input<R>,
    header: &Header,
    keyword: &str,
    line: usize,
) -> Result<Atoms, FileError> {
    let count = header.count.ok_or_else(|| {
        FileError::malformed(line, "the header does not state the number of atoms")
    })?;
    let width = input
        .lines
        .peek_content()?
        .map_or(0, |row| words(&row).len());
    let comment = keyword
        .split_once('#')
        .map_or("", |(_, comment)| comment)
        .to_lowercase();
    let (names, is_stated) = match styles::stated(&comment) {
        _ if input.columns.is_some() => (Vec::new(), true),
        Ok(Some(names)) => (names, true),
        Ok(None) => {
            let unclear = || {
                doubt(
                    line,
                    &format!("several styles have {}", counted(width, "field")),
                )
            };
            (
                styles::supposed(if count == 0 { 5 } else { width }).ok_or_else(unclear)?,
                false,
            )
        }
        Err(cause) => return Err(FileError::ambiguous(line, cause, "columns")),
    };
    let density = names.iter().position(|&name| name == "density");
    let (types, mut has_small_integers) = (header.types.unwrap_or(u64::MAX), true);
    let is_supposed = !is_stated && density.is_some();
    let table = Table::new(input, &styles::columns(&names, width), line, verbatim)?.fill(
        input,
        count,
        |row, line| {
            let row = words(row);
            let wrong = |cause: String| {
                Err(FileError::ambiguous(
                    line,
                    format!("{cause}, so the file must have another atom style"),
                    "columns",
                ))
            };
            if row.len() < 3 {
                return Err(FileError::malformed(
                    line,
                    format!("the atoms end before the {count} that the header states"),
                ));
            } else if !names.is_empty() && row.len() != names.len() && row.len() != names.len() + 3
            {
                return wrong(format!(
                    "it has {} and not the {} of `{}`",
                    counted(row.len(), "field"),
                    names.len(),
                    names.join(" ")
                ));
            } else if let Some(density) =
                density.filter(|&k| !numbers::value(row[k]).is_some_and(|value| value > 0.0))
            {
                return wrong(format!(
                    "the density {} is not positive",
                    excerpt(row[density])
                ));
            } else if is_supposed && row[1].parse::<u64>().is_ok_and(|kind| kind > types) {
                return wrong(format!(
                    "the type {} is beyond the {types} of the header",
                    row[1]
                ));
            }
            has_small_integers &= row[2].parse::<u64>().is_ok_and(|value| value <= types);
            Ok(row)
        },
    )?;
    if input
        .lines
        .peek_content()?
        .is_some_and(|next| !is_keyword(&next))
    {
        return Err(surplus(input, count));
    }
    Ok(Atoms {
        table,
        line,
        is_supposed,
        has_small_integers,
    })
}

impl Sections {
    /// Reads the section that `keyword` opens, and returns the next keyword.
    fn read<R: Read>(
        &mut self,
        input: &mut Input<R>,
        header: &Header,
        keyword: &str,
    ) -> Result<Option<String>, FileError> {
        let (line, spelt) = (input.lines.number, words(keyword).join(" "));
        let name = spelt.to_lowercase();
        if is_caption(input.lines.peek_line()?) {
            input.lines.next()?;
        }
        match name.as_str() {
            "atoms" if self.atoms.is_some() => {
                return Err(FileError::malformed(line, "this is a second section Atoms"));
            }
            "atoms" => self.atoms = Some(read_atoms(input, header, keyword, line)?),
            "charges" | "charge" | "q" => self.charges = Some((line, HashMap::new())),
            "atom type labels" => {}
            _ => input.warnings.skipped("section", [spelt.as_str()]),
        }
        if name == "masses" || OTHER_COUNTS.contains(&name.as_str()) {
            self.other = Some(spelt);
        }
        while let Some(row) = input.lines.next_content()? {
            if is_keyword(&row) {
                return Ok(Some(row));
            }
            match (name.as_str(), words(&row).as_slice(), &mut self.charges) {
                (_, [id, charge], Some((opened, charges))) if *opened == line => {
                    let charge = input.numbers.finite(charge, "charge", input.lines.number)?;
                    if charges.insert((*id).into(), charge).is_some() {
                        return Err(input.lines.error(format!(
                            "the section Charges has the id {} twice",
                            excerpt(id)
                        )));
                    }
                }
                (_, _, Some((opened, _))) if *opened == line => {
                    return Err(input
                        .lines
                        .error("a row of the section Charges must be an id and a charge"));
                }
                ("atom type labels", [kind, label], _) => {
                    drop(self.labels.insert((*kind).into(), (*label).into()))
                }
                ("velocities", row, _) => self.velocities = Some(row.len()),
                _ => {}
            }
        }
        Ok(None)
    }

    /// Returns an error if the file contradicts the style `sphere`, or if nothing distinguishes it
    /// from other styles with as many columns.
    fn check_sphere(&self, header: &Header, atoms: &Atoms) -> Result<(), FileError> {
        let cause = match (header.other, &self.other, self.velocities) {
            (Some(what), ..) => format!("the header counts {what}, which spheres do not have"),
            (_, Some(section), _) => format!("spheres have no section {section}"),
            (.., Some(7)) => return Ok(()),
            (.., Some(_)) => "the velocities are not those of spheres".into(),
            _ if atoms.has_small_integers => {
                "the third field could be a diameter, a type or a flag".into()
            }
            _ => return Ok(()),
        };
        Err(doubt(atoms.line, &cause))
    }

    /// Gives the particles the charges of the section `Charges`, if there is one, matched by id.
    /// They must agree with any charges in the section `Atoms`.
    fn add_charges(&self, frame: &mut Frame) -> Result<(), FileError> {
        let Some((line, charges)) = &self.charges else {
            return Ok(());
        };
        let fault =
            |cause: String| FileError::malformed(*line, format!("the section Charges {cause}"));
        let ids = frame
            .ids()
            .ok_or_else(|| fault("needs the column id".into()))?;
        let charge = |id: &String| {
            charges
                .get(id)
                .copied()
                .ok_or_else(|| fault(format!("lacks the id {}", excerpt(id))))
        };
        let found = ids.iter().map(charge).collect::<Result<Vec<f64>, _>>()?;
        if charges.len() > found.len() || frame.charges().is_some_and(|own| own != found) {
            return Err(fault("does not agree with the section Atoms".into()));
        }
        frame.scalars[1] = Some(found);
        Ok(())
    }
}

/// Reads the whole file, which is one frame.
pub(in crate::io::read) fn read<R: Read>(input: &mut Input<R>) -> Result<Option<Frame>, FileError> {
    let mut header = Header::default();
    let mut keyword = loop {
        let line = input.lines.expect("the section Atoms")?;
        let (lower, number) = (line.to_lowercase(), input.lines.number);
        if let Some((_, style)) = lower.split_once("units = ").filter(|_| number == 1) {
            let style = excerpt(style.trim());
            input.warnings.once(format!("the data file is in the units {style}, and no unit is converted; the problem needs the same units"));
        }
        let opens = header.count.is_some()
            && is_keyword(&line)
            && (words(&lower) == ["atoms"]
                || input
                    .lines
                    .peek_content()?
                    .is_some_and(|next| !is_header_line(&next)));
        if opens {
            break Some(line);
        }
        // The first line is a title, whatever it says, unless it is the count itself.
        match header.read(&words(&lower), &mut input.numbers, number) {
            Err(error) if number > 1 => return Err(error),
            _ if number == 1 => header.other = None,
            _ => {}
        }
    };
    let mut sections = Sections::default();
    while let Some(line) = keyword {
        keyword = sections.read(input, &header, &line)?;
    }
    let atoms = sections
        .atoms
        .take()
        .ok_or_else(|| input.lines.error("the input ends before the section Atoms"))?;
    if atoms.is_supposed {
        sections.check_sphere(&header, &atoms)?;
        if sections.velocities.is_none() {
            input
                .warnings
                .once("no comment states the atom style, so it is taken to be sphere".into());
        }
    }
    let mut frame = Frame {
        cell: header.has_cell().then(|| header.cell()),
        ..atoms.table.unwrap_in(&header.cell())
    };
    sections.add_charges(&mut frame)?;
    if let Some(types) = frame.types.as_mut().filter(|_| !sections.labels.is_empty()) {
        // A row may give its type by number or by label.
        let numbers: HashMap<_, _> = sections
            .labels
            .iter()
            .map(|(kind, label)| (label, kind))
            .collect();
        for kind in types.iter_mut() {
            if let Some(&number) = numbers.get(kind) {
                kind.clone_from(number);
            }
        }
        frame.species = Some(
            types
                .iter()
                .map(|kind| sections.labels.get(kind).unwrap_or(kind).clone())
                .collect(),
        );
    }
    Ok(Some(frame))
}

/// Whether a line belongs to the header, in which case the words above it are a remark and not the
/// keyword of a section.
fn is_header_line(line: &str) -> bool {
    let lower = line.to_lowercase();
    words(&lower)
        .last()
        .is_some_and(|last| ["types", "xhi", "yhi", "zhi", "yz", "avec"].contains(last))
}
