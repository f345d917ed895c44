//! The Green's function on the mesh: the Fourier transform of the smooth part of the kernel,
//! divided by the transforms of the windows (spreading weights) of source and target.
//!
//! Along open (non-periodic) axes the kernel is cut off at half of the mesh's period, and is
//! transformed as a sum of narrow and wide Gaussians (`gaussians.rs`).

use super::gaussians::Gaussians;
use super::grid::Grid;
use super::split::bessel_terms;
use super::window;
use crate::fmm::kernel::Real;
use crate::fmm::kernel::lanes::{Double, Lanes, Processor};
use crate::parallel;
use crate::simd::{Backend, LANES, Row, dispatch, rows_for};
use crate::vec3;
use std::f64::consts::{PI, TAU};

/// The factors of a convolution, in one precision.
pub(super) struct Green {
    /// The factors, ordered by block of frequencies along axis 1, which fill the vector lanes, and
    /// then by [`Self::class`] along axis 2 and axis 0.
    rows: Vec<Row>,
    /// For each axis, whether the sign of the frequency matters, as it does on a periodic axis that
    /// is oblique to another.
    is_signed: [bool; 3],
    /// For each axis, the number of *classes*: sets of frequencies that share their factors.
    classes: [usize; 3],
    lengths: [usize; 3],
    /// The potential of a unit charge, averaged over the mesh. The factors leave it out, since it
    /// can dwarf all else.
    pub(super) mean: f64,
}

/// The tables from which the factors of the Green's function are computed.
struct Maker<'a> {
    grid: &'a Grid,
    gaussians: Gaussians,
    /// The power series of the profile `φ` of `split.rs`, the highest power first, with all
    /// constant factors.
    profile: Vec<f64>,
    /// For each axis and frequency, one over the square of the window's transform; zero outside the
    /// band.
    unwindowing: [Vec<f64>; 3],
}

impl Maker<'_> {
    /// The factors for these frequencies along the axes 0 and 2, and sixteen along axis 1 from
    /// `first`. `plane` is the result of `Gaussians::of_plane` for the axes 0 and 1.
    fn row(&self, backend: Backend, frequencies: [isize; 2], first: usize, plane: &[Row]) -> Row {
        dispatch!(backend, |simd| self.row_with(
            simd,
            frequencies,
            first,
            plane
        ))
    }

    #[inline(always)]
    fn row_with<S: Processor>(
        &self,
        simd: S,
        [outer, inner]: [isize; 2],
        first: usize,
        plane: &[Row],
    ) -> Row {
        let (n, width) = (Double(simd), Double::<S>::WIDTH);
        let (grid, split, mut row) = (self.grid, &self.grid.split, Row::ZERO);
        let base = vec3::add(
            vec3::scale(grid.wave(0), outer as f64),
            vec3::scale(grid.wave(2), inner as f64),
        );
        let step = grid.wave(1);
        let terms = [
            vec3::dot(base, base),
            2.0 * vec3::dot(base, step),
            vec3::dot(step, step),
        ];
        let squares = Row::build(|lane| {
            (terms[2] * (first + lane) as f64 + terms[1]) * (first + lane) as f64 + terms[0]
        });
        if Row::mask(|lane| squares[lane] < split.band.powi(2)) == 0 {
            return row;
        }
        let coulomb = Row::build(|lane| 4.0 * PI / (squares[lane] + split.salt.powi(2)));
        let unwindowing =
            self.unwindowing[0][outer.unsigned_abs()] * self.unwindowing[2][inner.unsigned_abs()];
        let (zero, mut profile, mut kernel) = (n.constant(0.0), Row::ZERO, Row::ZERO);
        let argument = Row::build(|lane| {
            0.25 * split.shape.powi(2) * (1.0 - squares[lane] / split.band.powi(2))
        });
        for &term in &self.profile {
            let lower = std::mem::replace(&mut profile, Row::splat(term));
            profile.add_product(simd, &lower, &argument);
        }
        for (factors, &last) in plane.iter().zip(
            self.gaussians.open[2]
                .get(inner.unsigned_abs())
                .into_iter()
                .flatten(),
        ) {
            kernel.add_product(simd, factors, &Row::splat(last));
        }
        for start in (0..LANES).step_by(width) {
            let part = |row: &Row| n.load(&row[start..]);
            let mut narrow = part(&coulomb);
            if self.gaussians.split > 0.0 {
                let screened = n.add(part(&squares), n.constant(split.salt.powi(2)));
                narrow = n.mul_sub_from(
                    narrow,
                    n.exp(n.mul(screened, n.constant(-0.25 / self.gaussians.split.powi(2)))),
                    narrow,
                );
            }
            let windows = n.mul(
                n.load(&self.unwindowing[1][first + start..]),
                n.constant(unwindowing),
            );
            let factor = n.mul(n.mul(n.add(narrow, part(&kernel)), part(&profile)), windows);
            n.store(
                &mut row[start..],
                n.if_above(part(&argument), zero, factor, zero),
            );
        }
        if [outer, inner, first as isize] == [0; 3] {
            row[0] = 0.0;
        }
        row
    }

    /// See [`Green::mean`].
    fn mean(&self) -> f64 {
        let (grid, split, gaussians) = (self.grid, &self.grid.split, &self.gaussians);
        let (square, spread) = (split.salt.powi(2), 0.25 / gaussians.split.powi(2));
        let narrow = match grid.rank() {
            // A background neutralises the cell, and the whole kernel has the mean zero.
            3 if square == 0.0 => return -split.mean_of_rest() / grid.volume(),
            3 => 4.0 * PI / square,
            // The zero of the potential is arbitrary, and the sources are neutral with their
            // images.
            1 | 2 if square == 0.0 => return 0.0,
            _ if square * spread < f64::EPSILON => 4.0 * PI * spread,
            _ => -4.0 * PI * (-square * spread).exp_m1() / square,
        };
        let wide = |term: usize| {
            gaussians.open[grid.rank()..]
                .iter()
                .fold(gaussians.weights[term], |product, open| {
                    product * open[0][term]
                })
        };
        (narrow + (0..gaussians.weights.len()).map(wide).sum::<f64>()) * split.profile(0.0)
            / (split.norm() * grid.volume())
    }
}

