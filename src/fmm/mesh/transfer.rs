//! Spreads the multipoles of sites (spheres and point charges) onto the mesh, and reads their local
//! expansions from it.
//!
//! A site's *window*, its spreading weights, is a product of one factor for each axis. So spreading
//! and reading each take three small contractions. The vector lanes run along axis 2, and a
//! *plane* is all mesh points with one index along axis 0.

use super::convolve::Field;
use super::grid::Grid;
use super::moments::{Moments, Numbers, below, place};
use super::window;
use crate::fmm::kernel::Real;
use crate::fmm::kernel::lanes::Lanes;
use crate::fmm::kernel::listed::Records;
use crate::fmm::kernel::smooth::{DEGREES, SMOOTH_DEGREE};
use crate::geometry::Ball;
use crate::parallel;
use crate::simd::{LANES, Row};
use crate::vec3::Vec3;
use bytemuck::Zeroable;

/// The number of consecutive sorted sources for which one range of planes is recorded, so that a
/// task can skip those that do not reach its planes. The sources are sorted along axis 0, so a run
/// spans few planes. Longer runs would make tasks prepare more sources in vain; the result is the
/// same.
const RUN: usize = 256;

/// The grain of the parallel loop that finds the planes of each run. A source takes only
/// nanoseconds there, so a task needs thousands of them.
const RUN_GRAIN: usize = 64;

/// The least number of planes in a parallel task, in widths of a window. Thinner tasks would repeat
/// more work, since a source that reaches two tasks is prepared twice.
const LEAST_SHARE: usize = 2;

/// The weights of one site, by axis, derivative and point.
type Windows<T> = [[[T; LANES]; DEGREES]; 3];

/// Runs `$body` with the constant `$constant` equal to `$degree`.
macro_rules! with_degree {
    ($degree:expr, $constant:ident, $body:expr) => {
        with_degree!($degree, $constant, $body, 0 1 2 3 4 5 6)
    };
    ($degree:expr, $constant:ident, $body:expr, $($value:literal)*) => {
        match $degree {
            $($value => {
                const $constant: usize = $value;
                $body
            })*
            _ => {}
        }
    };
}

/// Runs `$body` for all `$a + $b` up to the highest degree on any mesh, unrolled. It skips the `$a`
/// above the caller's constant `L`.
macro_rules! triangle {
    ($a:ident, $b:ident, $body:expr) => {
        triangle!($a, $b, $body, 0: 7, 1: 6, 2: 5, 3: 4, 4: 3, 5: 2, 6: 1)
    };
    ($a:ident, $b:ident, $body:expr, $($value:literal: $end:literal),*) => {$(
        if const { L + 1 > $value } {
            let $a: usize = $value;
            for $b in 0..$end {
                $body
            }
        }
    )*};
}

/// Scratch memory for spreading or reading one site.
pub(super) struct Scratch<N: Lanes> {
    windows: Windows<N::Real>,
    moments: Numbers<N::Real>,
    /// For each vector of points along axis 2, the sums by the derivatives along the other two
    /// axes.
    inner: Vec<[[N::Vector; DEGREES]; DEGREES]>,
    products: Numbers<N::Vector>,
    /// The result of [`Transfer::read`].
    pub(super) local: Numbers<N::Real>,
}

impl<N: Lanes> Scratch<N> {
    pub(super) fn new() -> Self {
        Self {
            windows: Zeroable::zeroed(),
            moments: Zeroable::zeroed(),
            inner: vec![Zeroable::zeroed(); LANES / N::WIDTH],
            products: Zeroable::zeroed(),
            local: Zeroable::zeroed(),
        }
    }
}

/// The tables of one mesh, in one precision. Its lengths are the geometry's times `zoom`.
pub(super) struct Transfer<'a, N: Lanes> {
    n: N,
    grid: &'a Grid,
    degree: usize,
    zoom: f64,
    moments: Moments<N::Vector>,
    /// For each vector of points, the [`window::Weights`].
    weights: Vec<Vec<[N::Vector; DEGREES]>>,
}

impl<'a, N: Lanes> Transfer<'a, N> {
    pub(super) fn new(n: N, grid: &'a Grid, degree: usize, zoom: f64) -> Self {
        let part = |first: usize| {
            let narrow = |rows: &[Row; DEGREES]| rows.map(|row| n.build(|lane| row[first + lane]));
            window::weights(grid.split.width)
                .iter()
                .map(narrow)
                .collect()
        };
        Self {
            n,
            grid,
            degree,
            zoom,
            moments: Moments::new(n, grid, degree),
            weights: (0..grid.split.width).step_by(N::WIDTH).map(part).collect(),
        }
    }

