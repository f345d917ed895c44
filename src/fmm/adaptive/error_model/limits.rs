//! How the error allowed is shared out, and when single precision stays within it.

use super::Need;
use crate::geometry::salt::{RANGE, Salt};

/// The squared error that a target may collect, over that of one translation. A sphere meets some
/// hundreds of sources, but most of them stay well below their limit.
const SHARES: f64 = 50.0;

/// The share of the squared error of a product that each of so many targets may have.
///
/// Among many, errors have random phases. A few spheres are often a chain or the cell of a crystal, where the errors of
/// all [`SHARES`] have one sign, and are the root of that number larger. The second term allows for this at about eight spheres.
pub(crate) fn share_of_target(targets: f64) -> f64 {
    1.0 / (targets + SHARES * SHARES / targets)
}

/// The squared error of one translation to a sphere that is `allowed` this much in all.
pub(crate) fn translation_limit(allowed: f64) -> f64 {
    allowed.clamp(1e-200, 1e200) / SHARES
}

/// The factor on that limit for a cell of so many spheres, in lists that are kept. In one product it
/// is their number. But an iteration brings out the smooth vectors on which the cells err most, and
/// on those a cell's sources add in phase. On a packing, a correction gained a factor of 3 with the
/// power 1, and 20 with powers from 0 down, which cost a tenth more.
pub(crate) fn share_of_kept_cell(spheres: usize) -> f64 {
    1.0 / (spheres as f64).sqrt()
}

/// The factor on that limit among so many images. They are copies, so their errors can add linearly; up to eight meet at
/// any corner without harm.
pub(crate) fn share_of_images(images: usize) -> f64 {
    (8.0 / images.max(8) as f64).powi(2)
}

/// The most that the extents of two cells may cover of their distance. Beyond it the series
/// converge too slowly for the last degrees of a profile to stand for all that follow.
pub(crate) const OPENING_RATIO: f64 = 0.9;

/// The largest size of a translation, squared and over its limit, at which the rounding of single
/// precision is within that limit.
///
/// A translation rounds to about twice the `ε = 1.2e-7` of `f32`, and `(2ε)⁻²` is 2e13.
/// Rounded constants bias all translations alike. Below a tolerance of a few roundings that shows
/// where hundreds of them add up, as between like charges, so each may be only a tenth as large.
pub(crate) fn single_size(tolerance: f64) -> f64 {
    2e13 * (tolerance / 2.5e-7).powi(3).clamp(0.01, 1.0)
}

/// Up to this many times that size, it is enough to take the monopole apart in double precision.
/// It still sets the scale below which single precision drops terms.
const SPLIT: f64 = 5e3;

impl Need {
    /// Whether single precision is enough for all but perhaps the monopole, given [`single_size`].
    #[inline(always)]
    pub(crate) fn allows_single(self, single_size: f64) -> bool {
        (self.rest < single_size) & (self.size < SPLIT * single_size)
    }
}

/// The factor on that size in salt, where the rounding of a distance is magnified by its Debye lengths. Beyond
/// twenty of them the radial functions outgrow the range that single precision keeps.
#[inline(always)]
pub(crate) fn single_share(salt: Salt, squared_distance: f64) -> f64 {
    if !salt.is_some() {
        return 1.0;
    }
    let square = salt.0 * salt.0 * squared_distance;
    if square < 400.0 {
        1.0 / (1.0 + 0.25 * square)
    } else {
        0.0
    }
}

/// Whether a translation of this squared size over its limit, across so many Debye lengths, can be left out.
///
/// In a packing a hundred like charges lie within a Debye length of that size. They add linearly, to the
/// error that all [`SHARES`] may have. Nearer sources are not yet fading, and may be far more.
#[inline(always)]
pub(crate) fn is_screened_off(size: f64, gap: f64) -> bool {
    (gap > RANGE) | ((gap > 2.0) & (size < 0.01))
}
