//! Chooses the *near radius*. Images of the sources within it are summed one by one, and those
//! beyond it by one expansion.
//!
//! A *wire* is a system that is periodic in one direction. `salt` is the inverse Debye length.

use super::terms::FAR_IMAGE_RATIO;
use crate::fmm::FarFieldError;
use crate::fmm::error::out_of_range;
use crate::geometry::{Repeats, Salt};

/// The near radius is rounded up to a scale with this many steps in each factor of two, so that it
/// stays the same as spheres move. The sums over the far images can then be kept. The rounding adds
/// at most 3.2% to the radius, and so about 10% to the near images of a cell.
const RADIUS_STEPS: f64 = 32.0;
/// The share of a step by which that scale is offset. It is irrational, so that no image lies
/// exactly at the near radius.
const RADIUS_OFFSET: f64 = std::f64::consts::LOG10_E;

/// The least near radius in a lattice, in mean periods (the root of the cell's volume or area, or
/// its length). The reciprocal sum grows as the radius shrinks. In a cubic cell this radius has
/// about 45 near images and 150 reciprocal vectors. It affects only the time.
const LEAST_PERIODS: f64 = 2.2;

/// The largest number of near images allowed. Summing so many takes some ten seconds. They are
/// counted without the imbalance, which can add a factor of 4, so that the limit is one on the
/// extent alone, and is the same for probes as for spheres.
const IMAGE_LIMIT: f64 = 1e6;

/// The largest factor allowed from one layer of images to the next, for a wire between two walls
/// that are not both electrodes. Its sum loses one digit for each leading nine of that factor.
const WIRE_DECAY: f64 = 1.0 - 1e-5;

/// The near radius for sources and targets that are at most `reach` apart. Fails if the near images
/// exceed `IMAGE_LIMIT`, or if the walls around a wire exceed `WIRE_DECAY`.
///
/// Both expansions of the far images are about the sources' centre. If the sources lie within `a`
/// of it and the targets within `t`, `reach` is `a + t` and `imbalance` is `|a − t|`. At the radius
/// `R`, the expansions converge as the powers of `a / (R − t)` and of `t / (R − a)`. The radius
/// gives the larger of these ratios the value that both have for `a = t` and `R = reach /
/// FAR_IMAGE_RATIO`.
pub(super) fn near_radius(
    repeats: &Repeats,
    reach: f64,
    imbalance: f64,
    salt: Salt,
) -> Result<f64, FarFieldError> {
    let lattice = &repeats.lattice;
    // The radius does not shrink with the reach below the scale of the lattice or the walls.
    let least = match lattice.rank() {
        0 => 0.1 * repeats.span()[1],
        rank => LEAST_PERIODS * lattice.measure().powf(1.0 / rank as f64),
    };
    let [balanced, radius] = [0.0, imbalance].map(|imbalance| {
        let converging = (reach + imbalance * (1.0 - FAR_IMAGE_RATIO)) / FAR_IMAGE_RATIO;
        let steps = RADIUS_STEPS * converging.max(least).min(reach + salt.range()).log2();
        ((steps.ceil() + RADIUS_OFFSET) / RADIUS_STEPS).exp2()
    });
    let images = lattice.count_within(balanced)
        * if repeats.decay() == 0.0 {
            1.0
        } else {
            2.0 * repeats.layers_within(balanced)
        };
    if images > IMAGE_LIMIT {
        return out_of_range(
            "number of near images",
            images,
            "at most 1e6; the spheres, charges or probes span too many periods or wall spacings, \
             so bring them closer together or enlarge the cell",
        );
    }
    if lattice.rank() == 1 && repeats.decay() > WIRE_DECAY && repeats.reflections() != [-1.0; 2] {
        return out_of_range(
            "product of the walls' reflections",
            repeats.decay(),
            "below 0.99999 in a system that is periodic in one direction; make both walls \
             electrodes, or bring a wall's permittivity closer to the medium's",
        );
    }
    Ok(radius)
}
