//! The translation of a charge and a dipole to a potential and a field, which needs no rotation.
//!
//! Let `a` and `b` be the radii of the source and the target, `d` their distance, `s = a/d`,
//! `t = b/d`, and `u` the unit vector from the source to the target. With degree 0 of the multipole
//! as `c₀` and degree 1 as the vector `c`, the local expansion is
//!
//! ```text
//! b₀ = s (c₀ + √3 s c·u),        b₁ = s t (s c − (c₀/√3 + 3 s c·u) u)
//! ```
//!
//! In an electrolyte each term gains a scaled Bessel function (`harmonics::bessel`): `k̃₀`, `k̃₁`
//! or `k̃₂` if it has no, one or two factors `u`. The exception is the term `s c` of `b₁`, which
//! gains `k̃₁`. All terms also decay by `exp(−μ (d − a − b))`, with the inverse Debye length `μ`.

use super::frame::inverse_length;
use super::lanes::Lanes;
use super::source::{Batch, Targets, power_floor};
use crate::simd::LANES;

const ROOT_3: f64 = 1.732_050_807_568_877_2;

/// Adds to `rows` the local expansions of a batch whose source and target degrees are at most 1.
#[inline(always)]
pub(super) fn receive<N: Lanes>(
    n: N,
    targets: Targets<'_>,
    batch: Batch<'_, N::Real>,
    rows: &mut [N::Vector],
) {
    let (zero, floor) = (n.constant(0.0), power_floor(n, targets.salt, 2));
    for vector in 0..targets.vectors::<N>() {
        let targets = targets.vector(n, vector);
        let (mut potential, mut field) = (zero, [zero; 3]);
        for source in batch.sources {
            let [x, y, z] = targets.offset(source);
            let square = n.mul_add(z, z, n.mul_add(x, x, n.mul(y, y)));
            let inverse = inverse_length(n, square);
            let ([s, t, size], screening) = targets.factors(source, [inverse, square]);
            // `charge` has the factors in the potential and in the field. `dipole` has those in the
            // potential, in the field along `c`, and in the field along `u`.
            let (mut charge, mut dipole) = ([n.splat(source.coefficients[0]); 2], [s; 3]);
            if let Some(screening) = screening {
                let radial = screening.first(n);
                charge = [n.mul(charge[0], radial[0]), n.mul(charge[1], radial[1])];
                let first = n.mul(s, radial[1]);
                dipole = [
                    first,
                    n.mul(first, screening.share),
                    n.mul(s, screening.next(n, 1, radial)),
                ];
            }
            let slope = n.mul(size, t);
            let slope = n.flush(slope, floor);
            // The harmonics of degree 1 are ordered y, z, x.
            let u = [n.mul(y, inverse), n.mul(z, inverse), n.mul(x, inverse)];
            let mut value = charge[0];
            let mut radial = n.mul(charge[1], n.constant(1.0 / ROOT_3));
            if batch.orders.source > 0 {
                let c = &source.coefficients[1..4];
                let c = [n.splat(c[0]), n.splat(c[1]), n.splat(c[2])];
                let along = n.mul_add(c[0], u[0], n.mul_add(c[1], u[1], n.mul(c[2], u[2])));
                let direct = n.mul(slope, dipole[1]);
                value = n.mul_add(n.mul(along, dipole[0]), n.constant(ROOT_3), value);
                radial = n.mul_add(n.mul(along, dipole[2]), n.constant(3.0), radial);
                for k in 0..3 {
                    field[k] = n.mul_add(direct, c[k], field[k]);
                }
            }
            potential = n.mul_add(size, value, potential);
            let radial = n.mul(radial, slope);
            for k in 0..3 {
                field[k] = n.mul_sub_from(radial, u[k], field[k]);
            }
        }
        let sums = [potential, field[0], field[1], field[2]];
        let used = if batch.orders.target > 0 { 4 } else { 1 };
        for (k, &sum) in sums[..used].iter().enumerate() {
            let row = &mut rows[k * (LANES / N::WIDTH) + vector];
            *row = n.add(*row, sum);
        }
    }
}
