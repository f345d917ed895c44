//! Converts between spherical harmonic coefficients and *moments*, the coefficients of derivatives
//! along the axes of a mesh, which are what can be spread onto the mesh and read from it.
//!
//! Let `R_ℓm = r^ℓ Y_ℓm`. A multipole on the radius `a` is the operator
//! `c_ℓm a^(ℓ+1) R_ℓm(∇) / (2ℓ − 1)!!` applied to a unit charge, where `∇` acts on the charge's
//! position. A local expansion on the radius `b` is `4π bⁿ R_nm(∇) / (2n + 1)!!` applied to the
//! potential at its centre. Both formulas also hold in an electrolyte, each with the factor
//! `exp(μ · radius)` of `Transfer::unscreening`.

use super::grid::Grid;
use crate::fmm::kernel::lanes::Lanes;
use crate::fmm::kernel::smooth::{DEGREES, odd_factorial};
use crate::harmonics::{count, solid};
use crate::simd::LANES;
use std::f64::consts::PI;

/// The number of moments of all degrees below this one.
pub(super) const fn below(degree: usize) -> usize {
    degree * (degree + 1) * (degree + 2) / 6
}

/// The index of the moment with `a`, `b` and `c` derivatives along the three axes.
#[inline(always)]
pub(super) const fn place(a: usize, b: usize, c: usize) -> usize {
    below(a + b + c) + (b + c) * (b + c + 1) / 2 + c
}

/// Room for all moments or all coefficients of a site, and for a vector that is written past them.
pub(super) type Numbers<T> = [T; below(DEGREES) + LANES];

/// A homogeneous polynomial in the three derivatives, by its powers of the last two.
#[derive(Clone, Copy, Default)]
struct Polynomial([[f64; DEGREES]; DEGREES]);

impl Polynomial {
    /// The product of this polynomial and a linear form. Powers beyond the highest degree are lost.
    fn times(&self, form: [f64; 3]) -> Self {
        let at = |b: usize, c: usize| *self.0.get(b).and_then(|row| row.get(c)).unwrap_or(&0.0);
        Self(std::array::from_fn(|b| {
            std::array::from_fn(|c| {
                form[0] * at(b, c)
                    + form[1] * at(b.wrapping_sub(1), c)
                    + form[2] * at(b, c.wrapping_sub(1))
            })
        }))
    }

    fn plus(mut self, factor: f64, other: &Self) -> Self {
        let pairs = self
            .0
            .as_flattened_mut()
            .iter_mut()
            .zip(other.0.as_flattened());
        pairs.for_each(|(sum, term)| *sum += factor * term);
        self
    }
}

/// `R_ℓm(∇)` for each harmonic up to `degree`, by the recurrences of [`solid`].
fn harmonics(grid: &Grid, degree: usize) -> Vec<Polynomial> {
    let [x, y, z] = [0, 1, 2].map(|k| [0, 1, 2].map(|axis| grid.gradient(axis)[k]));
    let zero = Polynomial::default();
    let mut all = vec![Polynomial::default(); count(degree)];
    let (mut cos, mut sin) = (zero, zero);
    cos.0[0][0] = 1.0;
    for m in 0..=degree {
        for (first, order) in [(sin, -(m as isize)), (cos, m as isize)] {
            let (mut lower, mut own) = (zero, zero.plus(solid::diagonal(m), &first));
            for l in m..=degree {
                all[crate::harmonics::index(l, order)] = own;
                let step = solid::step(l + 1, m);
                let back = if l > m {
                    -step / solid::step(l, m)
                } else {
                    0.0
                };
                let squared =
                    |sum: Polynomial, form| sum.plus(back, &lower.times(form).times(form));
                (lower, own) = (
                    own,
                    [x, y, z]
                        .into_iter()
                        .fold(zero.plus(step, &own.times(z)), squared),
                );
            }
        }
        (cos, sin) = (
            cos.times(x).plus(-1.0, &sin.times(y)),
            sin.times(x).plus(1.0, &cos.times(y)),
        );
    }
    all
}

