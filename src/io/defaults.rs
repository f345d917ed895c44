//! Default radii, charges and permittivities for files that lack them. They can be given for all
//! particles, and for each species or type.

use super::FileError;

/// The most species that can have defaults. `Defaults` is `Copy`, so its table has a fixed size. This one takes 5 kB, which each
/// method of the builder copies.
const SPECIES_LIMIT: usize = 64;
/// The most bytes in the name of a species. With the byte for its length, a name fills 32 bytes and needs no padding.
const NAME_LIMIT: usize = 31;

/// A radius, a charge and a permittivity.
pub(super) type Values = [Option<f64>; 3];

pub(super) const QUANTITIES: [&str; 3] = ["radius", "charge", "permittivity"];

#[derive(Clone, Copy, Default)]
struct Species {
    name: [u8; NAME_LIMIT],
    /// The number of bytes of `name` in use.
    len: u8,
    values: Values,
}

/// The radius, charge and permittivity to use where a file has none. They never replace the values
/// in a file.
///
/// ```
/// use dielectric_spheres::io::{Defaults, ReadOptions, Reader};
///
/// let frame = Reader::new("2\nsalt\nNa 0 0 0\nCl 0 0 3\n".as_bytes(), &ReadOptions::new())?.first_frame()?;
/// let anion = Defaults::new().radius(1.8).charge(-1.0);
/// let spheres = frame.spheres(Defaults::new().radius(1.0).charge(1.0).permittivity(2.0).species("Cl", anion))?;
/// assert_eq!([spheres[0].radius(), spheres[1].radius()], [1.0, 1.8]);
/// # Ok::<(), dielectric_spheres::io::FileError>(())
/// ```
#[derive(Clone, Copy)]
#[must_use]
pub struct Defaults {
    /// The defaults for all particles.
    pub(super) common: Values,
    table: [Species; SPECIES_LIMIT],
    /// The number of entries of `table` in use.
    count: usize,
    /// Whether there were too many species or a name was too long, which `check` reports.
    overflowed: bool,
}

impl Default for Defaults {
    fn default() -> Self {
        Self {
            common: [None; 3],
            table: [Species::default(); SPECIES_LIMIT],
            count: 0,
            overflowed: false,
        }
    }
}

impl Defaults {
    /// No radius, no permittivity, and zero charge.
    pub fn new() -> Self {
        Self::default()
    }

    /// The radius to use if the file has none. `None` sets no default.
    pub fn radius(mut self, radius: impl Into<Option<f64>>) -> Self {
        self.common[0] = radius.into();
        self
    }

    /// The free charge to use if the file has none.
    pub fn charge(mut self, charge: f64) -> Self {
        self.common[1] = Some(charge);
        self
    }

    /// The relative permittivity to use if the file has none; infinity gives conductors. `None`
    /// sets no default.
    pub fn permittivity(mut self, permittivity: impl Into<Option<f64>>) -> Self {
        self.common[2] = permittivity.into();
        self
    }

    /// Sets defaults for one species or type. Whatever is set in `values` overrides the defaults
    /// for all particles. Species that `values` has itself are ignored, with a warning in the log.
    ///
    /// `name` is spelt as in the file. There can be 64 names of up to 31 bytes; beyond either
    /// limit, `Frame::spheres` and `Frame::bodies` return an error.
    pub fn species(mut self, name: &str, values: Self) -> Self {
        for (inner, _) in values.each_species() {
            log::warn!(
                "the values given for {inner:?} have no effect, as they are nested in those for {name:?}"
            );
        }
        let place = self
            .each_species()
            .position(|known| known.0 == name)
            .unwrap_or(self.count);
        match self
            .table
            .get_mut(place)
            .filter(|_| name.len() <= NAME_LIMIT)
        {
            Some(entry) => {
                entry.name[..name.len()].copy_from_slice(name.as_bytes());
                entry.len = name.len() as u8;
                entry.values = [0, 1, 2].map(|k| values.common[k].or(entry.values[k]));
                self.count = self.count.max(place + 1);
            }
            None => self.overflowed = true,
        }
        self
    }

    pub(super) fn each_species(&self) -> impl Iterator<Item = (&str, Values)> {
        self.table[..self.count].iter().map(|entry| {
            (
                std::str::from_utf8(&entry.name[..entry.len.into()]).unwrap_or(""),
                entry.values,
            )
        })
    }

    pub(super) fn check(&self) -> Result<(), FileError> {
        if self.overflowed {
            return Err(FileError::unusable(
                "option",
                "Defaults::species",
                "there can be 64 species, with names of up to 31 bytes",
            ));
        }
        Ok(())
    }
}

impl std::fmt::Debug for Defaults {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut fields = f.debug_struct("Defaults");
        for (name, value) in QUANTITIES.iter().zip(&self.common) {
            fields.field(name, value);
        }
        fields
            .field("species", &Vec::from_iter(self.each_species()))
            .finish()
    }
}
