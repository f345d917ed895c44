//! How the error allowed to a product (one evaluation of the far field) is divided among targets
//! and translations, and when the rounding of single precision stays within it.
//!
//! The *size* of a translation is the weighted squared norm of its result, divided by the squared
//! error allowed to it.

use super::Need;
use crate::geometry::salt::{RANGE, Salt};

/// The ratio of the squared error allowed to a target to that allowed to one translation. A sphere
/// receives some hundreds of translations, but most of them stay well below their limit.
const SHARES: f64 = 50.0;

/// The share of the squared error of a product that each of so many targets may have.
///
/// Among many targets, errors have random phases. But a few spheres often form a chain or the cell
/// of a crystal. There the errors of all [`SHARES`] translations have one sign, and their sum is
/// larger by the square root of that number. The second term allows for this at about eight
/// spheres.
pub(crate) fn share_of_target(targets: f64) -> f64 {
    1.0 / (targets + SHARES * SHARES / targets)
}

/// The least squared error that can be asked for, which keeps every term that rounding does not
/// hide. Profiles are divided by the error, so it must be neither zero nor infinite. This limit and
/// `GREATEST_ERROR` leave them a hundred decades of the range of `f64`.
pub(crate) const LEAST_ERROR: f64 = 1e-200;
/// The squared error that stands for an infinite one.
const GREATEST_ERROR: f64 = 1e200;

/// The squared error allowed to one translation, if its target may have `allowed` in all.
pub(crate) fn translation_limit(allowed: f64) -> f64 {
    allowed.clamp(LEAST_ERROR, GREATEST_ERROR) / SHARES
}

/// The factor on `translation_limit` for a target cell of so many spheres, in lists that are kept
/// for an iteration.
///
/// For a single product the factor is the number of spheres. But an iteration brings out the smooth
/// vectors on which the cells err most, and on those a cell's sources add in phase. On a packing,
/// one correction of the solve gained a factor of 3 in accuracy if this function returned
/// `spheres`. It gained 20 with powers of `spheres` of 0 or less, which cost a tenth more.
pub(crate) fn share_of_kept_cell(spheres: usize) -> f64 {
    1.0 / (spheres as f64).sqrt()
}

/// The factor on `translation_limit` if a block of targets receives from so many images (copies of
/// the sources, made by a lattice or walls). The errors of copies can add linearly. Up to eight
/// meet at any corner of a periodic cell without harm.
pub(crate) fn share_of_images(images: usize) -> f64 {
    (8.0 / images.max(8) as f64).powi(2)
}

/// The largest ratio of the summed extents (effective radii) of two cells to their distance. Beyond
/// it the series converge too slowly for the last degrees of a profile (see `profile.rs`) to stand
/// for all that follow.
pub(crate) const OPENING_RATIO: f64 = 0.9;

/// The largest size of a translation at which the rounding of single precision stays within the
/// translation's error limit.
///
/// A translation rounds to about twice the `ε = 1.2e-7` of `f32`, and `(2ε)⁻²` is 2e13.
/// Rounded constants bias all translations alike. Below a tolerance of a few roundings that shows
/// where hundreds of them add up, as between like charges, so each may be only a tenth as large.
pub(crate) fn single_size(tolerance: f64) -> f64 {
    2e13 * (tolerance / 2.5e-7).powi(3).clamp(0.01, 1.0)
}

/// Up to this many times `single_size`, it is enough to translate only the monopole in double
/// precision. The monopole still sets the scale below which single precision drops terms.
const SPLIT: f64 = 5e3;

impl Need {
    /// Whether single precision is enough for all but perhaps the monopole, given [`single_size`].
    #[inline(always)]
    pub(crate) fn allows_single(self, single_size: f64) -> bool {
        (self.rest < single_size) & (self.size < SPLIT * single_size)
    }
}

/// The factor on `single_size` in an electrolyte. Over `x` Debye lengths, the rounding `ε` of a
/// distance changes the decay by `xε`. With the usual `2ε`, that makes the squared error `1 + x²/4`
/// times as large. Beyond twenty Debye lengths, the radial functions leave the range of single
/// precision.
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

/// Whether a translation of this size can be omitted, across a `gap` given in Debye lengths.
///
/// In a packing, a hundred like charges lie within one Debye length of the distance at which the
/// size falls to the threshold. They add linearly, up to the error that all [`SHARES`] translations
/// may have together. Sources at small gaps are not yet screened, and may be far more numerous.
#[inline(always)]
pub(crate) fn is_screened_off(size: f64, gap: f64) -> bool {
    (gap > RANGE) | ((gap > 2.0) & (size < 0.01))
}
