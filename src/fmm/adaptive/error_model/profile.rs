//! The *profile* of each sphere and tree cell: its strength as a source, or its sensitivity as a
//! target, at each degree. The FMM estimates the truncation error of a translation from these.
//!
//! A source of radius `a` whose multipole coefficients of degree `ℓ` are `c_ℓ` has the profile
//! `σ_ℓ = a² ‖c_ℓ‖² λ^(2ℓ) / (2ℓ)!`.
//! A target of radius `b` whose error at degree `n` counts with the weight `w_n` has
//! `τ_n = w_n² λ^(2n) / (2n + 1)!`. The constant `λ` only prevents overflow. At the distance `d`,
//! omitting the term from source degree `ℓ` to target degree `n` causes a squared error, averaged
//! over orientations, of
//!
//! ```text
//! σ_ℓ τ_n (2ℓ + 2n)! / λ^(2ℓ+2n) · (a/d)^(2ℓ) (b/d)^(2n) / d²
//! ```
//!
//! A cell of radius `R` sums the profiles of its children as if their phases were random. A child
//! of radius `a` at the distance `t` from the cell's centre adds
//! `Σ_ℓ σ_ℓ (a/R)^(2ℓ) (λt/R)^(2j) / (2j + 1)!` to `σ_k`, with `j = k − ℓ`, and likewise for `τ`.
//!
//! In an electrolyte of inverse Debye length `μ`, the error is also multiplied by the squares of
//! `k̃_(ℓ+n)` and of the decay across the gap, and each child's term by the square of
//! `ĩ_j(μt) exp(μ(t + a − R))`. Here `k̃` and `ĩ` are the scaled modified spherical Bessel
//! functions of `harmonics::bessel`. The code calls `μ` the `salt`.

use crate::fmm::Request;
use crate::fmm::kernel::gather_rows;
use crate::fmm::kernel::radial::exponential;
use crate::geometry::{Cell, Group, HALF, Salt, Tree};
use crate::harmonics::{DEGREE_LIMIT, Layout, band, band_square, count};
use crate::parallel;
use crate::simd::{Backend, LANES, Row, dispatch};
use pulp::Simd;

/// The number of degrees by which a cell's profile exceeds its expansion, so that it shows what the
/// expansion omits.
pub(crate) const LOOKAHEAD: usize = 2;

/// The constant `λ`, which keeps the factorials within range and cancels in every error. As a power
/// of two it adds no rounding. With it, `COUPLING` falls to 1e-54 at `k = 64`, and overflows only
/// from `k = 409` on. A translation between such high degrees is never truncated.
const LAMBDA: f64 = 128.0;

/// The factor `(2k)! / λ^(2k)` in the error of a term whose two degrees add up to `k`.
pub(crate) static COUPLING: [f64; 2 * DEGREE_LIMIT + 1] = {
    let mut table = [1.0; 2 * DEGREE_LIMIT + 1];
    let mut k = 1;
    while k < table.len() {
        table[k] = table[k - 1] * ((2 * k - 1) * 2 * k) as f64 / (LAMBDA * LAMBDA);
        k += 1;
    }
    table
};

/// The profiles of all spheres and cells of a tree.
#[derive(Clone)]
pub(crate) struct Profiles {
    /// The profiles of the spheres. Each leaf of the tree has a SIMD row for each degree up to the
    /// highest among its spheres, with one sphere in each lane.
    pub(crate) rows: Vec<Row>,
    /// Where each leaf starts in `rows`.
    pub(crate) offsets: Vec<usize>,
    /// The profiles of the cells, with `width` degrees each.
    pub(crate) cells: Vec<f64>,
    pub(crate) width: usize,
    /// The highest degree of a sphere.
    pub(crate) highest: usize,
    /// For each cell, how far outside its bounding ball the other end of a translation must lie.
    pub(crate) clearances: Vec<f64>,
}

