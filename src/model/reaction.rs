//! The reaction potential of a charge on or inside a dielectric sphere, summed by images because
//! its series converges slowly near the surface.
//!
//! Take two unit charges at `a` and `b` from the centre of a unit sphere, an angle `θ` apart. Let
//! `κ` be the permittivity of the sphere, `κ₀` that of the medium, `t = ab`, `s = κ + κ₀` and
//! `γ = κ₀ / s`. The energy between their equivalent surface charges (see `free_charge.rs`),
//! without degree 0 and over the Coulomb constant, is the sum over `ℓ ≥ 1` of
//!
//! ```text
//! t^ℓ P_ℓ(cos θ) (2ℓ + 1) / s(ℓ + γ)  =  t^ℓ P_ℓ(cos θ) (2 + (1 − 2γ) / (ℓ + γ)) / s.
//! ```
//!
//! With `G(t) = Σ t^ℓ P_ℓ = ((1 − t)² + 4t sin²(θ/2))^(−1/2)`, the first part is `2 / s` times
//! Kelvin's image `G(t) − 1`, and the second is `(1 − 2γ) / s` times the line image
//! `∫₀¹ u^(γ−1) (G(tu) − 1) du`. The cost grows as the logarithm of the inverse distance to the
//! image, up to a bound.

use crate::harmonics::quadrature::{gauss_legendre, legendre};
use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::LazyLock;

/// The Gauss–Legendre rule for one panel of the line integral. A panel lies at least its own length
/// from any singularity, so `n` points leave an error of `(3 + √8)^(−2n)`, here 5e-16.
static PANEL: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(10));

/// The number of halvings after which a term or a panel is below the rounding of the sum.
const HALVINGS: usize = f64::MANTISSA_DIGITS as usize;

/// Kelvin's image and the line image, for `gap = 1 − t`.
pub(super) fn images(gamma: f64, gap: f64, angle: f64) -> [f64; 2] {
    let t = 1.0 - gap;
    let chord = 2.0 * (0.5 * angle).sin();
    // Up to `u = ½` the series converges as `2^(−ℓ)`.
    let (mut line, mut power) = (0.0, 0.5_f64.powf(gamma));
    for (l, angular) in legendre(angle.cos()).enumerate().skip(1).take(HALVINGS) {
        power *= 0.5 * t;
        line += power * angular / (l as f64 + gamma);
    }
    // The rest is in `v = 1 − u`, on panels that halve until they are as short as the distance to
    // the image.
    let distance = |v: f64| (gap + t * v).hypot(chord * (t * (1.0 - v)).sqrt());
    let nearest = distance(0.0);
    let mut high = 0.5;
    for panel in 1..=HALVINGS {
        let is_last = high <= 0.5 * nearest || panel == HALVINGS;
        let low = if is_last { 0.0 } else { 0.5 * high };
        for (x, weight) in PANEL.iter() {
            let half = 0.5 * (high - low);
            let v = low + half * (1.0 + x);
            line += half * weight * (1.0 - v).powf(gamma - 1.0) * (1.0 / distance(v) - 1.0);
        }
        if is_last {
            break;
        }
        high = low;
    }
    [1.0 / nearest - 1.0, line]
}

/// The mean over a narrow cap of a function of the angle from a point, which lies `offset` from
/// the cap's axis. The function may be singular at 0 and have a kink at `kink`.
///
/// Each circle about the point is weighted by the length of its arc within the cap. The tanh-sinh
/// rule copes with the singularities at the ends of each piece.
pub(super) fn cap_mean(half_angle: f64, offset: f64, kink: f64, f: impl Fn(f64) -> f64) -> f64 {
    // From this far away the cap acts as a point, with an error of the square of this ratio.
    if half_angle <= 1e-6 * offset {
        return f(offset);
    }
    let [first, last] = [
        (offset - half_angle).max(0.0),
        (offset + half_angle).min(PI),
    ];
    let mut ends = [
        first,
        (half_angle - offset).max(first),
        kink.clamp(first, last),
        last,
    ];
    ends.sort_by(f64::total_cmp);
    let (mut sum, mut area) = (0.0, 0.0);
    for piece in ends.windows(2).filter(|piece| piece[1] > piece[0]) {
        // Beyond ±3 the nodes are within 1e-13 of the ends.
        for step in (-18..=18).map(|k| f64::from(k) / 6.0) {
            let stretched = FRAC_PI_2 * step.sinh();
            let length = piece[1] - piece[0];
            let angle = piece[0] + length / (1.0 + (-2.0 * stretched).exp());
            let arc = if angle + offset <= half_angle {
                FRAC_PI_2
            } else {
                let sine = |sign: f64| (0.5 * (half_angle + sign * (angle - offset))).sin();
                let square = sine(1.0) / angle.sin() * (sine(-1.0) / offset.sin());
                square.clamp(0.0, 1.0).sqrt().asin()
            };
            let measure = step.cosh() / stretched.cosh().powi(2) * (length / half_angle);
            let weight = measure * arc * (angle.sin() / half_angle);
            if weight > 0.0 {
                sum += weight * f(angle);
                area += weight;
            }
        }
    }
    if area > 0.0 { sum / area } else { f(offset) }
}
