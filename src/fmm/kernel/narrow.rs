//! Converts expansions to single precision. Each is divided by its largest coefficient, so that it
//! fits the range of `f32`.

use super::lanes::{Double, Lanes};
use crate::simd::{Backend, LANES, Row, dispatch};
use pulp::Simd;

/// Coefficients below this share of the largest are dropped, since their products would be
/// subnormal. It is five digits below the rounding error of `f32`, so the result does not notice.
const NEGLIGIBLE: f64 = 1e-12;

/// Writes the sixteen expansions in `records` to `singles` one after another, and returns the
/// divisor of each: the absolute value of its largest coefficient.
pub(crate) fn narrow(backend: Backend, records: &[&[f64]; LANES], singles: &mut [f32]) -> Row {
    dispatch!(backend, |simd| run(simd, Double(simd), records, singles))
}

#[inline(always)]
fn run<S: Simd, N: Lanes<Real = f64, Vector = S::f64s>>(
    simd: S,
    n: N,
    records: &[&[f64]; LANES],
    singles: &mut [f32],
) -> Row {
    let zero = n.constant(0.0);
    let mut amplitudes = Row::ZERO;
    for (amplitude, record) in amplitudes.iter_mut().zip(records) {
        let mut most = zero;
        for start in starts(record.len(), N::WIDTH) {
            most = simd.max_f64s(most, simd.abs_f64s(n.load(&record[start..])));
        }
        *amplitude = simd.reduce_max_f64s(most);
    }
    let factors = Row::build(|i| 1.0 / (amplitudes[i] + f64::MIN_POSITIVE));
    let mut rest = singles;
    for (&factor, record) in factors.iter().zip(records) {
        let own;
        (own, rest) = rest.split_at_mut(record.len());
        for start in starts(record.len(), N::WIDTH) {
            let value = n.mul(n.load(&record[start..]), n.splat(factor));
            let value = [n.if_above(simd.abs_f64s(value), n.constant(NEGLIGIBLE), value, zero)];
            let convert = |singles: &mut [f32]| {
                for (single, &double) in singles
                    .iter_mut()
                    .zip(bytemuck::cast_slice::<_, f64>(&value))
                {
                    *single = double as f32;
                }
            };
            match own.get_mut(start..start + N::WIDTH) {
                Some(full) => convert(full),
                None => convert(own),
            }
        }
    }
    amplitudes
}

/// The starts of the vectors that cover `len` numbers. Partial vectors are slow, so the last one
/// overlaps the one before.
#[inline(always)]
fn starts(len: usize, width: usize) -> impl Iterator<Item = usize> {
    (0..len.div_ceil(width)).map(move |k| (k * width).min(len.saturating_sub(width)))
}