/// The matrices between coefficients and moments, without the powers of the radii.
pub(super) struct Moments<V> {
    /// From multipoles to moments. For each degree and each vector of results, the factors of each
    /// input.
    to_moments: Vec<V>,
    /// From derivatives of the potential to local expansions, in the same layout.
    to_locals: Vec<V>,
}

impl<V: Copy> Moments<V> {
    pub(super) fn new<N: Lanes<Vector = V>>(n: N, grid: &Grid, degree: usize) -> Self {
        let harmonics = harmonics(grid, degree);
        let mut to_moments = Vec::new();
        let mut to_locals = Vec::new();
        for l in 0..=degree {
            let powers =
                Vec::from_iter((0..=l).flat_map(|sum| (0..=sum).map(move |c| (sum - c, c))));
            let entry = |m: usize, k: usize| match powers.get(k).filter(|_| m <= 2 * l) {
                Some(&(b, c)) => harmonics[l * l + m].0[b][c],
                None => 0.0,
            };
            for first in (0..powers.len()).step_by(N::WIDTH) {
                to_moments.extend(
                    (0..=2 * l).map(|m| n.build(|lane| entry(m, first + lane) / odd_factorial(l))),
                );
            }
            for first in (0..=2 * l).step_by(N::WIDTH) {
                let factor = 4.0 * PI / odd_factorial(l + 1);
                to_locals.extend(
                    (0..powers.len()).map(|k| n.build(|lane| entry(first + lane, k) * factor)),
                );
            }
        }
        Self {
            to_moments,
            to_locals,
        }
    }

    /// The moments of a `multipole` up to the degree `L`, each degree times its factor.
    #[inline(always)]
    pub(super) fn of_multipole<N: Lanes<Vector = V>, const L: usize>(
        &self,
        n: N,
        multipole: &[N::Real],
        factors: &[f64],
        moments: &mut Numbers<N::Real>,
    ) {
        apply::<N, L>(
            n,
            &self.to_moments,
            [|l| l * l, below],
            (multipole, factors),
            moments,
        );
    }

    /// The local expansion up to the degree `L` of a potential with these derivatives, each degree
    /// times its factor.
    #[inline(always)]
    pub(super) fn to_local<N: Lanes<Vector = V>, const L: usize>(
        &self,
        n: N,
        derivatives: &[N::Real],
        factors: &[f64],
        local: &mut Numbers<N::Real>,
    ) {
        apply::<N, L>(
            n,
            &self.to_locals,
            [below, |l| l * l],
            (derivatives, factors),
            local,
        );
    }
}

/// Multiplies each degree by its matrix. `from` and `to` give the index at which a degree begins in
/// the input and in the output.
#[inline(always)]
fn apply<N: Lanes, const L: usize>(
    n: N,
    mut matrices: &[N::Vector],
    [from, to]: [fn(usize) -> usize; 2],
    (input, factors): (&[N::Real], &[f64]),
    output: &mut Numbers<N::Real>,
) {
    let input = &input[..from(L + 1)];
    macro_rules! degrees {
        ($($l:literal)*) => {$(
            if const { L + 1 > $l } {
                let (input, factor) = (&input[from($l)..from($l + 1)], n.constant(factors[$l]));
                for part in 0..(to($l + 1) - to($l)).div_ceil(N::WIDTH) {
                    let (columns, rest) = matrices.split_at(input.len());
                    let mut sum = n.constant(0.0);
                    for (&value, &column) in input.iter().zip(columns) {
                        sum = n.mul_add(n.splat(value), column, sum);
                    }
                    n.store(&mut output[to($l) + part * N::WIDTH..], n.mul(sum, factor));
                    matrices = rest;
                }
            }
        )*};
    }
    degrees!(0 1 2 3 4 5 6);
    let _ = matrices;
}
