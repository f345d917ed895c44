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

/// The terms of a pair that is closer than this would leave the range of single precision. The unit
/// is the edge of a *bin*, a cell of the neighbour search.
const CLOSEST: f64 = 1e-6;

/// The squared rounding error of a target's sum over its neighbours, relative to the term of the
/// nearest source and in units of `f32::EPSILON²`. It was set from the errors of single precision
/// on packings, crystals and layers, with random and with like charges.
const NEAR: f64 = 40.0;
/// The squared relative rounding error of the potential on the mesh, in units of `f32::EPSILON²`.
/// It was set in the same way as `NEAR`.
const ON_THE_MESH: f64 = 6.0;

/// The greatest root mean square of the potential on the mesh at which single precision meets the
/// budget; `None` if it never does. The unit is that of the multipoles, `sizes.units[0]`. `layout`
/// holds the degrees of the targets, and `weights` their error weights.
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
    // The sensitivity of a target of radius `b` to its nearest source, at the distance `d`, is
    // `Σ weight_n² (b / 2d)^2n / d²` over its degrees `n`. The 2-norm over the targets is taken.
    let piece = |targets: std::ops::Range<usize>| {
        let square = |target: usize| {
            let site = bins.targets.order[target] as usize;
            let radius = bins.targets.balls[target].radius;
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
    // `left` is the squared error that remains for the mesh, and `rough` is the squared error that
    // a potential of 1 on the mesh causes.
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
