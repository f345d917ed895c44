//! One *product*, the potential of all sources on all targets: the smooth part of the kernel on the
//! mesh, and the short-range part along the neighbour lists.
//!
//! Below, `c` is a source's multipole, `a` its radius, and `μ` the inverse Debye length.

use super::convolve::{Field, convolve};
use super::green::Green;
use super::grid::Grid;
use super::split::RadialSeries;
use super::transfer::{self, Transfer};
use crate::fmm::kernel::lanes::Lanes;
use crate::fmm::kernel::listed::{self, Listed, Record, Records, Target};
use crate::fmm::kernel::smooth::{Smooth, odd_factorial};
use crate::fmm::kernel::{Orders, Real};
use crate::fmm::{Pass, Request, Translation};
use crate::geometry::lists::{CONCENTRIC, Entry, Lists, PIECE, Piece};
use crate::geometry::{Bins, Geometry};
use crate::harmonics::{ROOT_4PI, band, count, degree_of, odd_in_z};
use crate::parallel;
use crate::simd::{LANES, Row, rows_for};
use std::f64::consts::PI;
use std::sync::Arc;

/// How many sources ahead of the one being copied a multipole is prefetched. Copying that many
/// should outlast one access to main memory. Only the time depends on it.
const AHEAD: usize = 6;

/// The least `Target::scale`, as a share of the distance to the nearest source. Its powers over
/// that distance then fall no faster than `4⁻ⁿ`, which single precision holds at every degree `n`
/// that it serves.
const LEAST_SCALE: f64 = 0.25;

/// Coefficients are set to zero below the `Real::floor` of this order, relative to the strongest
/// source. In single precision that is 6e-17: far below rounding error, and large enough that the
/// product of two such numbers is not a slow subnormal number.
const FLOOR_ORDER: usize = 24;

/// The tables of the smooth part of one split, for one shape of mesh.
pub(super) struct SmoothPart {
    pub(super) series: RadialSeries,
    pub(super) green: Green,
}

/// All the choices for a product, and their tables. A recipe can be reused for other multipoles of
/// similar magnitudes.
pub(super) struct Recipe {
    /// The stored neighbour lists, which may end before the cutoff. Each product then makes the
    /// longer lists piece by piece.
    pub(super) lists: Arc<Lists>,
    /// The first *shell*, a range of distances in the lists, that is left to the mesh.
    pub(super) cutoff: u16,
    /// The highest degrees of the translations in each shell.
    pub(super) orders: Vec<Orders>,
    /// The mesh and its tables; `None` if nothing beyond the cutoff matters.
    pub(super) smooth: Option<(Grid, Arc<SmoothPart>)>,
    /// The highest degree on the mesh.
    pub(super) degree: usize,
    /// The highest degree of any source.
    pub(super) source_degree: usize,
    pub(super) is_single: bool,
}

/// The multipoles in the order of the bins, in units that keep them within the range of the
/// precision.
struct Sources {
    places: Vec<Record>,
    rows: Vec<Row>,
    /// The sum of `c₀ a exp(μa)` over the sources, in units of `Product::unit`.
    charge: f64,
    /// The sum of `c₀ a³` over the sources, in the same units.
    spread: f64,
}

/// A product in the precision of `N`. Its lengths are in edges of a bin.
pub(super) struct Product<'a, N> {
    pub(super) n: N,
    pub(super) geometry: &'a Geometry,
    pub(super) bins: &'a Bins,
    pub(super) recipe: &'a Recipe,
    pub(super) request: &'a Request<'a>,
    /// The unit of the multipoles: about the greatest `|c| a`.
    pub(super) unit: f64,
}

/// The potential on the mesh, and what the targets need to read it.
struct Potential<'a, N: Lanes> {
    transfer: Transfer<'a, N>,
    field: Field,
    kernel: Smooth<N::Real>,
    /// For each degree, the smooth part that a source gives a target with the same centre, without
    /// the powers of the radii.
    own: Vec<f64>,
    /// What all sources add to degree 0 of a target: a constant, and the factor on the square of
    /// its radius.
    uniform: [f64; 2],
}

