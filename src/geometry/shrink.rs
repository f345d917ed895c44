//! The remedy for overlap: shrinking the spheres concerned, and no others.
//!
//! For each pair that is too close, one factor on both radii opens the gap to the minimum. Each
//! sphere takes the least factor among its pairs, which `room.rs` finds. Shrinking only widens
//! gaps, so one pass is enough.

use super::Configuration;
use crate::model::{InputError, Item, Model, Settings};
use crate::wording::counted;

/// A minimum gap gives a warning if an overlap leaves a sphere less than this share of its radius.
/// Diameters given for radii leave a half, and the soft contacts of a simulation more than 0.9.
const DEEP_SHRINKAGE: f64 = 0.8;

/// What [`DielectricProblem::shrink_to_gap`](crate::DielectricProblem::shrink_to_gap) changed.
#[derive(Clone, Copy, Debug, Default)]
pub struct Shrinkage {
    spheres: usize,
    greatest: f64,
    volume: f64,
}

impl Shrinkage {
    /// The number of spheres that shrank.
    pub fn spheres(&self) -> usize {
        self.spheres
    }

    /// The greatest fraction of its radius that a sphere lost.
    pub fn greatest(&self) -> f64 {
        self.greatest
    }

    /// The fraction of the volume of all spheres that was lost.
    pub fn volume(&self) -> f64 {
        self.volume
    }

    /// Logs a warning if a sphere has lost much more than `min_gap` itself takes, and returns
    /// whether it did so.
    pub(crate) fn warn_if_deep(&self, min_gap: f64) -> bool {
        let is_deep = (1.0 - self.greatest) * (1.0 + min_gap) < DEEP_SHRINKAGE;
        if is_deep {
            log::warn!(
                "for the minimum gap, {self}; check that the radii are not diameters, and have the \
                 unit of the positions"
            );
        }
        is_deep
    }
}

impl std::fmt::Display for Shrinkage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let [greatest, volume] = [self.greatest, self.volume].map(|share| 100.0 * share);
        write!(
            f,
            "{} shrank, by at most {greatest:.3} % of a radius; {volume:.3} % of the volume is lost",
            counted(self.spheres, "sphere")
        )
    }
}

/// Shrinks the spheres of `model` until each gap is at least `min_gap` times the smaller radius.
/// The search reuses the tree of `previous` if the spheres have moved little since.
pub(crate) fn shrink_to_gap(
    model: &mut Model,
    min_gap: f64,
    previous: Option<&Configuration>,
) -> Result<Shrinkage, InputError> {
    Settings::validate_gap(min_gap)?;
    model.validate()?;
    let configuration = Configuration::new(model)?.following(previous);
    shrink_by(
        model,
        &configuration.shrink_factors(min_gap),
        configuration.length,
    )
}

/// Scales the radius of each sphere by its factor. `length` is the internal unit of length, a power
/// of two near the largest radius. Fails, and changes nothing, if a factor is zero.
pub(crate) fn shrink_by(
    model: &mut Model,
    factors: &[f64],
    length: f64,
) -> Result<Shrinkage, InputError> {
    if let Some(sphere) = factors.iter().position(|&factor| factor == 0.0) {
        return Err(InputError::Conflict {
            item: Item::Sphere(sphere),
            reason: "has the same centre as another, or its centre in a wall, which no shrinking \
                can mend; move it",
        });
    }

    let mut shrinkage = Shrinkage::default();
    let mut whole = 0.0;
    for (sphere, &factor) in model.spheres.iter_mut().zip(factors) {
        let volume = (sphere.radius / length).powi(3);
        whole += volume;
        shrinkage.spheres += usize::from(factor < 1.0);
        shrinkage.greatest = shrinkage.greatest.max(1.0 - factor);
        shrinkage.volume += volume * (1.0 - factor.powi(3));
        sphere.shrink(factor);
    }
    Ok(Shrinkage {
        volume: shrinkage.volume / whole.max(1.0),
        ..shrinkage
    })
}
