//! The kernel as a sum of Gaussians, from which `green.rs` makes its Fourier transform if some axes
//! are open (non-periodic).
//!
//! Along open axes the kernel is cut off at half of the mesh's period. With `μ` the inverse Debye
//! length,
//!
//! ```text
//! exp(−μr) / r = (2/√π) ∫ exp(−t²r² − μ²/4t²) dt
//! ```
//!
//! Each Gaussian is a product of one factor for the periodic axes and one for each open axis. So
//! open space and systems that are periodic in one or two directions need only one-dimensional
//! transforms, with or without an electrolyte. The *narrow* Gaussians, which vanish before the cut,
//! are summed in closed form, and the *wide* ones by quadrature in `t`.

use super::fft::Transform;
use super::grid::Grid;
use crate::fmm::kernel::lanes::{Double, Lanes};
use crate::harmonics::quadrature::gauss_legendre;
use crate::simd::{Backend, LANES, Row, dispatch};
use crate::vec3;
use std::f64::consts::{FRAC_2_SQRT_PI, PI, TAU};

/// A factor `exp(−x)` is taken as zero from this `x` on. At 4e-44 it is far below rounding error,
/// and its products are not yet slow subnormal numbers.
const VANISHING_EXPONENT: f64 = 100.0;

/// The wide Gaussians. Each list has one number for each of them.
pub(super) struct Gaussians {
    /// The `t` at which the narrow Gaussians begin; zero without open axes.
    pub(super) split: f64,
    /// `1 / 4t²`.
    spreads: Vec<f64>,
    /// The quadrature weight times `(2/√π) exp(−μ²/4t²)`, and times `√π / t` for each periodic
    /// axis, which is that axis's transform at the wave number zero.
    pub(super) weights: Vec<f64>,
    /// For each open axis, the transforms by frequency.
    pub(super) open: [Vec<Vec<f64>>; 3],
}

impl Gaussians {
    pub(super) fn new(backend: Backend, grid: &Grid) -> Self {
        let (rank, shape, salt) = (grid.rank(), grid.split.shape, grid.split.salt);
        let reaches = || grid.periods[rank..].iter().map(|period| 0.5 * period);
        // At half a period, the first narrow Gaussian is `exp(−β − 3)`, a twentieth of the error of
        // the split.
        let split = (shape + 3.0).sqrt() / reaches().fold(f64::INFINITY, f64::min);
        // Below this `t` the integrand hardly varies, so one panel covers the rest: `exp(−k²/4t²)`
        // is below rounding error for `t < k/12`, and `exp(−t²x²)` is smooth in `t` while `tx < 2`.
        let slowest = grid.periods[..rank]
            .iter()
            .map(|period| TAU / period)
            .chain((salt > 0.0).then_some(salt));
        let least = slowest
            .map(|k| k / 12.0)
            .chain(reaches().map(|reach| 2.0 / reach))
            .fold(f64::INFINITY, f64::min);
        let rule = gauss_legendre(4 + (shape / 3.0) as usize);
        let mut nodes = Vec::new();
        let mut high = split;
        while high > 0.0 {
            let low = if high > least { 0.5 * high } else { 0.0 };
            let half = 0.5 * (high - low);
            nodes.extend(
                rule.iter()
                    .map(|(node, weight)| (low + half * (node + 1.0), half * weight)),
            );
            high = low;
        }
        let weight = |&(t, weight): &(f64, f64)| {
            weight
                * FRAC_2_SQRT_PI
                * (PI.sqrt() / t).powi(rank as i32)
                * (-(0.5 * salt / t).powi(2)).exp()
        };
        let widths = Vec::from_iter(nodes.iter().map(|node| node.0));
        let open = |axis: usize| match axis < rank {
            true => Vec::new(),
            false => dispatch!(backend, |simd| transforms(
                Double(simd),
                grid,
                axis,
                &widths
            )),
        };
        Self {
            split,
            spreads: widths.iter().map(|t| 0.25 / (t * t)).collect(),
            weights: nodes.iter().map(weight).collect(),
            open: [0, 1, 2].map(open),
        }
    }

    /// The factors of the axes 0 and 1, weights included, for a frequency along axis 0 and sixteen
    /// along axis 1 from `first`.
    pub(super) fn of_plane(&self, grid: &Grid, frequency: isize, first: usize) -> Vec<Row> {
        let mut rows = Vec::from_iter(self.weights.iter().map(|&weight| Row::splat(weight)));
        for lane in 0..LANES {
            let frequencies = [frequency, (first + lane) as isize];
            let wave = (0..grid.rank().min(2))
                .map(|axis| vec3::scale(grid.wave(axis), frequencies[axis] as f64));
            let wave = wave.fold([0.0; 3], vec3::add);
            let square = vec3::dot(wave, wave);
            for (row, spread) in rows.iter_mut().zip(&self.spreads).filter(|_| square > 0.0) {
                row[lane] *= if square * spread < VANISHING_EXPONENT {
                    (-square * spread).exp()
                } else {
                    0.0
                };
            }
            for (open, frequency) in self.open.iter().zip(frequencies).skip(grid.rank()) {
                let factors = open.get(frequency.unsigned_abs());
                rows.iter_mut()
                    .zip(factors.into_iter().flatten())
                    .for_each(|(row, factor)| row[lane] *= factor);
            }
        }
        rows
    }
}

/// For each frequency along an open axis, the transforms of the Gaussians `exp(−t²x²)` within half
/// a period. `widths` holds the values of `t`.
#[inline(always)]
fn transforms<N: Lanes<Real = f64>>(
    n: N,
    grid: &Grid,
    axis: usize,
    widths: &[f64],
) -> Vec<Vec<f64>> {
    let length = grid.lengths[axis];
    let mut found = vec![vec![0.0; widths.len()]; grid.top_frequency(axis) + 1];
    let (step, transform) = (grid.periods[axis] / length as f64, Transform::new(length));
    let mut line = vec![[n.constant(0.0); 2]; length];
    for (chunk, widths) in widths.chunks(N::WIDTH).enumerate() {
        let widths = n.load(widths);
        for (j, entry) in line.iter_mut().enumerate() {
            let exponent = n.mul(
                n.mul(widths, widths),
                n.constant(-(j.min(length - j) as f64 * step).powi(2)),
            );
            *entry = [n.mul(n.exp(exponent), n.constant(step)), n.constant(0.0)];
        }
        transform.forward(n, &mut line);
        for (factors, &place) in found.iter_mut().zip(&transform.places) {
            n.store(&mut factors[chunk * N::WIDTH..], line[place][0]);
        }
    }
    found
}
