//! The shift along the axis for any radial kernel `g`. The mesh gives every pair the smooth part of
//! the kernel, and this shift subtracts that part from the pairs on the neighbour lists.
//!
//! With `B_k = (−(1/d) d/dd)^k g` at the distance `d`, Hobson's theorem gives the entry between the
//! degrees `ℓ` and `n` of order `m` as
//!
//! ```text
//! Σ_j C(n, ℓ, m, j) b_(n+ℓ−j),        b_k = d^(2k+1) B_k,        j ≤ min(n, ℓ)
//! ```
//!
//! The constants `C` do not depend on `g`. They are scaled so that the *bare* kernel `g = 1/d`,
//! which has `b_k = (2k − 1)!!`, gives the weights of the ordinary multipole-to-local shift.

use super::lanes::Lanes;
use super::tables::Real;
use crate::harmonics::count;
use std::sync::LazyLock;

/// The highest degree that has a smooth part, which is what forces need in a solve of degree 5. The
/// bare terms of higher degrees fall at least as the eighth power of the distance, so the
/// neighbours give nearly all of their sum.
pub(in crate::fmm) const SMOOTH_DEGREE: usize = 6;

/// The number of degrees that have a smooth part.
pub(in crate::fmm) const DEGREES: usize = SMOOTH_DEGREE + 1;

/// The number of coefficients that have a smooth part.
pub(super) const SMOOTH_COUNT: usize = count(SMOOTH_DEGREE);

/// One number for each `B_k`.
pub(in crate::fmm) type Radial<T> = [T; 2 * SMOOTH_DEGREE + 1];

/// `C` by `[n][ℓ][m][j]`, for `m, j ≤ ℓ ≤ n`. It is symmetric in `n` and `ℓ`.
type Constants<T> = [[[[T; DEGREES]; DEGREES]; DEGREES]; DEGREES];

fn factorial(n: usize) -> f64 {
    (1..=n).map(|k| k as f64).product()
}

/// `(2k − 1)!!`.
pub(in crate::fmm) fn odd_factorial(k: usize) -> f64 {
    (1..=k).map(|k| (2 * k - 1) as f64).product()
}

/// The constants `C` of one entry for each `j`, scaled so that the bare kernel gives the entry 1.
fn constants(n: usize, l: usize, m: usize) -> [f64; DEGREES] {
    let sign = |k: usize| if k.is_multiple_of(2) { 1.0 } else { -1.0 };
    // A solid harmonic is `(x + iy)^m` times the sum of these, each with `z^(ℓ−m−2k) (x² + y²)^k`.
    let terms = |l: usize| {
        (0..=(l - m) / 2).map(move |k| {
            let below = factorial(k) * factorial(k + m) * factorial(l - m - 2 * k);
            (k, (-0.25_f64).powi(k as i32) / below)
        })
    };
    let (total, mut found) = (n + l, [0.0; DEGREES]);
    for ((a, left), (b, right)) in terms(n).flat_map(|a| terms(l).map(move |b| (a, b))) {
        // On the axis, `k` of the `j` Laplacians must act on `(x² + y²)^k`, and the others on the
        // power of `z`.
        let k = a + b + m;
        for (j, sum) in found[..=l].iter_mut().enumerate().skip(k) {
            let planar = 4.0_f64.powi(k as i32) * factorial(k) / factorial(j - k);
            let axial = factorial(total - 2 * k) / factorial(total - 2 * j);
            *sum += sign(j) * left * right * planar * axial / 2.0_f64.powi(j as i32);
        }
    }
    let bare: f64 = (0..=l).map(|j| found[j] * odd_factorial(total - j)).sum();
    found.map(|constant| constant / bare)
}

static CONSTANTS: LazyLock<Box<Constants<f64>>> = LazyLock::new(|| {
    let mut all = Box::<Constants<f64>>::default();
    for n in 0..DEGREES {
        for (l, m) in (0..=n).flat_map(|l| (0..=l).map(move |m| (l, m))) {
            all[n][l][m] = constants(n, l, m);
        }
    }
    all
});

/// The ratio of the shift of a kernel with these `b_k` to the bare shift, between two degrees. It
/// is the greatest absolute ratio over the orders `m`.
pub(in crate::fmm) fn share_of_bare(degrees: [usize; 2], b: &Radial<f64>) -> f64 {
    let (n, l) = (degrees[0].max(degrees[1]), degrees[0].min(degrees[1]));
    let entry =
        |constants: &[f64; DEGREES]| (0..=l).map(|j| constants[j] * b[n + l - j]).sum::<f64>();
    CONSTANTS[n][l][..=l]
        .iter()
        .map(entry)
        .fold(0.0, |most, entry| entry.abs().max(most))
}

/// The smooth kernel within a cutoff `r`, as the translations need it.
pub(in crate::fmm) struct Smooth<T> {
    /// The highest degree that has a smooth part.
    pub(super) degree: usize,
    /// `1 / r`.
    inverse_cutoff: f64,
    /// The Chebyshev coefficients of each `r^(2k+1) B_k`, as a function of `2 (d/r)² − 1`.
    series: Vec<Radial<T>>,
    /// The constants `C` times the weights of the bare shift, negated so that the smooth part is
    /// subtracted.
    constants: Box<Constants<T>>,
}