impl<N: Lanes> Product<'_, N> {
    /// Overwrites `locals` and returns true. If the root mean square of the potential on the mesh
    /// exceeds `limit`, its rounding error would be too great, so this writes nothing and returns
    /// false.
    #[inline(never)]
    pub(super) fn run(&self, limit: f64, locals: &mut [f64]) -> bool {
        let (recipe, meter) = (self.recipe, self.request.meter);
        let sources = meter.time(Pass::Upward, || self.sources());
        let records = Records {
            balls: &self.bins.sources.balls,
            places: &sources.places,
            values: bytemuck::cast_slice(&sources.rows),
        };
        let potential = recipe.smooth.as_ref().map(|(grid, smooth)| {
            meter.time(Pass::Mesh, || {
                self.potential((grid, smooth), &sources, records)
            })
        });
        if potential.as_ref().is_some_and(|(_, size)| *size > limit) {
            return false;
        }
        let potential = potential.map(|(potential, _)| potential);
        let search = recipe.lists.search(self.bins, recipe.cutoff);
        let listed = Listed {
            n: self.n,
            sources: records,
            shifts: &search.shifts,
            zoom: 1.0 / self.bins.side,
            salt: self.geometry.salt,
            orders: &recipe.orders,
            smooth: potential.as_ref().map(|potential| &potential.kernel),
        };
        let mut parts = parallel::parts(self.request.target_layout.offsets(), locals);
        let mut parts = Vec::from_iter(
            self.bins
                .targets
                .order
                .iter()
                .map(|&target| std::mem::take(&mut parts[target as usize])),
        );
        parallel::for_each_chunk(&mut parts, PIECE, 1, |piece, locals| {
            let lists = meter.time(Pass::Lists, || recipe.lists.piece(&search, piece));
            meter.time(Pass::Downward, || {
                self.n.enter(
                    #[inline(always)]
                    || self.serve(&listed, potential.as_ref(), (&lists, piece * PIECE), locals),
                )
            });
        });
        true
    }

    /// Copies the multipoles and their mirror images into the order of the bins, as `c a / unit`.
    fn sources(&self) -> Sources {
        let (n, sorted, layout) = (self.n, &*self.bins.sources, self.request.source_layout);
        let given = |index: u32| match (index as usize).checked_sub(layout.spheres()) {
            Some(site) => (site, self.bins.mirror),
            None => (index as usize, None),
        };
        let first = count(self.recipe.source_degree).div_ceil(N::WIDTH);
        let mut end = first;
        let places = Vec::from_iter(sorted.order.iter().map(|&index| {
            let start = end as u32;
            let degree = layout.degree(given(index).0).min(self.recipe.source_degree);
            end += count(degree).div_ceil(N::WIDTH);
            Record {
                start,
                degree: degree as u32,
            }
        }));
        let mut rows = vec![Row::ZERO; rows_for::<N::Vector>(end)];
        let starts = Vec::from_iter(
            places
                .iter()
                .step_by(PIECE)
                .map(|place| place.start as usize)
                .chain([end]),
        );
        let values: &mut [N::Vector] = bytemuck::cast_slice_mut(&mut rows);
        let mut pieces = Vec::from_iter(
            parallel::parts(&starts, &mut values[first..])
                .into_iter()
                .map(|values| (values, [0.0; 2])),
        );
        let (zoom, salt) = (1.0 / self.bins.side, self.geometry.salt.0);
        parallel::for_each_chunk(&mut pieces, 1, 2, |piece, own| {
            let (values, sums) = &mut own[0];
            n.enter(
                #[inline(always)]
                || {
                    for (source, &place) in
                        (piece * PIECE..).zip(places[piece * PIECE..].iter().take(PIECE))
                    {
                        if let Some(&later) = sorted.order.get(source + AHEAD) {
                            n.prefetch_start(self.request.multipole(given(later).0));
                        }
                        let (site, mirror) = given(sorted.order[source]);
                        let radius = sorted.balls[source].radius;
                        let factor =
                            radius * zoom / self.unit * mirror.map_or(1.0, |image| image.weight);
                        let multipole =
                            &self.request.multipole(site)[..count(place.degree as usize)];
                        let record: &mut [N::Real] = bytemuck::cast_slice_mut(
                            &mut values[place.start as usize - starts[piece]..],
                        );
                        for (value, c) in record.iter_mut().zip(multipole) {
                            *value = N::Real::narrow(
                                if (c * factor).abs() > N::Real::floor(FLOOR_ORDER) {
                                    c * factor
                                } else {
                                    0.0
                                },
                            );
                        }
                        for k in odd_in_z(mirror.map_or(0, |_| multipole.len())) {
                            record[k] = N::Real::narrow(-record[k].widen());
                        }
                        let charge = multipole[0] * factor;
                        sums[0] += if salt > 0.0 {
                            charge * (salt * radius).exp()
                        } else {
                            charge
                        };
                        sums[1] += charge * (radius * zoom).powi(2);
                    }
                },
            );
        });
        let [charge, spread] = [0, 1].map(|k| pieces.iter().map(|piece| piece.1[k]).sum());
        Sources {
            places,
            rows,
            charge,
            spread,
        }
    }

    /// Spreads the sources and convolves them. Returns the potential on the mesh and its root mean
    /// square, the latter as a coefficient of degree 0.
    fn potential<'b>(
        &self,
        (grid, smooth): (&'b Grid, &SmoothPart),
        sources: &Sources,
        records: Records<'_, N::Vector>,
    ) -> (Potential<'b, N>, f64) {
        let (n, degree) = (self.n, self.recipe.degree);
        let transfer = Transfer::new(n, grid, degree, 1.0 / self.bins.side);
        let mut field = Field::zeros::<N>(grid);
        transfer.spread(records, &mut field);
        let size = convolve(n, grid, &smooth.green, &mut field);

        // The neutralising background of a charged periodic cell of volume `V` adds `2π r² / 3V`
        // for each unit of charge. The mean of that over a sphere is not its value at the centre.
        let curvature = if grid.rank() == 3 && grid.split.salt == 0.0 {
            2.0 * PI / (3.0 * grid.volume())
        } else {
            0.0
        };
        let own = |(l, value): (usize, f64)| {
            value / (grid.split.cutoff.powi(2 * l as i32 + 1) * odd_factorial(l))
        };
        let potential = Potential {
            transfer,
            field,
            kernel: Smooth::new(degree, grid.split.cutoff, &smooth.series.0),
            own: smooth
                .series
                .at(0.0)
                .into_iter()
                .take(degree + 1)
                .enumerate()
                .map(own)
                .collect(),
            uniform: [
                smooth.green.mean * sources.charge + curvature * sources.spread,
                curvature * sources.charge,
            ],
        };
        (potential, size * ROOT_4PI)
    }

    /// Overwrites `locals`, the expansions of the sorted targets from `first` on, whose lists are
    /// in `piece`.
    #[inline(always)]
    fn serve(
        &self,
        listed: &Listed<'_, N>,
        potential: Option<&Potential<'_, N>>,
        (piece, first): (&Piece, usize),
        locals: &mut [&mut [f64]],
    ) {
        let (n, lists, stride) = (self.n, &*self.recipe.lists, LANES / N::WIDTH);
        let (mut scratch, mut reading) = (listed::Scratch::new(), transfer::Scratch::new());
        let (mut rows, mut pairs) = (Vec::<Row>::new(), 0);
        // Targets that share a vector all take the time of the highest degree among them, so like
        // degrees go together.
        let mut order = Vec::from_iter(locals.iter().map(|local| local.len()).zip(0..));
        order.sort_unstable();
        for block in order.chunks(N::WIDTH) {
            let mut targets = [Target::default(); LANES];
            let mut concentric = [&[][..]; LANES];
            for (lane, &(_, k)) in block.iter().enumerate() {
                let target = first + k;
                let (ball, entries) = (self.bins.targets.balls[target], piece.of(target));
                let scale = ball.radius.max(LEAST_SCALE * lists.nearest(target));
                let start = entries
                    .iter()
                    .take_while(|entry| entry.shell == CONCENTRIC)
                    .count();
                let end = entries.partition_point(|entry| entry.shell < self.recipe.cutoff);
                concentric[lane] = &entries[..start];
                targets[lane] = Target {
                    ball,
                    scale,
                    entries: &entries[start..end],
                };
                pairs += end - start;
                n.prefetch_start(locals[k]);
            }
            let size = block.last().map_or(1, |&(size, _)| size);
            rows.clear();
            rows.resize(rows_for::<N::Real>(size * LANES), Row::ZERO);
            let sums: &mut [N::Vector] = bytemuck::cast_slice_mut(&mut rows);
            listed.add(
                &targets,
                degree_of(size),
                &mut scratch,
                &mut sums[..size * stride],
            );
            let sums: &[[N::Real; LANES]] = bytemuck::cast_slice(sums);
            for (lane, &(_, k)) in block.iter().enumerate() {
                let local = &mut *locals[k];
                let (Target { ball, scale, .. }, degree) = (targets[lane], degree_of(local.len()));
                local
                    .iter_mut()
                    .zip(sums)
                    .for_each(|(b, row)| *b = row[lane % LANES].widen());
                if let Some(potential) = potential {
                    let degree = degree.min(self.recipe.degree);
                    potential
                        .transfer
                        .read(&potential.field, (&ball, scale), degree, &mut reading);
                    local
                        .iter_mut()
                        .zip(&reading.local[..count(degree)])
                        .for_each(|(b, far)| *b += far.widen());
                    potential.complete(listed, &targets[lane], concentric[lane], local);
                }
                if scale == ball.radius {
                    local.iter_mut().for_each(|b| *b *= self.unit);
                    continue;
                }
                let (mut factor, ratio) = (self.unit, ball.radius / scale);
                for l in 0..=degree {
                    local[band(l)].iter_mut().for_each(|b| *b *= factor);
                    factor *= ratio;
                }
            }
        }
        self.request.meter.count(Translation::P2P, pairs);
    }
}