impl Green {
    /// Tabulates the Green's function in the precision `T`, for vectors with this number of
    /// `lanes`.
    pub(super) fn new<T: Real>(backend: Backend, grid: &Grid, lanes: usize) -> Self {
        let split = &grid.split;
        // The convolution transforms real lines in pairs, which doubles them. The 0.5 undoes that.
        let scale = 0.5 / (split.norm() * grid.volume());
        let mut profile =
            Vec::from_iter(bessel_terms(0.25 * split.shape.powi(2)).map(|term| term * scale));
        profile.reverse();
        let unwindowing = |axis: usize| {
            let factor = |frequency: usize| match frequency <= grid.top_frequency(axis) {
                true => window::transform(
                    split.width,
                    TAU * frequency as f64 / grid.lengths[axis] as f64,
                )
                .powi(-2),
                false => 0.0,
            };
            (0..grid.lengths[axis] + 2 * LANES).map(factor).collect()
        };
        let maker = Maker {
            grid,
            gaussians: Gaussians::new(backend, grid),
            profile,
            unwindowing: [0, 1, 2].map(unwindowing),
        };

        let is_oblique = |a: usize, b: usize| {
            a != b && vec3::dot(grid.axes[a].direction, grid.axes[b].direction).abs() > f64::EPSILON
        };
        let is_signed = [0, 1, 2].map(|axis| {
            axis < grid.rank() && (0..grid.rank()).any(|other| is_oblique(axis, other))
        });
        let classes =
            [0, 1, 2].map(|axis| grid.top_frequency(axis) * (1 + usize::from(is_signed[axis])) + 1);
        let frequency = |axis: usize, class: usize| {
            class as isize
                - if is_signed[axis] {
                    grid.top_frequency(axis) as isize
                } else {
                    0
                }
        };
        // Each parallel task fills the blocks of sixteen consecutive frequencies along axis 1.
        let size = classes[0] * classes[2];
        let groups = (grid.top_frequency(1) + 1).div_ceil(LANES);
        let rows_each = rows_for::<T>(size * LANES);
        let mut rows = vec![Row::ZERO; groups * rows_each];
        parallel::for_each_chunk(&mut rows, rows_each, 1, |group, rows| {
            let values: &mut [T] = bytemuck::cast_slice_mut(rows);
            for outer in 0..classes[0] {
                let plane = maker
                    .gaussians
                    .of_plane(grid, frequency(0, outer), group * LANES);
                for inner in 0..classes[2] {
                    let row = maker.row(
                        backend,
                        [frequency(0, outer), frequency(2, inner)],
                        group * LANES,
                        &plane,
                    );
                    for (block, part) in row.chunks(lanes).enumerate() {
                        let place = (block * size + inner * classes[0] + outer) * lanes;
                        values[place..][..lanes]
                            .iter_mut()
                            .zip(part)
                            .for_each(|(value, &factor)| *value = T::narrow(factor));
                    }
                }
            }
        });
        Self {
            rows,
            is_signed,
            classes,
            lengths: grid.lengths,
            mean: maker.mean(),
        }
    }

    pub(super) fn bytes(&self) -> usize {
        size_of_val(&*self.rows)
    }

    /// The index among the factors of the frequency with this `index` along an axis, or `None`
    /// outside the band of the smooth part.
    pub(super) fn class(&self, axis: usize, index: usize) -> Option<usize> {
        let (length, classes) = (self.lengths[axis], self.classes[axis]);
        let class = match self.is_signed[axis] {
            true => (index + classes / 2) % length,
            false => index.min(length - index),
        };
        (class < classes).then_some(class)
    }

    /// The factors along axis 0, for a block along axis 1 and a class along axis 2.
    #[inline(always)]
    pub(super) fn line<N: Lanes>(&self, block: usize, class: usize) -> &[N::Vector] {
        let (size, blocks) = (self.classes[0] * self.classes[2], LANES / N::WIDTH);
        let rows_each = rows_for::<N::Real>(size * LANES);
        let group: &[N::Vector] =
            bytemuck::cast_slice(&self.rows[block / blocks * rows_each..][..rows_each]);
        &group[block % blocks * size + class * self.classes[0]..][..self.classes[0]]
    }
}