    /// Overwrites the `windows` of a site up to derivative `L`, and returns their first point.
    #[inline(always)]
    fn windows<const L: usize>(&self, center: Vec3, windows: &mut Windows<N::Real>) -> [usize; 3] {
        let (n, mut corner) = (self.n, [0; 3]);
        for (axis, windows) in windows.iter_mut().enumerate() {
            let offset;
            (corner[axis], offset) = self.grid.corner(axis, center);
            let offset = n.constant(offset);
            for (first, weights) in (0..LANES).step_by(N::WIDTH).zip(&self.weights) {
                let mut sums = [n.constant(0.0); DEGREES];
                for terms in weights {
                    for a in 0..L + 1 {
                        sums[a] = n.mul_add(sums[a], offset, terms[a]);
                    }
                }
                for a in 0..L + 1 {
                    n.store(&mut windows[a][first..first + N::WIDTH], sums[a]);
                }
            }
        }
        corner
    }

    /// `first` times `1, r, r², …` for the radius `r`, but zero where the precision would have
    /// subnormal numbers.
    #[inline(always)]
    fn powers(first: f64, radius: f64) -> [f64; DEGREES] {
        let mut powers = [first; DEGREES];
        for l in 1..DEGREES {
            powers[l] = if powers[l - 1] * radius > N::Real::floor(2 * SMOOTH_DEGREE) {
                powers[l - 1] * radius
            } else {
                0.0
            };
        }
        powers
    }

    /// `exp(μr)` for the ball's radius `r` and the inverse Debye length `μ`. The expansions of the
    /// translation kernels leave this factor out.
    #[inline(always)]
    pub(super) fn unscreening(&self, ball: &Ball) -> f64 {
        let salt = self.grid.split.salt;
        if salt > 0.0 {
            (salt * self.zoom * ball.radius).exp()
        } else {
            1.0
        }
    }

    /// Adds the charge of all sources to `field`. Each point sums the sources in the same order, so
    /// the result does not depend on how the planes are shared among threads.
    pub(super) fn spread(&self, sources: Records<'_, N::Vector>, field: &mut Field) {
        let (width, stride, rows) = (self.grid.split.width, field.stride, field.plane);
        let runs = parallel::map(sources.balls.len().div_ceil(RUN), RUN_GRAIN, |run| {
            let corners = sources.balls[run * RUN..]
                .iter()
                .take(RUN)
                .map(|ball| self.grid.corner(0, ball.center).0);
            corners.fold([usize::MAX, 0], |[first, end], corner| {
                [first.min(corner), end.max(corner + width)]
            })
        });
        let share = self.grid.used[0]
            .div_ceil(parallel::threads())
            .max(LEAST_SHARE * width);
        parallel::for_each_chunk(&mut field.rows, share * rows, 1, |task, own| {
            let planes = task * share..task * share + own.len() / rows;
            let mut scratch = Scratch::new();
            let mut own = Vec::from_iter(
                own.chunks_mut(rows)
                    .map(bytemuck::cast_slice_mut::<_, N::Real>),
            );
            let reached = runs
                .iter()
                .enumerate()
                .filter(|(_, run)| run[0] < planes.end && run[1] > planes.start);
            for source in
                reached.flat_map(|(run, _)| run * RUN..sources.balls.len().min((run + 1) * RUN))
            {
                let (ball, record) = (&sources.balls[source], sources.places[source]);
                let multipole = bytemuck::cast_slice(&sources.values[record.start as usize..]);
                with_degree!(
                    (record.degree as usize).min(self.degree),
                    L,
                    self.n.enter(
                        #[inline(always)]
                        || self.spread_one::<L>(
                            ball,
                            multipole,
                            (&mut own, planes.start, stride),
                            &mut scratch
                        )
                    )
                );
            }
        });
    }