/// `squares(leaf, scratch, rows)` gives `a² ‖c_ℓ‖²` or `w_n² / (2n + 1)` for each degree of a leaf.
type Squares<'a> = &'a (dyn Fn(usize, &mut Vec<Row>, &mut [Row]) + Sync);

impl Profiles {
    fn new(
        backend: Backend,
        (tree, salt): (&Tree, Salt),
        layout: &Layout,
        width: usize,
        squares: Squares<'_>,
    ) -> Self {
        const LEAVES_PER_TASK: usize = 32;
        let mut offsets = vec![0];
        for leaf in 0..tree.leaves.len() {
            let degrees = tree
                .members(leaf)
                .iter()
                .map(|&sphere| layout.degree(sphere as usize));
            offsets.push(offsets[leaf] + 1 + degrees.max().unwrap_or(0));
        }
        let mut rows = vec![Row::ZERO; offsets[tree.leaves.len()]];
        let mut leaves = parallel::parts(&offsets, &mut rows);
        parallel::for_each_chunk(&mut leaves, LEAVES_PER_TASK, 1, |task, leaves| {
            let mut scratch = Vec::new();
            for (leaf, rows) in (task * LEAVES_PER_TASK..).zip(leaves) {
                squares(leaf, &mut scratch, rows);
                for (row, coupling) in rows.iter_mut().zip(&COUPLING) {
                    let factor = 1.0 / coupling;
                    *row = Row::build(|i| row[i] * factor);
                }
            }
        });
        let mut profiles = Self {
            rows,
            offsets,
            cells: Vec::new(),
            width,
            highest: layout.max_degree(),
            clearances: clearances(tree, layout, width),
        };
        let own = |leaf: usize, rows: &mut Vec<Row>| rows.extend(profiles.leaf(leaf));
        profiles.cells = tree.climb(
            width,
            || vec![Row::ZERO; width],
            own,
            |steps, children, parents, profile, shares| {
                dispatch!(backend, |simd| spread(
                    simd,
                    ([children, parents], salt),
                    profile,
                    steps,
                    shares
                ));
            },
        );
        profiles
    }

    /// The profiles of targets whose errors count with `weights`, one for each sphere and degree.
    pub(crate) fn of_targets(
        backend: Backend,
        (tree, salt): (&Tree, Salt),
        layout: &Layout,
        width: usize,
        weights: &[f64],
    ) -> Self {
        let mut profiles = Self::new(backend, (tree, salt), layout, width, &|leaf, _, rows| {
            gather_rows(
                backend,
                &tree.records(leaf, |sphere| &weights[layout.bands(sphere)]),
                rows,
            );
            for (n, row) in rows.iter_mut().enumerate() {
                let factor = 1.0 / (2 * n + 1) as f64;
                *row = Row::build(|i| row[i] * row[i] * factor);
            }
        });
        profiles.allow_for_alignment(tree);
        profiles
    }

    /// The profiles of the sources of `request`, whose cells have the multipoles `cell(index)`.
    pub(crate) fn of_sources<'a>(
        backend: Backend,
        (tree, salt): (&Tree, Salt),
        request: &Request<'_>,
        width: usize,
        cell: &(dyn Fn(usize) -> &'a [f64] + Sync),
    ) -> Self {
        let mut profiles = Self::new(
            backend,
            (tree, salt),
            request.source_layout,
            width,
            &|leaf, scratch, rows| {
                scratch.resize(count(rows.len() - 1), Row::ZERO);
                gather_rows(
                    backend,
                    &tree.records(leaf, |sphere| request.multipole(sphere)),
                    scratch,
                );
                let radius = &tree.leaves[leaf].radius;
                dispatch!(
                    backend,
                    |simd| for (l, row) in rows.iter_mut().enumerate() {
                        let mut sum = Row::ZERO;
                        for coefficient in &scratch[band(l)] {
                            sum.add_product(simd, coefficient, coefficient);
                        }
                        *row = sum.times(simd, radius).times(simd, radius);
                    }
                );
            },
        );
        parallel::for_each_chunk(&mut profiles.cells, width, 256, |index, profile| {
            measure(profile, cell(index), tree.cells[index].ball.radius)
        });
        profiles.allow_for_alignment(tree);
        profiles
    }

