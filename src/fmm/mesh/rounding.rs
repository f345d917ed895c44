//! Decides whether the rounding errors of single precision fit the error budget of a product (one
//! sum over all pairs). Single precision takes half the time of double precision.

use super::setting::{ROUNDING_SHARE, Setting};
use super::sizes::Sizes;
use crate::fmm::kernel::SINGLE_ORDER_LIMIT;
use crate::fmm::kernel::smooth::odd_factorial;
use crate::geometry::Bins;
use crate::geometry::lists::Lists;
use crate::harmonics::Layout;
use crate::parallel;

/// Pairs that are closer than this, in edges of a bin, would leave the range of single precision.
const CLOSEST: f64 = 1e-6;

/// Squared rounding errors, in units of the squared machine epsilon. `NEAR` is that of all near
/// terms, relative to the term of the nearest source, and `ON_THE_MESH` is that of the potential on
/// the mesh. Both were set from the errors of single precision on packings, crystals and layers,
/// with random and with like charges.
const NEAR: f64 = 40.0;
const ON_THE_MESH: f64 = 6.0;

/// The greatest potential on the mesh, in the unit of the multipoles, at which single precision
/// meets the budget; `None` if it never does.
///
/// Each target gets the rounding error of its nearest sources' terms. It also gets the rounding
/// error of the potential on the mesh, which varies from point to point and so enters every
/// derivative.
pub(super) fn potential_limit(
    (bins, lists): (&Bins, &Lists),
    (layout, weights): (&Layout, &[f64]),
    sizes: &Sizes,
    setting: &Setting,
) -> Option<f64> {
    let [source, target] = sizes.degrees();
    if source.max(target) > SINGLE_ORDER_LIMIT {
        return None;
    }
    let piece = |targets: std::ops::Range<usize>| {
        let square = |target: usize| {
            let (site, radius) = (
                bins.targets.order[target] as usize,
                bins.targets.balls[target].radius,
            );
            let nearest = lists.nearest(target).max(radius.min(bins.side));
            let ratio = (radius / nearest).powi(2);
            let sum = weights[layout.bands(site)]
                .iter()
                .rev()
                .fold(0.0, |sum, weight| {
                    sum * ratio * 0.25 + (weight / sizes.units[1]).powi(2)
                });
            match lists.nearest(target) > CLOSEST * bins.side {
                true => (sum * (bins.side / nearest).powi(2)).powi(2),
                false => f64::INFINITY,
            }
        };
        targets.map(square).sum::<f64>()
    };
    let sensitivity =
        parallel::reduce(0..layout.spheres(), layout.grain(), &piece, &|a, b| a + b).sqrt();
    let unscreening = (2.0 * sizes.salt * (sizes.largest[0] + sizes.largest[1])).exp();
    let near = NEAR * sizes.strength * sensitivity * unscreening;
    // However large the allowed error, the rounding error must stay below the result itself.
    let scale = sizes.scale.max(1.0 / sizes.terms(1.0).iter().sum::<f64>());
    let left = ROUNDING_SHARE / (scale * f64::from(f32::EPSILON).powi(2)) - near;
    let rough = setting.split.map_or(0.0, |split| {
        // The weights of a derivative pick out waves near the middle of the band.
        let wave = 0.5 * split.band * sizes.largest[1];
        let degree = |(n, size): (usize, &f64)| {
            size * (2 * n + 1) as f64 * (wave.powi(n as i32) / odd_factorial(n + 1)).powi(2)
        };
        ON_THE_MESH
            * layout.all_spheres().sqrt()
            * sizes
                .targets
                .iter()
                .take(setting.degree + 1)
                .enumerate()
                .map(degree)
                .sum::<f64>()
    });
    (left > 0.0).then(|| (left / rough).sqrt())
}
