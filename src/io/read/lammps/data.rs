//! Reads LAMMPS data files, which have a title, a header, and sections in any order.
//!
//! The *atom style* fixes the columns of the section `Atoms`, and is stated in a comment, as in
//! `Atoms # sphere`. Without that comment, seven columns are read as the style `sphere`, but only
//! if nothing in the whole file suggests another style.

use super::atoms::{self, Atoms, doubt};
use super::header::{Header, OTHER_COUNTS};
use super::syntax::{is_caption, is_header_line, is_keyword, words};
use crate::io::error::excerpt;
use crate::io::read::Input;
use crate::io::{FileError, Frame};
use std::collections::HashMap;
use std::io::Read;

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
            "atoms" => self.atoms = Some(atoms::read(input, header, keyword, line)?),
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
