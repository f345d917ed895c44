//! Turns the charge on the mesh into its potential, by Fourier transforms.
//!
//! Each plane (a fixed index along axis 0) is transformed along axis 1, with the vector lanes
//! running along axis 2. It is then transposed, so that the lanes hold a *block* of consecutive
//! frequencies along axis 1. One block at a time is transformed along axis 2 and axis 0, multiplied
//! by the Green's function and transformed back. The mesh carries only the smooth part of the
//! potential, whose wave numbers lie in a *band*. Lines that are empty, or outside that band, are
//! never transformed. An open (non-periodic) axis 2 needs padding to twice its length, and only one
//! block at a time is stored at that length.

use super::fft::{Complex, Transform};
use super::green::Green;
use super::grid::Grid;
use crate::fmm::kernel::Real;
use crate::fmm::kernel::lanes::Lanes;
use crate::parallel::{self, PerThread};
use crate::simd::{LANES, Row, rows_for};

/// The number of lines along axis 0 that are fetched together, so that each visit to a plane uses a
/// few whole cache lines.
const LINES: usize = 4;

/// The number of lines in one parallel task, along either axis 0 or axis 2. It is a multiple of
/// `LINES`, and small enough that a mesh of 64 points along an axis has four tasks. Only the time
/// depends on either number.
const TASK: usize = 4 * LINES;

/// The values at the mesh points that any site is spread to, plane after plane. Each plane has room
/// for its transform along axis 1, which takes its place.
pub(super) struct Field {
    /// The storage. A `Row` is only an aligned piece of memory, not a line of the mesh.
    pub(super) rows: Vec<Row>,
    /// The count of numbers from one line along axis 2 to the next.
    pub(super) stride: usize,
    /// The count of `Row`s in a plane. It leaves room for the zeros that spreading may add, up to a
    /// vector's length past a site's last point.
    pub(super) plane: usize,
}

impl Field {
    pub(super) fn zeros<N: Lanes>(grid: &Grid) -> Self {
        let stride = grid.used[2].next_multiple_of(2 * N::WIDTH);
        let values = rows_for::<N::Real>(grid.used[1] * stride + LANES);
        let plane = values.max(rows_for::<Complex<N::Vector>>(blocks::<N>(grid) * stride));
        Self {
            rows: vec![Row::ZERO; grid.used[0] * plane],
            stride,
            plane,
        }
    }
}

/// The number of vectors that hold the frequencies along axis 1. The negative frequencies are not
/// stored, since the field is real.
fn blocks<N: Lanes>(grid: &Grid) -> usize {
    (grid.top_frequency(1) + 1).div_ceil(N::WIDTH)
}

struct Convolution<'a, N: Lanes> {
    n: N,
    grid: &'a Grid,
    green: &'a Green,
    transforms: [Transform<N::Real>; 3],
    /// The number of vectors in a line of the field.
    vectors: usize,
    blocks: usize,
    /// For each place in the output of the transforms along the axes 0 and 2, the [`Green::class`]
    /// of its frequency: the index of its factor, or `None` outside the band.
    classes: [Vec<Option<usize>>; 2],
}

/// Turns the charge in `field` into the potential, and returns the potential's root mean square.
pub(super) fn convolve<N: Lanes>(n: N, grid: &Grid, green: &Green, field: &mut Field) -> f64 {
    let transforms = grid.lengths.map(Transform::new);
    let classes = |axis: usize| {
        let mut classes = vec![None; grid.lengths[axis]];
        (0..)
            .zip(&transforms[axis].places)
            .for_each(|(index, &place)| classes[place] = green.class(axis, index));
        classes
    };
    let convolution = Convolution {
        n,
        grid,
        green,
        classes: [0, 2].map(classes),
        transforms,
        vectors: field.stride / N::WIDTH,
        blocks: blocks::<N>(grid),
    };
    let (stride, inner) = (field.stride, grid.lengths[2]);
    let mut planes = Vec::from_iter(field.rows.chunks_mut(field.plane).map(|plane| (plane, 0.0)));
    let copies = PerThread::new(planes.len());
    // Runs `body` on a copy of each plane, and on the plane itself.
    let overwrite = |planes: &mut [(&mut [Row], f64)],
                     body: &(dyn Fn(&mut [Row], &mut [Row]) -> f64 + Sync)| {
        parallel::for_each_chunk(planes, 1, 1, |_, plane| {
            let (plane, result) = &mut plane[0];
            *result = copies.with(Vec::new, |copy| {
                copy.clear();
                copy.extend_from_slice(plane);
                body(copy, plane)
            });
        });
    };
    overwrite(&mut planes, &|copy, plane| {
        n.enter(
            #[inline(always)]
            || convolution.forward(bytemuck::cast_slice(copy), complex::<N>(plane)),
        );
        0.0
    });
    let mut slab = line_of::<N>(planes.len() * inner);
    for block in 0..convolution.blocks {
        let lines = complex::<N>(&mut slab).chunks_exact_mut(inner);
        let given = planes
            .iter_mut()
            .map(|(plane, _)| &mut complex::<N>(plane)[block * stride..][..stride]);
        convolution.within_block(block, &mut Vec::from_iter(given.zip(lines)));
    }
    overwrite(&mut planes, &|copy, plane| {
        let mut square = 0.0;
        n.enter(
            #[inline(always)]
            || square = convolution.backward(complex::<N>(copy), bytemuck::cast_slice_mut(plane)),
        );
        square
    });
    let points = grid.used[0] * grid.used[1] * stride;
    (planes.iter().map(|plane| plane.1).sum::<f64>() / points as f64).sqrt()
}

