//! How the particles of a frame become spheres and point charges.

use super::defaults::{QUANTITIES, Values};
use super::{Defaults, FileError, Frame};
use crate::{PointCharge, Sphere};

/// The defaults for one frame. It records which values were used, in order to warn of the rest.
struct Fallback<'a> {
    frame: &'a Frame,
    /// The default values of each species by name, and last the defaults for all particles.
    entries: Vec<(&'a str, Values)>,
    /// For each entry, whether a particle has taken its radius, its charge and its permittivity.
    used: Vec<[bool; 3]>,
}

impl<'a> Fallback<'a> {
    fn new(frame: &'a Frame, defaults: &'a Defaults) -> Self {
        let entries = Vec::from_iter(defaults.each_species().chain([("", defaults.common)]));
        Self {
            frame,
            used: vec![[false; 3]; entries.len()],
            entries,
        }
    }

    /// Whether `name` is the particle's species or its type.
    fn has(&self, particle: usize, name: &str) -> bool {
        [&self.frame.species, &self.frame.types]
            .into_iter()
            .flatten()
            .any(|labels| labels[particle] == name)
    }

    /// The radius (`quantity` 0), charge (1) or permittivity (2) of a particle. It comes from the
    /// file if possible, then from the defaults of its species or type, and last from the defaults
    /// for all particles.
    fn value(&mut self, particle: usize, quantity: usize) -> Result<f64, FileError> {
        if let Some(values) = &self.frame.scalars[quantity] {
            return Ok(values[particle]);
        }
        let last = self.entries.len() - 1;
        let offers = |&k: &usize| {
            self.entries[k].1[quantity].is_some()
                && (k == last || self.has(particle, self.entries[k].0))
        };
        let entry = (0..last).find(offers).unwrap_or(last);
        self.used[entry][quantity] = true;
        self.entries[entry].1[quantity].ok_or(FileError::Missing {
            quantity: QUANTITIES[quantity],
        })
    }

    fn warn_of_unused(&self) {
        for (k, (&(name, values), used)) in self.entries.iter().zip(&self.used).enumerate() {
            let is_common = k + 1 == self.entries.len();
            if !is_common && !(0..self.frame.len()).any(|particle| self.has(particle, name)) {
                log::warn!(
                    "the values given for {name:?} have no effect, as no particle has that species \
                        or type"
                );
                continue;
            }
            let whom = if is_common {
                "all".into()
            } else {
                format!("{name:?}")
            };
            for quantity in (0..3).filter(|&quantity| values[quantity].is_some() && !used[quantity])
            {
                let reason = if self.frame.scalars[quantity].is_some() {
                    "the file has its own values"
                } else {
                    "no particle needs it"
                };
                log::warn!(
                    "the {} given for {whom} has no effect, as {reason}",
                    QUANTITIES[quantity]
                );
            }
        }
    }
}

impl Frame {
    /// The particles as spheres, with `defaults` for what the file lacks. A default that has no
    /// effect is a warning in the log.
    ///
    /// Image flags (the number of times that a particle has crossed the periodic cell) are applied,
    /// and unwrapped coordinates are preferred to wrapped ones. A conductor with an entry in the
    /// column `potential` is fixed at that potential. A charge that is given nowhere is zero.
    ///
    /// # Errors
    /// [`FileError::Missing`] if neither the file nor `defaults` gives a radius or a permittivity.
    /// [`FileError::Ambiguous`] if a default radius is given for a file of four unnamed columns
    /// that could be `index x y z`.
    /// `FileError::Unusable` if `defaults` has more than 64 species, or a name of over 31 bytes.
    pub fn spheres(&self, defaults: Defaults) -> Result<Vec<Sphere>, FileError> {
        Ok(self.convert(&defaults, false)?.0)
    }

    /// Like `spheres`, but a particle of radius zero becomes a point charge.
    ///
    /// # Errors
    /// As [`Self::spheres`].
    pub fn bodies(&self, defaults: Defaults) -> Result<(Vec<Sphere>, Vec<PointCharge>), FileError> {
        self.convert(&defaults, true)
    }

    /// The spheres and the point charges. A radius of zero gives a point charge only with
    /// `has_points`.
    fn convert(
        &self,
        defaults: &Defaults,
        has_points: bool,
    ) -> Result<(Vec<Sphere>, Vec<PointCharge>), FileError> {
        defaults.check()?;
        let mut fallback = Fallback::new(self, defaults);
        if let Some(line) = self
            .counted_from
            .filter(|_| fallback.entries.iter().any(|entry| entry.1[0].is_some()))
        {
            return Err(FileError::ambiguous(
                line,
                "a radius is given and the first column counts the rows, so the columns could be \
                    id,x,y,z or x,y,z,r",
                "columns",
            ));
        }
        let (mut spheres, mut points, mut idle) = (Vec::with_capacity(self.len()), Vec::new(), 0);
        for (i, &center) in self.places().iter().enumerate() {
            let radius = fallback.value(i, 0)?;
            let potential = self.scalars[3]
                .as_ref()
                .map(|all| all[i])
                .filter(|potential| potential.is_finite());
            let sphere = if has_points && radius == 0.0 {
                None
            } else {
                Some(match fallback.value(i, 2)? {
                    f64::INFINITY => Sphere::conductor(center, radius),
                    permittivity => Sphere::dielectric(center, radius, permittivity),
                })
            };
            let held = potential.filter(|_| sphere.as_ref().is_some_and(Sphere::is_conductor));
            idle += usize::from(held != potential);
            // A conductor at a fixed potential takes no default charge. If the file gives it a
            // charge, that is passed on, so that the builder reports the conflict.
            let charge = if held.is_some() && self.charges().is_none() {
                0.0
            } else {
                fallback.value(i, 1).unwrap_or(0.0)
            };
            match (sphere, held) {
                (Some(sphere), Some(potential)) => {
                    spheres.push(sphere.with_charge(charge).with_potential(potential))
                }
                (Some(sphere), None) => spheres.push(sphere.with_charge(charge)),
                (None, _) => points.push(PointCharge::new(center, charge)),
            }
        }
        if idle > 0 {
            log::warn!(
                "the column potential has no effect on {idle} of the particles, as only a \
                    conductor can be held at a fixed potential"
            );
        }
        if !self.is_empty() {
            fallback.warn_of_unused();
        }
        Ok((spheres, points))
    }
}
