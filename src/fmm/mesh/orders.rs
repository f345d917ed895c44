//! Chooses the *orders* of the near pairs: the highest degrees that their translations keep in each
//! *shell*, a range of distances in the neighbour lists. `docs/mesh.md` derives the error of the
//! degrees that are dropped.

use super::setting::{ORDER_SHARE, Setting};
use super::sizes::Sizes;
use super::split::RadialSeries;
use crate::fmm::kernel::Orders;
use crate::fmm::kernel::smooth::{DEGREES, Radial, share_of_bare};
use crate::geometry::Bins;
use crate::geometry::lists::{INNERMOST, shell_radius};

/// Lowers the factor for coherent errors when degrees are dropped. That only concerns near shells,
/// which have at most 12 to 24 sites in a crystal, and few of them use up their share of the error.
const ORDER_COHERENCE: f64 = 0.25;

/// The orders of the pairs in each shell. Each of a target's neighbours may leave the same
/// error.
pub(super) fn by_shell(
    setting: &Setting,
    bins: &Bins,
    sizes: &Sizes,
    series: Option<&RadialSeries>,
) -> Vec<Orders> {
    let ([sources, targets], cutoff) = (sizes.degrees(), shell_radius(setting.cutoff));
    let neighbours = bins.neighbours_within(bins.side * cutoff) + bins.sources.crowding[1];
    let allowed =
        ORDER_SHARE / (ORDER_COHERENCE * sizes.purpose.coherence() * sizes.scale * neighbours);
    let mut all = vec![Orders::new(sources, targets); usize::from(setting.cutoff)];
    if sizes.scale == 0.0 {
        return all;
    }
    let (mut orders, mut shares) = ([0; 2], [[0.0_f64; DEGREES]; DEGREES]);
    for shell in (INNERMOST + 1..setting.cutoff).rev() {
        let distance = shell_radius(shell);
        let mut terms = sizes.terms(distance);
        if let Some(series) = series {
            let [bare, rest] = near_kernel(series, sizes.salt * distance, distance / cutoff);
            for (l, n) in (0..=sources.min(setting.degree))
                .flat_map(|l| (0..=targets.min(setting.degree)).map(move |n| (l, n)))
            {
                // The short-range part oscillates near the cutoff, so take its greatest share
                // of the whole kernel in this shell or any further out.
                shares[l][n] =
                    shares[l][n].max(share_of_bare([l, n], &rest) / share_of_bare([l, n], &bare));
                terms[l * (targets + 1) + n] *= shares[l][n].powi(2);
            }
        }
        orders = least_orders(&terms, [sources, targets], orders, allowed);
        if orders == [sources, targets] {
            break;
        }
        all[usize::from(shell)] = Orders::new(orders[0], orders[1]);
    }
    all
}

/// Lowers `orders`, the degrees of source and target, towards `least`. Each step drops the top
/// degree of the side whose squared `terms` are smaller, while the sum of all dropped terms stays
/// within `allowed`.
fn least_orders(
    terms: &[f64],
    mut orders: [usize; 2],
    least: [usize; 2],
    mut allowed: f64,
) -> [usize; 2] {
    let stride = orders[1] + 1;
    loop {
        let [source, target] = orders;
        let edges = [
            terms[source * stride..][..=target].iter().sum::<f64>(),
            terms[target..]
                .iter()
                .step_by(stride)
                .take(source + 1)
                .sum(),
        ];
        let sides = (0..2).filter(|&side| orders[side] > least[side] && edges[side] <= allowed);
        let Some(side) = sides.min_by(|&a, &b| edges[a].total_cmp(&edges[b])) else {
            return orders;
        };
        allowed -= edges[side];
        orders[side] -= 1;
    }
}

/// The `b_k` (see `kernel/smooth.rs`) of the whole kernel and of its short-range part, at a
/// distance that is `x` Debye lengths and this `share` of the cutoff.
fn near_kernel(series: &RadialSeries, x: f64, share: f64) -> [Radial<f64>; 2] {
    let mut bare = [(-x).exp(); _];
    bare[1] *= 1.0 + x;
    for k in 2..bare.len() {
        bare[k] = (2 * k - 1) as f64 * bare[k - 1] + x * x * bare[k - 2];
    }
    let smooth = series.at(share);
    [
        bare,
        std::array::from_fn(|k| bare[k] - smooth[k] * share.powi(2 * k as i32 + 1)),
    ]
}