impl<T: Real> Smooth<T> {
    pub(in crate::fmm) fn new(degree: usize, cutoff: f64, series: &[Radial<f64>]) -> Self {
        let mut constants: Box<Constants<T>> = Box::new(bytemuck::Zeroable::zeroed());
        for (n, l) in (0..=degree).flat_map(|n| (0..=n).map(move |l| (n, l))) {
            let weight = factorial(n + l) / T::LAMBDA.powi((n + l) as i32);
            constants[n][l] =
                CONSTANTS[n][l].map(|row| row.map(|value| T::narrow(-weight * value)));
        }
        Self {
            degree,
            inverse_cutoff: 1.0 / cutoff,
            series: series.iter().map(|terms| terms.map(T::narrow)).collect(),
            constants,
        }
    }

    /// The first `K` of the `b_k` at a distance, times `factor`.
    #[inline(always)]
    fn radial<N: Lanes<Real = T>, const K: usize>(
        &self,
        n: N,
        [distance, factor]: [N::Vector; 2],
        b: &mut Radial<N::Vector>,
    ) {
        let ratio = n.mul(distance, n.constant(self.inverse_cutoff));
        let square = n.mul(ratio, ratio);
        let x = n.mul_add(square, n.constant(2.0), n.constant(-1.0));
        let (twice, mut terms) = (n.add(x, x), [x, n.constant(1.0)]);
        let mut sums = [n.constant(0.0); K];
        for coefficients in &self.series {
            for k in 0..K {
                sums[k] = n.mul_add(n.splat(coefficients[k]), terms[1], sums[k]);
            }
            terms = [terms[1], n.sub(n.mul(twice, terms[1]), terms[0])];
        }
        let mut power = n.mul(ratio, factor);
        for k in 0..K {
            b[k] = n.mul(sums[k], power);
            power = n.mul(power, square);
        }
    }

    /// Applies the entries of order `M` between degree `K` and the degrees up to `K`, in both
    /// directions. They form a hook in the matrix: part of a row and part of a column.
    #[inline(always)]
    fn hook<N: Lanes<Real = T>, const K: usize, const M: usize>(
        &self,
        n: N,
        b: &Radial<N::Vector>,
        rotated: &[N::Vector; SMOOTH_COUNT],
        shifted: &mut [N::Vector; SMOOTH_COUNT],
    ) {
        let (zero, top) = (n.constant(0.0), K * K + K);
        let own = [rotated[top + M], rotated[top - M]];
        let mut sums = [zero; 2];
        for l in M..K + 1 {
            let (constants, middle) = (&self.constants[K][l][M], l * l + l);
            let mut entry = n.mul(n.splat(constants[0]), b[K + l]);
            for j in 1..K + 1 {
                if j <= l {
                    entry = n.mul_add(n.splat(constants[j]), b[K + l - j], entry);
                }
            }
            for (side, place) in [middle + M, middle - M]
                .into_iter()
                .enumerate()
                .take(1 + usize::from(M > 0))
            {
                sums[side] = n.mul_add(entry, rotated[place], sums[side]);
                if l < K {
                    shifted[place] = n.mul_add(entry, own[side], shifted[place]);
                }
            }
        }
        shifted[top - M] = sums[1];
        shifted[top + M] = sums[0];
    }

    /// Overwrites the start of `shifted` with minus the smooth shift of `rotated`, for source and
    /// target degrees up to `degree`. `distance` holds the distance and a factor on the result.
    #[inline(always)]
    pub(super) fn shift<N: Lanes<Real = T>>(
        &self,
        n: N,
        degree: usize,
        distance: [N::Vector; 2],
        rotated: &[N::Vector; SMOOTH_COUNT],
        shifted: &mut [N::Vector; SMOOTH_COUNT],
    ) {
        let mut b = [n.constant(0.0); _];
        match degree {
            0..=1 => self.radial::<N, 3>(n, distance, &mut b),
            2 => self.radial::<N, 5>(n, distance, &mut b),
            3 => self.radial::<N, 7>(n, distance, &mut b),
            4 => self.radial::<N, 9>(n, distance, &mut b),
            5 => self.radial::<N, 11>(n, distance, &mut b),
            _ => self.radial::<N, 13>(n, distance, &mut b),
        }
        macro_rules! hooks {
            ($($k:literal: $($m:literal)*;)*) => {$(
                if degree + 1 == $k {
                    return;
                }
                $(self.hook::<N, $k, $m>(n, &b, rotated, shifted);)*
            )*};
        }
        hooks!(0: 0; 1: 0 1; 2: 0 1 2; 3: 0 1 2 3; 4: 0 1 2 3 4; 5: 0 1 2 3 4 5; 6: 0 1 2 3 4 5 6;);
    }
}
