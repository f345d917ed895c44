//! Real spherical harmonics: evaluation, projection and rotation.
//!
//! They are orthonormal on the unit sphere and have no Condon–Shortley phase, so `Y₁,₋₁`, `Y₁,₀`
//! and `Y₁,₁` are positive multiples of `y`, `z` and `x`. `Y_ℓm` has the [`index`] `ℓ² + ℓ + m`.
//!
//! ```
//! use dielectric_spheres::harmonics::{Basis, Rotation, SphericalHarmonics};
//!
//! let basis = SphericalHarmonics::new(4)?;
//! let height = basis.project(|[_, _, z]| z)?;
//! let turn = Rotation::between([0.0, 0.0, 1.0], [1.0, 0.0, 0.0])?;
//! let turned = basis.rotate(height.view(), &turn)?;
//! assert!((basis.sum(turned.view(), [1.0, 0.0, 0.0])? - 1.0).abs() < 1e-14);
//! # Ok::<(), dielectric_spheres::harmonics::HarmonicsError>(())
//! ```

mod basis;
pub(crate) mod bessel;
pub(crate) mod derivative;
mod error;
mod expansion;
mod layout;
pub(crate) mod quadrature;
mod rotation;
pub(crate) mod solid;
pub(crate) mod swap;

pub use basis::{Basis, SphericalHarmonics};
pub use error::HarmonicsError;
pub use expansion::expand;
pub use layout::Layout;
pub use rotation::Rotation;

use std::ops::Range;

/// The highest degree that a basis or a problem may have.
pub const MAX_DEGREE: usize = 250;

/// The highest degree of any internal expansion; forces and error bounds look past [`MAX_DEGREE`].
pub(crate) const DEGREE_LIMIT: usize = 256;

/// `√4π`, the coefficient of degree 0 of the constant 1.
pub(crate) const ROOT_4PI: f64 = 3.544_907_701_811_032;

/// The place of `Y_ℓm` among the coefficients, `ℓ² + ℓ + m`, for the `degree` ℓ and the `order` m.
/// It is not checked that `|m| ≤ ℓ`.
pub const fn index(degree: usize, order: isize) -> usize {
    degree
        .wrapping_mul(degree.wrapping_add(1))
        .wrapping_add_signed(order)
}

/// The number of harmonics up to `degree`.
#[inline(always)]
pub(crate) const fn count(degree: usize) -> usize {
    (degree + 1) * (degree + 1)
}

/// The degree of an expansion with `len` coefficients, where `len` is a positive square.
#[inline(always)]
pub(crate) const fn degree_of(len: usize) -> usize {
    len.isqrt() - 1
}

/// The indices of the `2ℓ + 1` harmonics of one degree, which are called a *band*.
#[inline(always)]
pub(crate) const fn band(degree: usize) -> Range<usize> {
    degree * degree..count(degree)
}

/// The inner product of two expansions, or of two bands, over the coefficients that both have.
#[inline]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    sums_over(a, b, |a, b| [a * b])[0]
}

/// The sums of `terms(a[k], b[k])` over the coefficients that both have. Each is kept as two
/// running sums, which fill a vector on any processor.
#[inline(always)]
pub(crate) fn sums_over<const K: usize>(
    a: &[f64],
    b: &[f64],
    terms: impl Fn(f64, f64) -> [f64; K],
) -> [f64; K] {
    let (len, mut sums) = (a.len().min(b.len()), [[0.0; 2]; K]);
    let (pairs, last) = a[..len].as_chunks::<2>();
    for (a, b) in pairs.iter().zip(b.as_chunks::<2>().0) {
        let [even, odd] = [terms(a[0], b[0]), terms(a[1], b[1])];
        for k in 0..K {
            sums[k] = [sums[k][0] + even[k], sums[k][1] + odd[k]];
        }
    }
    let last = last.first().map_or([0.0; K], |&a| terms(a, b[len - 1]));
    std::array::from_fn(|k| sums[k][0] + sums[k][1] + last[k])
}

/// The greatest absolute value among `values`, ignoring NaN, or zero if there is none. Eight
/// running maxima let the compiler use vector instructions.
#[inline]
pub(crate) fn greatest(values: &[f64]) -> f64 {
    let greater = |most: f64, value: &f64| {
        if value.abs() > most {
            value.abs()
        } else {
            most
        }
    };
    let ((chunks, rest), mut maxima) = (values.as_chunks::<8>(), [0.0; 8]);
    for chunk in chunks {
        maxima = std::array::from_fn(|k| greater(maxima[k], &chunk[k]));
    }
    maxima.iter().chain(rest).fold(0.0, greater)
}

/// The indices, in an expansion with `len` coefficients, of the harmonics that are odd in z. They
/// have `ℓ + m` odd.
pub(crate) fn odd_in_z(len: usize) -> impl Iterator<Item = usize> {
    (1..len.isqrt()).flat_map(|l| band(l).skip(1).step_by(2))
}

/// The sum of squares of one degree of an expansion.
#[inline]
pub(crate) fn band_square(coefficients: &[f64], degree: usize) -> f64 {
    dot(&coefficients[band(degree)], &coefficients[band(degree)])
}