    /// Raises the profiles of cells whose spheres lie near a line or a plane, where orientations
    /// are not random. Along a line, each degree of a cell's expansion is largest in the direction
    /// of the next cell. Its square there is `2ℓ + 1` times the mean over directions, and the
    /// errors share a sign.
    fn allow_for_alignment(&mut self, tree: &Tree) {
        for (profile, alignment) in self
            .cells
            .chunks_mut(self.width)
            .zip(tree.cells.iter().map(alignment))
            .filter(|(_, alignment)| *alignment > 0.0)
        {
            (0..)
                .zip(profile)
                .for_each(|(l, entry)| *entry *= 1.0 + alignment * f64::from(2 * l));
        }
    }

    #[inline(always)]
    pub(crate) fn leaf(&self, leaf: usize) -> &[Row] {
        &self.rows[self.offsets[leaf]..self.offsets[leaf + 1]]
    }

    #[inline(always)]
    pub(crate) fn cell(&self, cell: usize) -> &[f64] {
        &self.cells[cell * self.width..][..self.width]
    }
}

/// The `α` in the factor `1 + 2ℓα` that [`Profiles::allow_for_alignment`] applies to a profile.
///
/// On a line, the peak of `2ℓ + 1` times the mean square alone gives `α = 1`. The neighbours on
/// both sides have similar errors, which doubles it. On a plane, the largest mean square over a
/// great circle is 1.5, 1.9 and 2.5 times that over the sphere at the degrees 1, 2 and 4. That is
/// about `1 + 0.4 ℓ`, so `α = 0.2`.
///
/// `Cell::spread` tells the shapes apart: its volume and area are 1 for a ball, the volume is 0 for
/// a plane, and both are 0 for a line. For the usual leaf, a brick of 4 × 2 × 2 lattice sites, they
/// are 0.39 and 0.67, and `α` vanishes.
fn alignment(cell: &Cell) -> f64 {
    let [volume, area] = cell.spread;
    0.2 * (1.0 - volume / 0.25).max(0.0) + 1.8 * (1.0 - area / 0.4).max(0.0)
}

/// The clearance of a cell that holds a sphere of high degree, in radii of that sphere. The cell's
/// profile has too few degrees to show the sphere's high ones, which die out over this distance. At
/// 4.5 radii from its centre, the potential of degree 6 has fallen 8000 times as much as that of a
/// charge.
const CLEARANCE: f64 = 3.5;

fn clearances(tree: &Tree, layout: &Layout, width: usize) -> Vec<f64> {
    let mut clearances = vec![0.0; tree.cells.len()];
    let is_high = |degree: usize| degree > 5 && 2 * degree > width;
    if is_high(layout.max_degree()) {
        for (place, _) in tree
            .order
            .iter()
            .enumerate()
            .filter(|(_, sphere)| is_high(layout.degree(**sphere as usize)))
        {
            let radius = tree.leaves[place / LANES].radius[place % LANES];
            clearances[place / HALF] = (CLEARANCE * radius).max(clearances[place / HALF]);
        }
        for (index, cell) in tree.cells.iter().enumerate() {
            clearances[index] = cell
                .children
                .clone()
                .fold(clearances[index], |most, child| {
                    most.max(clearances[child as usize])
                });
        }
    }
    clearances
}