impl<N: Lanes> Potential<'_, N> {
    /// Adds the uniform part to a target's expansion, and subtracts what the mesh gave the target
    /// from sources with the same centre, such as itself.
    #[inline(always)]
    fn complete(
        &self,
        listed: &Listed<'_, N>,
        target: &Target<'_>,
        concentric: &[Entry],
        local: &mut [f64],
    ) {
        let sources = listed.sources;
        let zoom = listed.zoom;
        let unscreening = self.transfer.unscreening(&target.ball);
        local[0] +=
            unscreening * self.uniform[0] + self.uniform[1] * (target.ball.radius * zoom).powi(2);
        for entry in concentric {
            let ball = &sources.balls[entry.source as usize];
            let place = sources.places[entry.source as usize];
            let multipole: &[N::Real] =
                bytemuck::cast_slice(&sources.values[place.start as usize..]);
            let mut factor = unscreening * self.transfer.unscreening(ball);
            for (l, own) in self
                .own
                .iter()
                .enumerate()
                .take(degree_of(local.len()).min(place.degree as usize) + 1)
            {
                local[band(l)]
                    .iter_mut()
                    .zip(&multipole[band(l)])
                    .for_each(|(b, c)| *b -= factor * own * c.widen());
                factor *= ball.radius * target.scale * zoom * zoom;
            }
        }
    }
}