    /// Adds one source to some `planes`, which begin with the plane `first`.
    #[inline(always)]
    fn spread_one<const L: usize>(
        &self,
        ball: &Ball,
        multipole: &[N::Real],
        (planes, first, stride): (&mut [&mut [N::Real]], usize, usize),
        Scratch {
            windows,
            moments,
            inner,
            ..
        }: &mut Scratch<N>,
    ) {
        let (n, width) = (self.n, self.grid.split.width.min(LANES));
        let corner = self.windows::<L>(ball.center, windows);
        let factors = Self::powers(self.unscreening(ball), ball.radius * self.zoom);
        self.moments
            .of_multipole::<N, L>(n, multipole, &factors, moments);
        let inner = &mut inner[..width.div_ceil(N::WIDTH)];
        for (inner, start) in inner.iter_mut().zip((0..LANES).step_by(N::WIDTH)) {
            triangle!(
                a,
                b,
                if a + b <= L {
                    let mut sum = n.constant(0.0);
                    for c in 0..L + 1 - a - b {
                        sum = n.mul_add(
                            n.splat(moments[place(a, b, c)]),
                            n.load(&windows[2][c][start..start + N::WIDTH]),
                            sum,
                        );
                    }
                    inner[a][b] = sum;
                }
            );
        }
        for i in 0..width {
            let Some(plane) = planes.get_mut((corner[0] + i).wrapping_sub(first)) else {
                continue;
            };
            for (part, inner) in inner.iter().enumerate() {
                let mut middle = [n.constant(0.0); DEGREES];
                triangle!(
                    a,
                    b,
                    if a + b <= L {
                        middle[b] = n.mul_add(n.splat(windows[0][a][i]), inner[a][b], middle[b]);
                    }
                );
                let mut at = corner[1] * stride + corner[2] + part * N::WIDTH;
                #[expect(
                    clippy::needless_range_loop,
                    reason = "`j` is the last index of the windows"
                )]
                for j in 0..width {
                    let points = &mut plane[at..at + N::WIDTH];
                    let mut sum = n.load(points);
                    for b in 0..L + 1 {
                        sum = n.mul_add(n.splat(windows[1][b][j]), middle[b], sum);
                    }
                    n.store(points, sum);
                    at += stride;
                }
            }
        }
    }

    /// Leaves a target's local expansion in the `scratch`, up to this degree and for the radius
    /// `scale`.
    pub(super) fn read(
        &self,
        field: &Field,
        (ball, scale): (&Ball, f64),
        degree: usize,
        scratch: &mut Scratch<N>,
    ) {
        with_degree!(
            degree,
            L,
            self.n.enter(
                #[inline(always)]
                || self.read_one::<L>(field, (ball, scale), scratch)
            )
        );
    }

    #[inline(always)]
    fn read_one<const L: usize>(
        &self,
        field: &Field,
        (ball, scale): (&Ball, f64),
        scratch: &mut Scratch<N>,
    ) {
        let Scratch {
            windows,
            moments,
            inner,
            products,
            local,
        } = scratch;
        let (n, width) = (self.n, self.grid.split.width.min(LANES));
        let corner = self.windows::<L>(ball.center, windows);
        let inner = &mut inner[..width.div_ceil(N::WIDTH)];
        for inner in &mut *inner {
            triangle!(
                a,
                b,
                if a + b <= L {
                    inner[a][b] = n.constant(0.0);
                }
            );
        }
        let values: &[N::Real] = bytemuck::cast_slice(&field.rows);
        let plane = field.plane * size_of::<Row>() / size_of::<N::Real>();
        for i in 0..width {
            for (part, inner) in inner.iter_mut().enumerate() {
                let mut middle = [n.constant(0.0); DEGREES];
                let mut at = (corner[0] + i) * plane
                    + corner[1] * field.stride
                    + corner[2]
                    + part * N::WIDTH;
                #[expect(
                    clippy::needless_range_loop,
                    reason = "`j` is the last index of the windows"
                )]
                for j in 0..width {
                    let points = n.load(&values[at..at + N::WIDTH]);
                    if let Some(next) = values.get(at + plane + N::WIDTH - 1) {
                        n.prefetch(next);
                    }
                    for b in 0..L + 1 {
                        middle[b] = n.mul_add(n.splat(windows[1][b][j]), points, middle[b]);
                    }
                    at += field.stride;
                }
                triangle!(
                    a,
                    b,
                    if a + b <= L {
                        inner[a][b] = n.mul_add(n.splat(windows[0][a][i]), middle[b], inner[a][b]);
                    }
                );
            }
        }
        for (inner, start) in inner.iter().zip((0..LANES).step_by(N::WIDTH)) {
            triangle!(
                a,
                b,
                if a + b <= L {
                    for c in 0..L + 1 - a - b {
                        let sum = &mut products[place(a, b, c)];
                        let weights = n.load(&windows[2][c][start..start + N::WIDTH]);
                        *sum = n.mul_add(
                            inner[a][b],
                            weights,
                            if start == 0 { n.constant(0.0) } else { *sum },
                        );
                    }
                }
            );
        }
        // A transposition sums the lanes of a whole tile of products.
        for first in (0..below(L + 1)).step_by(N::WIDTH) {
            let mut tile = [n.constant(0.0); LANES];
            tile[..N::WIDTH].copy_from_slice(&products[first..first + N::WIDTH]);
            n.transpose(&mut tile);
            let mut sum = tile[0];
            for &part in &tile[1..N::WIDTH] {
                sum = n.add(sum, part);
            }
            n.store(&mut moments[first..], sum);
        }
        let factors = Self::powers(self.unscreening(ball), scale * self.zoom);
        self.moments.to_local::<N, L>(n, moments, &factors, local);
    }
}
