//! The matrices that exchange the x and z axes in an expansion, and rotations about z. Every
//! rotation is a product of these two kinds.
//!
//! The swap `J` takes `f(x, y, z)` to `f(z, y, x)`. Within a degree it is symmetric and its own
//! inverse, and parity leaves four dense blocks, a quarter of the matrix. Its entries are Wigner's
//! `d(π/2)`, from the recurrence of Trapani and Navaza, run from the edge of the matrix inwards,
//! which is the stable direction.

use super::DEGREE_LIMIT;
use std::f64::consts::SQRT_2;
use std::ops::Range;
use std::sync::OnceLock;

/// Every second index among the `2ℓ + 1` coefficients of one degree, upwards from `first`.
#[derive(Clone, Copy)]
pub(crate) struct Comb {
    pub(crate) first: usize,
    pub(crate) len: usize,
}

impl Comb {
    /// The `k`-th index of the comb.
    #[inline(always)]
    pub(crate) const fn place(self, k: usize) -> usize {
        self.first + 2 * k
    }

    /// The `k` whose places lie in a range.
    #[inline(always)]
    pub(crate) fn within(self, places: Range<usize>) -> Range<usize> {
        let before = |place: usize| place.saturating_sub(self.first).div_ceil(2).min(self.len);
        before(places.start)..before(places.end)
    }
}

/// The rows and the columns of one of the four dense blocks of the swap of `degree`. Blocks 0 and 1
/// act on the cosines, and 2 and 3 on the sines. The rows of an even block have even `|m|`.
#[inline(always)]
pub(crate) const fn block(degree: usize, block: usize) -> (Comb, Comb) {
    /// The places of the cosines (`m ≥ 0`) or sines (`m < 0`) whose `|m|` has this parity.
    #[inline(always)]
    const fn comb(degree: usize, sine: bool, parity: usize) -> Comb {
        if sine {
            let first = (degree + parity) % 2;
            Comb {
                first,
                len: (degree + 1 - first) / 2,
            }
        } else {
            Comb {
                first: degree + parity,
                len: (degree + 2 - parity) / 2,
            }
        }
    }
    let (sine, parity) = (block >= 2, block % 2);
    let partner = (degree + parity + sine as usize) % 2;
    (comb(degree, sine, parity), comb(degree, sine, partner))
}

/// The row and column of each stored entry: block by block, each by columns.
pub(crate) fn places(degree: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..4)
        .map(move |b| block(degree, b))
        .flat_map(|(rows, columns)| {
            (0..columns.len)
                .flat_map(move |j| (0..rows.len).map(move |i| (rows.place(i), columns.place(j))))
        })
}

/// The entries of the swap of `degree`, in the order of [`places`].
pub(crate) fn entries(degree: usize) -> &'static [f64] {
    static TABLES: [OnceLock<Vec<f64>>; DEGREE_LIMIT + 1] = [const { OnceLock::new() }; _];
    TABLES[degree].get_or_init(|| compute(degree))
}

fn compute(l: usize) -> Vec<f64> {
    let ladder = |m: usize| (((l - m) * (l + m + 1)) as f64).sqrt();
    // wigner[m][n] for n ≥ m, with the signs that make the edge n = ℓ positive.
    let mut wigner = vec![vec![0.0; l + 2]; l + 1];
    let mut edge = 0.5_f64.powi(l as i32);
    for (m, column) in wigner.iter_mut().enumerate().rev() {
        column[l] = edge;
        edge *= ((l + m) as f64 / (l - m + 1) as f64).sqrt();
        for n in (m..l).rev() {
            column[n] =
                (2.0 * m as f64 * column[n + 1] - ladder(n + 1) * column[n + 2]) / ladder(n);
        }
    }
    let entry = |(row, column): (usize, usize)| {
        let (m, n) = (row.abs_diff(l), column.abs_diff(l));
        let zonal = usize::from(m == 0) + usize::from(n == 0);
        [2.0, SQRT_2, 1.0][zonal] * wigner[m.min(n)][m.max(n)]
    };
    places(l).map(entry).collect()
}

/// `output = J input` for the coefficients of one degree.
pub(crate) fn apply(input: &[f64], output: &mut [f64]) {
    let degree = input.len() / 2;
    output.fill(0.0);
    for ((row, column), entry) in places(degree).zip(entries(degree)) {
        output[row] += entry * input[column];
    }
}

/// Takes `f(x)` to `f(R_z(a) x)` within one degree, given `(sin ma, cos ma)` for each `m`.
pub(crate) fn turn(coefficients: &mut [f64], multiples: &[(f64, f64)]) {
    let l = coefficients.len() / 2;
    for (m, &(sin, cos)) in multiples.iter().enumerate().take(l + 1).skip(1) {
        let (c, s) = (coefficients[l + m], coefficients[l - m]);
        coefficients[l + m] = c * cos + s * sin;
        coefficients[l - m] = s * cos - c * sin;
    }
}