/// Adds to `shares` what each child's `profile` contributes to its parent's. `steps` is scratch
/// space, as long as `shares`, for the factors `(λt/R)^(2j) / (2j + 1)!`.
#[inline(always)]
fn spread<S: Simd>(
    simd: S,
    ([children, parents], salt): ([&Group; 2], Salt),
    profile: &[Row],
    steps: &mut [Row],
    shares: &mut [Row],
) {
    let zoom = Row::build(|i| 1.0 / (parents.radius[i] * parents.radius[i]));
    let offset =
        |axis: usize, i: usize| (children.center[axis][i] - parents.center[axis][i]).powi(2);
    let step = Row::build(|i| (offset(0, i) + offset(1, i) + offset(2, i)) * zoom[i]);
    let ratio = Row::build(|i| children.radius[i] * children.radius[i] * zoom[i]);
    let mut power = Row::splat(1.0);
    for (j, entry) in steps.iter_mut().enumerate() {
        *entry = power;
        let factor = Row::splat(LAMBDA * LAMBDA / ((2 * j + 2) * (2 * j + 3)) as f64);
        power = power.times(simd, &step).times(simd, &factor);
    }
    if salt.is_some() {
        screen_steps([children, parents], salt, &step, steps);
    }
    let last = shares.len() - 1;
    power = Row::splat(1.0);
    for (l, row) in profile.iter().enumerate() {
        let scaled = row.times(simd, &power);
        if l < last {
            for (share, step) in shares[l..].iter_mut().zip(&*steps) {
                share.add_product(simd, &scaled, step);
            }
            power = power.times(simd, &ratio);
        } else {
            // The last degree stands for all that lie beyond it.
            shares[last].add_product(simd, &scaled, &Row::splat(COUPLING[l] / COUPLING[last]));
        }
    }
}

/// Multiplies the `steps` of [`spread`] by the factors that an electrolyte adds. `offsets` are the
/// squares of the children's offsets in units of the parents' radii.
///
/// The ratios `ĩ_(j+1) / ĩ_j` come from Amos's bounds on ratios of Bessel functions, which hold to
/// a few per cent. A cell that is many Debye lengths wide has no expansions, so it is left
/// unscreened: its profile only needs to be finite and not zero.
#[inline(always)]
fn screen_steps([children, parents]: [&Group; 2], salt: Salt, offsets: &Row, steps: &mut [Row]) {
    let salt = Row::build(|i| {
        if salt.is_wide(parents.radius[i]) {
            0.0
        } else {
            salt.0
        }
    });
    let x = Row::build(|i| salt[i] * parents.radius[i] * offsets[i].sqrt());
    let decay = exponential(&Row::build(|i| {
        x[i] + salt[i] * (children.radius[i] - parents.radius[i])
    }));
    let mut factor = Row::build(|i| decay[i] / (x[i] + (1.0 + x[i] * x[i]).sqrt()));
    for (j, step) in (0..).map(f64::from).zip(steps) {
        *step = Row::build(|i| step[i] * factor[i] * factor[i]);
        factor = Row::build(|i| {
            factor[i] * (2.0 * j + 3.0) / (j + 1.0 + ((j + 2.0).powi(2) + x[i] * x[i]).sqrt())
        });
    }
}

/// Replaces a cell's profile, which was estimated with random phases, by the true one at the
/// degrees that its `multipole` expansion has.
///
/// The higher degrees keep the estimate, raised by the greatest factor by which the last four true
/// values exceed their estimates. A symmetric cell can lack several degrees in a row, so the true
/// values alone are no guide to the higher ones.
fn measure(profile: &mut [f64], multipole: &[f64], radius: f64) {
    let (known, beyond) = profile.split_at_mut(profile.len() - LOOKAHEAD);
    let (mut excess, last) = (1.0_f64, known.len() - 1);
    for (l, entry) in known.iter_mut().enumerate() {
        let actual = radius * radius * band_square(multipole, l) / COUPLING[l];
        if l + 4 > last && *entry > 0.0 {
            excess = excess.max(actual / *entry);
        }
        *entry = actual;
    }
    beyond.iter_mut().for_each(|entry| *entry *= excess);
}
