//! The radial functions of an electrolyte with the inverse Debye length `μ`, for one pair in each
//! vector lane.
//!
//! `k̃` and `ĩ` are the scaled modified spherical Bessel functions of `harmonics::bessel`.
//! [`screened`](super::screened) says how they enter the expansions.

use super::lanes::Lanes;
use super::tables::Real;
use crate::geometry::salt::RANGE;
use crate::harmonics::DEGREE_LIMIT;
use crate::simd::Row;

/// The largest overlap of two balls, in Debye lengths, that the exponentials allow for. The balls
/// around the cells of a tree can overlap. Cells with expansions have radii of at most 20 Debye
/// lengths, so they overlap by at most 40, and `exp(45)` still fits `f32`.
const OVERLAP: f64 = 45.0;

/// `1 / (4ℓ² − 1)`, the factor in the recurrence of `k̃`.
pub(in crate::fmm) static STEPS: [f64; 2 * DEGREE_LIMIT + 3] = {
    let (mut table, mut l) = ([0.0; _], 1);
    while l < table.len() {
        table[l] = 1.0 / (4 * l * l - 1) as f64;
        l += 1;
    }
    table
};

/// The functions of the distance between source and target that screening needs, in each lane.
#[derive(Clone, Copy)]
pub(super) struct Screening<V> {
    /// The inverse length that replaces the inverse distance in the powers of the radii. The two
    /// are equal up to `2λ` Debye lengths, with the `λ` of `tables.rs`. Beyond that `reach` stays
    /// constant, which keeps the shift matrix within the floating-point range.
    pub(super) reach: V,
    /// The inverse distance divided by `reach`.
    pub(super) share: V,
    /// `μ / reach`, which is the distance in Debye lengths, but at most `2λ`.
    x: V,
    /// The square of `x`.
    pub(super) square: V,
    /// `exp(−μ gap)`, where the gap is the distance less both radii.
    decay: V,
}

impl<V: Copy> Screening<V> {
    /// Takes `μ`, the inverse and the square of the distance, and the sum of the radii. The inverse
    /// is zero in idle lanes.
    #[inline(always)]
    pub(super) fn new<N: Lanes<Vector = V>>(
        n: N,
        salt: f64,
        [inverse, square]: [V; 2],
        radii: V,
    ) -> Self {
        let (zero, most) = (n.constant(0.0), 2.0 * N::Real::LAMBDA);
        let (limit, salt) = ((most / salt).min(1.0 / N::Real::TINY), n.constant(salt));
        let distance = n.mul(square, inverse);
        let x = n.min(n.mul(salt, distance), n.constant(most));
        let least = n.mul(salt, n.constant(1.0 / most));
        let reach = n.if_above(
            inverse,
            zero,
            n.if_above(inverse, least, inverse, least),
            zero,
        );
        let exponent = n.mul(salt, n.mul_sub_from(square, inverse, radii));
        Self {
            reach,
            share: n.min(n.mul(inverse, n.constant(limit)), n.constant(1.0)),
            x,
            square: n.mul(x, x),
            decay: n.if_above(
                inverse,
                zero,
                n.exp(n.min(exponent, n.constant(OVERLAP))),
                zero,
            ),
        }
    }

    /// The values for lanes that hold no pair: all zero.
    #[inline(always)]
    pub(super) fn idle<N: Lanes<Vector = V>>(n: N) -> Self {
        let zero = n.constant(0.0);
        Self {
            reach: zero,
            share: zero,
            x: zero,
            square: zero,
            decay: zero,
        }
    }

    /// The term `k̃_ℓ share^ℓ decay` of the next degree, from the terms of `degree − 1` and
    /// `degree ≥ 1`.
    #[inline(always)]
    pub(super) fn next<N: Lanes<Vector = V>>(
        &self,
        n: N,
        degree: usize,
        [below, own]: [V; 2],
    ) -> V {
        n.mul_add(
            n.mul(self.square, n.constant(STEPS[degree])),
            below,
            n.mul(own, self.share),
        )
    }

    /// The terms `k̃_ℓ share^ℓ decay` of the degrees 0 and 1.
    #[inline(always)]
    pub(super) fn first<N: Lanes<Vector = V>>(&self, n: N) -> [V; 2] {
        [self.decay, n.mul(self.decay, n.add(self.share, self.x))]
    }
}

/// Overwrites `values` with `eˣ ĩ_ℓ(x)`, given `x²` and an upper bound on `x`. The power series
/// gives the two degrees above the highest, and the downward recurrence gives the rest.
#[inline(always)]
pub(super) fn regular<N: Lanes>(n: N, (square, most): (N::Vector, f64), values: &mut [N::Vector]) {
    let (one, top) = (n.constant(1.0), values.len());
    let mut pair = [one; 2];
    // Term `k` is below `(x/2)^2k / k!²`, which is below rounding error after this many terms.
    for k in (1..most as usize + 4 + (8.0 * most.min(1.0).sqrt()) as usize).rev() {
        for (sum, l) in pair.iter_mut().zip([top, top + 1]) {
            *sum = n.mul_add(
                n.mul(square, n.constant(0.5 / (k * (2 * (l + k) + 1)) as f64)),
                *sum,
                one,
            );
        }
    }
    for (l, value) in values.iter_mut().enumerate().rev() {
        *value = n.mul_add(
            n.mul(square, n.constant(1.0 / ((2 * l + 3) * (2 * l + 5)) as f64)),
            pair[1],
            pair[0],
        );
        pair = [*value, pair[0]];
    }
}

/// `exp(x)` for each `x` of `exponents`, to two digits, as `(1 + x/n + x²/2n²)ⁿ` with `n = 2¹²`.
/// This is the decay across a gap of `−x` Debye lengths.
#[inline(always)]
pub(in crate::fmm) fn exponential(exponents: &Row) -> Row {
    // The relative error is `|x|³ / 6n²`, which is 1 % at `2 RANGE`, where the result becomes zero.
    const SQUARINGS: i32 = 12;
    let mut power = Row::build(|i| {
        let x = if exponents[i] < OVERLAP {
            exponents[i]
        } else {
            OVERLAP
        };
        let x = x * 0.5_f64.powi(SQUARINGS);
        if exponents[i] > -2.0 * RANGE {
            1.0 + x * (1.0 + 0.5 * x)
        } else {
            0.0
        }
    });
    for _ in 0..SQUARINGS {
        power = Row::build(|i| power[i] * power[i]);
    }
    power
}
