//! The translation of a net charge to local expansions of degree `p`, which needs no rotation and
//! costs `O(p²)`.
//!
//! Let `a` and `b` be the radii of the source and the target, `d` their distance, and `(x, y, z)`
//! the unit vector from the target to the source. A multipole `c₀₀` of degree 0 gives
//!
//! ```text
//! b_n,±m = c₀₀ (a/d) (b/d)ⁿ · N_nm Q_nm(z) · Re, Im (x + iy)^m
//! Q_nm = z Q_n−1,m − B_nm Q_n−2,m
//! ```
//!
//! where `Q_nm` is the `m`-th derivative of the Legendre polynomial `P_n`, divided by its leading
//! coefficient. The norms `N_nm` and the constants `B_nm` are in `tables.rs`. An electrolyte
//! multiplies degree `n` by the scaled Bessel function `k̃_n` of `harmonics::bessel`, and by the
//! decay `exp(−μ (d − a − b))`, where `μ` is the inverse Debye length.

use super::frame::inverse_length;
use super::lanes::Lanes;
use super::source::{Batch, Targets, power_floor};
use super::tables::Real;
use super::work::vectors;
use crate::simd::{LANES, Row};

/// The number of sources whose recurrences run side by side, which hides the latency of each. With
/// more than four, their two running values each would crowd out the rest from the sixteen
/// registers of AVX2.
const BLOCK: usize = 4;

/// Adds the local expansions of the monopoles of a batch to `rows`.
#[inline(always)]
pub(super) fn receive<N: Lanes>(
    n: N,
    scratch: &mut Vec<Row>,
    targets: Targets<'_>,
    batch: Batch<'_, N::Real>,
    rows: &mut [N::Vector],
) {
    let degree = usize::from(batch.orders.target);
    let weights = &mut vectors(scratch, BLOCK * (degree + 1))
        .as_chunks_mut::<BLOCK>()
        .0[..=degree];
    let zero = n.constant(0.0);
    let floor = power_floor(n, targets.salt, degree);
    for vector in 0..targets.vectors::<N>() {
        let targets = targets.vector(n, vector);
        for block in batch.sources.chunks(BLOCK) {
            let mut units = [[zero; BLOCK]; 3];
            for (i, source) in block.iter().enumerate() {
                let offset @ [x, y, z] = targets.offset(source);
                let square = n.mul_add(z, z, n.mul_add(x, x, n.mul(y, y)));
                let inverse = inverse_length(n, square);
                for axis in 0..3 {
                    units[axis][i] = n.mul_sub_from(offset[axis], inverse, zero);
                }
                let ([_, ratio, mut power], screening) = targets.factors(source, [inverse, square]);
                let charge = n.splat(source.coefficients[0]);
                for weights in weights.iter_mut() {
                    weights[i] = n.mul(power, charge);
                    power = n.mul(power, ratio);
                    power = n.flush(power, floor);
                }
                if let Some(screening) = screening {
                    let mut terms = screening.first(n);
                    for (l, weights) in weights.iter_mut().enumerate() {
                        weights[i] = n.mul(weights[i], terms[0]);
                        terms = [terms[1], screening.next(n, l + 1, terms)];
                    }
                }
            }
            for i in block.len()..BLOCK {
                for weights in weights.iter_mut() {
                    weights[i] = zero;
                }
            }
            add_harmonics(n, &units, weights, &mut rows[vector..]);
        }
    }
}

/// Adds `Σ weights[n] N_nm Q_nm (x + iy)^m` over a block to one vector of `rows`.
#[inline(always)]
fn add_harmonics<N: Lanes>(
    n: N,
    [x, y, z]: &[[N::Vector; BLOCK]; 3],
    weights: &[[N::Vector; BLOCK]],
    rows: &mut [N::Vector],
) {
    let (zero, one) = (n.constant(0.0), n.constant(1.0));
    let stride = LANES / N::WIDTH;
    let mut constants = N::Real::degree(weights.len() - 1).monopole().iter();
    let (mut cos, mut sin) = ([one; BLOCK], [zero; BLOCK]);
    for m in 0..weights.len() {
        let mut below = [zero; BLOCK];
        let mut value = [one; BLOCK];
        for (l, (weights, &[norm, step])) in (m..).zip(weights[m..].iter().zip(&mut constants)) {
            let (mut even, mut odd) = (zero, zero);
            for i in 0..BLOCK {
                let term = n.mul(value[i], weights[i]);
                even = n.mul_add(term, cos[i], even);
                odd = n.mul_add(term, sin[i], odd);
                let next = n.mul_sub_from(n.splat(step), below[i], n.mul(z[i], value[i]));
                (below[i], value[i]) = (value[i], next);
            }
            let plus = (l * l + l + m) * stride;
            let minus = (l * l + l - m) * stride;
            rows[plus] = n.mul_add(even, n.splat(norm), rows[plus]);
            if m > 0 {
                rows[minus] = n.mul_add(odd, n.splat(norm), rows[minus]);
            }
        }
        for i in 0..BLOCK {
            (cos[i], sin[i]) = (
                n.mul_sub_from(sin[i], y[i], n.mul(cos[i], x[i])),
                n.mul_add(cos[i], y[i], n.mul(sin[i], x[i])),
            );
        }
    }
}
