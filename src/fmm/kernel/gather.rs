//! Transposes expansions between two layouts: *records*, which each hold the coefficients of one
//! expansion, and vectors, which each hold one coefficient of several expansions, one in each lane.

use super::lanes::{Double, Lanes};
use crate::simd::{Backend, LANES, Row, Tile, dispatch};

/// Overwrites every `stride`-th of `vectors` with the coefficients of `records`, one in each lane.
/// Missing records and coefficients are zero.
#[inline(always)]
pub(crate) fn gather<N: Lanes>(
    n: N,
    records: &[&[N::Real]],
    vectors: &mut [N::Vector],
    stride: usize,
) {
    let size = vectors.len().div_ceil(stride);
    let records = &records[..records.len().min(N::WIDTH)];
    let span = size.max(N::WIDTH);
    if records.len() == N::WIDTH && records.iter().all(|record| record.len() >= span) {
        // Partial loads are slow, so the last tile overlaps the one before.
        for start in (0..size).step_by(N::WIDTH) {
            let start = start.min(span - N::WIDTH);
            let mut tile = [n.constant(0.0); LANES];
            for lane in 0..N::WIDTH {
                tile[lane] = n.load(&records[lane][start..][..N::WIDTH]);
            }
            n.transpose(&mut tile);
            put::<N>(&tile, &mut vectors[start * stride..], stride);
        }
        return;
    }
    for (index, vectors) in vectors.chunks_mut(N::WIDTH * stride).enumerate() {
        let mut tile = [n.constant(0.0); LANES];
        for (vector, record) in tile[..N::WIDTH].iter_mut().zip(records) {
            *vector = n.load(record.get(index * N::WIDTH..).unwrap_or(&[]));
        }
        n.transpose(&mut tile);
        put::<N>(&tile, vectors, stride);
    }
}

#[inline(always)]
fn put<N: Lanes>(tile: &Tile<N::Vector>, vectors: &mut [N::Vector], stride: usize) {
    for (k, &value) in tile[..N::WIDTH].iter().enumerate() {
        if let Some(vector) = vectors.get_mut(k * stride) {
            *vector = value;
        }
    }
}

/// Calls `visit(lane, index, part)` with part `index` of each lane's coefficients among every
/// `stride`-th of `vectors`. The last part is padded with zeros.
#[inline(always)]
pub(crate) fn scatter<N: Lanes>(
    n: N,
    vectors: &[N::Vector],
    stride: usize,
    mut visit: impl FnMut(usize, usize, N::Vector),
) {
    for (index, vectors) in vectors.chunks(N::WIDTH * stride).enumerate() {
        let mut tile = [n.constant(0.0); LANES];
        for (k, value) in tile[..N::WIDTH].iter_mut().enumerate() {
            if let Some(&vector) = vectors.get(k * stride) {
                *value = vector;
            }
        }
        n.transpose(&mut tile);
        for (lane, &part) in tile[..N::WIDTH].iter().enumerate() {
            visit(lane, index, part);
        }
    }
}

/// Overwrites `rows` with up to sixteen records, one in each lane, cut or padded with zeros.
pub(crate) fn gather_rows(backend: Backend, records: &[&[f64]], rows: &mut [Row]) {
    #[inline(always)]
    fn run<N: Lanes<Real = f64>>(n: N, records: &[&[f64]], rows: &mut [Row]) {
        let vectors: &mut [N::Vector] = bytemuck::cast_slice_mut(rows);
        let stride = LANES / N::WIDTH;
        for first in 0..stride.min(vectors.len()) {
            gather(
                n,
                records.get(first * N::WIDTH..).unwrap_or(&[]),
                &mut vectors[first..],
                stride,
            );
        }
    }
    dispatch!(backend, |simd| run(Double(simd), records, rows));
}

/// Overwrites each of `records` with the start of its lane of `rows`. There must be at least as
/// many rows as a record has entries.
pub(crate) fn scatter_rows(backend: Backend, rows: &[Row], records: &mut [&mut [f64]]) {
    #[inline(always)]
    fn run<N: Lanes<Real = f64>>(n: N, rows: &[Row], records: &mut [&mut [f64]]) {
        let vectors: &[N::Vector] = bytemuck::cast_slice(rows);
        for (first, records) in records.chunks_mut(N::WIDTH).enumerate() {
            scatter(
                n,
                &vectors[first..],
                LANES / N::WIDTH,
                #[inline(always)]
                |lane, index, part| {
                    if let Some(rest) = records
                        .get_mut(lane)
                        .and_then(|record| record.get_mut(index * N::WIDTH..))
                    {
                        n.store(rest, part);
                    }
                },
            );
        }
    }
    dispatch!(backend, |simd| run(Double(simd), rows, records));
}