/// For one plane and block of frequencies: the values along axis 2, and room for their transform.
type Line<'a, V> = (&'a mut [Complex<V>], &'a mut [Complex<V>]);

fn complex<N: Lanes>(rows: &mut [Row]) -> &mut [Complex<N::Vector>] {
    bytemuck::cast_slice_mut(rows)
}

fn line_of<N: Lanes>(length: usize) -> Vec<Row> {
    vec![Row::ZERO; rows_for::<Complex<N::Vector>>(length)]
}

/// The indices from `first` up, which return to zero at `period`.
#[inline(always)]
fn wrapped(first: usize, period: usize) -> impl Iterator<Item = usize> {
    let mut next = first % period;
    std::iter::repeat_with(move || {
        let index = next;
        next = if index + 1 == period { 0 } else { index + 1 };
        index
    })
}

impl<N: Lanes> Convolution<'_, N> {
    /// The places of the frequency `k` and its negative in the output of the transform along axis
    /// 1.
    #[inline(always)]
    fn places(&self, k: usize) -> [usize; 2] {
        let places = &self.transforms[1].places;
        [places[k], places[if k == 0 { 0 } else { places.len() - k }]]
    }

    /// The frequencies along axis 1 in a block.
    #[inline(always)]
    fn frequencies(&self, block: usize) -> std::ops::Range<usize> {
        block * N::WIDTH..((block + 1) * N::WIDTH).min(self.grid.top_frequency(1) + 1)
    }

    /// Overwrites `spectrum` with twice the transform of a plane along axis 1. Two real vectors go
    /// as one complex one, and are then told apart by their symmetry.
    #[inline(always)]
    fn forward(&self, plane: &[N::Vector], spectrum: &mut [Complex<N::Vector>]) {
        let (n, length, stride) = (self.n, self.grid.lengths[1], self.vectors * N::WIDTH);
        let mut line = line_of::<N>(length);
        let line = &mut complex::<N>(&mut line)[..length];
        for column in (0..self.vectors).step_by(2) {
            line.fill([n.constant(0.0); 2]);
            for (row, place) in plane
                .chunks_exact(self.vectors)
                .take(self.grid.used[1])
                .zip(wrapped(0, length))
            {
                line[place] = [
                    n.add(line[place][0], row[column]),
                    n.add(line[place][1], row[column + 1]),
                ];
            }
            self.transforms[1].forward(n, line);
            for (block, spectrum) in spectrum
                .chunks_exact_mut(stride)
                .take(self.blocks)
                .enumerate()
            {
                for side in 0..2 {
                    let (mut re, mut im) = ([n.constant(0.0); LANES], [n.constant(0.0); LANES]);
                    for (lane, k) in (0..N::WIDTH).zip(self.frequencies(block)) {
                        let [own, other] = self.places(k);
                        let (own, other) = (line[own], line[other]);
                        [re[lane], im[lane]] = match side {
                            0 => [n.add(own[0], other[0]), n.sub(own[1], other[1])],
                            _ => [n.add(own[1], other[1]), n.sub(other[0], own[0])],
                        };
                    }
                    n.transpose(&mut re);
                    n.transpose(&mut im);
                    let entries = &mut spectrum[(column + side) * N::WIDTH..][..N::WIDTH];
                    for (lane, entry) in entries.iter_mut().enumerate() {
                        *entry = [re[lane], im[lane]];
                    }
                }
            }
        }
    }

    /// Convolves one block of frequencies along the axes 2 and 0.
    fn within_block(&self, block: usize, lines: &mut [Line<'_, N::Vector>]) {
        let (n, inner) = (self.n, self.grid.lengths[2]);
        parallel::for_each_chunk(lines, TASK, 1, |_, lines| {
            n.enter(
                #[inline(always)]
                || {
                    for (given, line) in lines {
                        line.fill([n.constant(0.0); 2]);
                        for period in given[..self.grid.used[2]].chunks(inner) {
                            for (sum, entry) in line.iter_mut().zip(period) {
                                *sum = [n.add(sum[0], entry[0]), n.add(sum[1], entry[1])];
                            }
                        }
                        self.transforms[2].forward(n, line);
                    }
                },
            );
        });
        let mut tasks =
            Vec::from_iter((0..inner.div_ceil(TASK)).map(|_| Vec::with_capacity(lines.len())));
        for (_, line) in &mut *lines {
            let parts = tasks.iter_mut().zip(line.chunks_mut(TASK));
            parts.for_each(|(task, part)| task.push(part));
        }
        parallel::for_each_chunk(&mut tasks, 1, 1, |task, parts| {
            n.enter(
                #[inline(always)]
                || self.across_planes([block, task * TASK], &mut parts[0]),
            );
        });
        parallel::for_each_chunk(lines, TASK, 1, |_, lines| {
            n.enter(
                #[inline(always)]
                || {
                    for (given, line) in lines {
                        self.transforms[2].backward(n, line);
                        for period in given.chunks_mut(inner) {
                            period.copy_from_slice(&line[..period.len()]);
                        }
                    }
                },
            );
        });
    }

    /// Convolves along axis 0. `parts` holds, for each plane, the spectrum of one `block` from the
    /// entry `first` on.
    #[inline(always)]
    fn across_planes(&self, [block, first]: [usize; 2], parts: &mut [&mut [Complex<N::Vector>]]) {
        let (n, length) = (self.n, self.grid.lengths[0]);
        let zero = [n.constant(0.0); 2];
        let [outer_classes, inner_classes] = &self.classes;
        let mut lines = line_of::<N>(LINES * length);
        let lines = &mut complex::<N>(&mut lines)[..LINES * length];
        let entries = parts[0].len();
        for start in (0..entries).step_by(LINES) {
            let batch = start..entries.min(start + LINES);
            lines.fill(zero);
            for (part, place) in parts.iter().zip(wrapped(0, length)) {
                for (k, entry) in part[batch.clone()].iter().enumerate() {
                    let sum = &mut lines[k * length + place];
                    *sum = [n.add(sum[0], entry[0]), n.add(sum[1], entry[1])];
                }
            }
            for (entry, line) in batch.clone().zip(lines.chunks_exact_mut(length)) {
                let factors =
                    inner_classes[first + entry].map(|class| self.green.line::<N>(block, class));
                let Some(factors) = factors.filter(|factors| {
                    bytemuck::cast_slice::<_, u32>(factors)
                        .iter()
                        .any(|&bits| bits != 0)
                }) else {
                    line.fill(zero);
                    continue;
                };
                self.transforms[0].forward(n, line);
                for (entry, class) in line.iter_mut().zip(outer_classes) {
                    *entry = match *class {
                        Some(class) => [
                            n.mul(entry[0], factors[class]),
                            n.mul(entry[1], factors[class]),
                        ],
                        None => zero,
                    };
                }
                self.transforms[0].backward(n, line);
            }
            for (part, place) in parts.iter_mut().zip(wrapped(0, length)) {
                for (k, entry) in part[batch.clone()].iter_mut().enumerate() {
                    *entry = lines[k * length + place];
                }
            }
        }
    }

    /// Overwrites a plane with the inverse transform of its `spectrum` along axis 1, and returns
    /// the sum of its squares.
    #[inline(always)]
    fn backward(&self, spectrum: &[Complex<N::Vector>], plane: &mut [N::Vector]) -> f64 {
        let (n, length, stride) = (self.n, self.grid.lengths[1], self.vectors * N::WIDTH);
        let (mut line, mut squares) = (line_of::<N>(length), n.constant(0.0));
        let line = &mut complex::<N>(&mut line)[..length];
        for column in (0..self.vectors).step_by(2) {
            line.fill([n.constant(0.0); 2]);
            for (block, spectrum) in spectrum.chunks_exact(stride).take(self.blocks).enumerate() {
                let mut tiles = [[n.constant(0.0); LANES]; 4];
                for (side, [re, im]) in tiles.as_chunks_mut().0.iter_mut().enumerate() {
                    let entries = &spectrum[(column + side) * N::WIDTH..][..N::WIDTH];
                    for (lane, &entry) in entries.iter().enumerate() {
                        [re[lane], im[lane]] = entry;
                    }
                    n.transpose(re);
                    n.transpose(im);
                }
                for (lane, k) in (0..N::WIDTH).zip(self.frequencies(block)) {
                    let ([own, other], [a, b, c, d]) = (self.places(k), &tiles);
                    line[other] = [n.add(a[lane], d[lane]), n.sub(c[lane], b[lane])];
                    line[own] = [n.sub(a[lane], d[lane]), n.add(c[lane], b[lane])];
                }
            }
            self.transforms[1].backward(n, line);
            for (row, place) in plane
                .chunks_exact_mut(self.vectors)
                .take(self.grid.used[1])
                .zip(wrapped(0, length))
            {
                let [left, right] = line[place];
                [row[column], row[column + 1]] = [left, right];
                squares = n.add(squares, n.mul_add(left, left, n.mul(right, right)));
            }
        }
        bytemuck::cast_slice::<_, N::Real>(&[squares])
            .iter()
            .map(|square| square.widen())
            .sum()
    }
}
