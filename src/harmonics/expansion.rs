//! The expansion of a function to as many degrees as it needs.

use super::{Basis, HarmonicsError, MAX_DEGREE, SphericalHarmonics, band};
use ndarray::Array1;

/// Each degree that is tried, and the fraction of the accuracy by which its expansion may differ
/// from the previous one. A coarse grid sees only the flank of a narrow peak, so a low degree has
/// to agree far better.
const ATTEMPTS: [(usize, f64); 5] = [
    (32, 1e-3),
    (64, 1e-3),
    (128, 0.25),
    (200, 0.25),
    (MAX_DEGREE, 0.25),
];

/// The degree that the first attempt is compared with.
const FIRST_DEGREE: usize = 8;

/// The coefficients of a surface charge `density`, a function of the unit vector, to a degree at
/// which its potential and its energy have this relative `accuracy`.
///
/// The density is sampled on finer and finer grids until two agree. A peak narrower than about 0.01
/// radians can lie between the samples of the first two, unless the density is zero elsewhere.
/// A density that is zero on every grid gives the single coefficient 0.
///
/// ```
/// use dielectric_spheres::harmonics::expand;
///
/// let broad = expand(|[_, _, z]| z.exp(), 1e-6)?;
/// let narrow = expand(|[_, _, z]| (400.0 * (z - 1.0)).exp(), 1e-6)?;
/// assert!(broad.len() < narrow.len());
/// # Ok::<(), dielectric_spheres::harmonics::HarmonicsError>(())
/// ```
///
/// # Errors
/// [`HarmonicsError::Unresolved`] if [`MAX_DEGREE`] is not enough, and
/// [`HarmonicsError::NotFinite`] if `density` returns an infinity or NaN, or if `accuracy` is not
/// above zero.
pub fn expand(
    mut density: impl FnMut([f64; 3]) -> f64,
    accuracy: f64,
) -> Result<Array1<f64>, HarmonicsError> {
    if accuracy.is_nan() || accuracy <= 0.0 {
        return Err(HarmonicsError::NotFinite {
            quantity: "accuracy",
            value: accuracy,
        });
    }
    let mut project = |degree| SphericalHarmonics::new(degree)?.project(&mut density);
    let (mut coarse, mut change) = (project(FIRST_DEGREE)?, None);
    for (degree, share) in ATTEMPTS {
        let fine = project(degree)?;
        change = relative_change(&coarse, &fine);
        if change.is_some_and(|change| change <= share * accuracy) {
            return Ok(fine);
        }
        coarse = fine;
    }
    change.map_or(Ok(Array1::zeros(1)), |change| {
        Err(HarmonicsError::Unresolved { change, accuracy })
    })
}

/// The relative change from `coarse` to `fine` over the degrees that both have, in the energy norm
/// `√(Σ c_ℓm² / (2ℓ + 1))`, plus the share of the energy in the further degrees of `fine`. It is
/// `None` if both expansions are zero.
fn relative_change(coarse: &Array1<f64>, fine: &Array1<f64>) -> Option<f64> {
    let unit = fine
        .iter()
        .chain(coarse)
        .map(|c| c.abs())
        .reduce(f64::max)
        .filter(|&unit| unit > 0.0)?;
    let [mut shared, mut further, mut whole] = [0.0; 3];
    for l in 0..fine.len().isqrt() {
        let energy = |c: f64| (c / unit).powi(2) / (2 * l + 1) as f64;
        for k in band(l) {
            whole += energy(fine[k]);
            match coarse.get(k) {
                Some(known) => shared += energy(fine[k] - known),
                None => further += energy(fine[k]),
            }
        }
    }
    Some((shared / whole).sqrt() + further / whole)
}
