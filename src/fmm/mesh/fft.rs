//! Fast Fourier transforms, in place, with a different line of the mesh in each lane of a vector.
//!
//! Every lane does the same arithmetic, so no number moves between lanes. The frequencies come out
//! in a scrambled order, which the inverse takes back. A convolution never needs them sorted.

use crate::fmm::kernel::Real;
use crate::fmm::kernel::lanes::Lanes;
use std::f64::consts::TAU;

/// The real and the imaginary parts.
pub(super) type Complex<V> = [V; 2];

/// The smallest length of at least `least` whose only prime factors are 2, 3 and 5.
pub(super) fn easy_length(least: usize) -> usize {
    (least.max(1)..)
        .find(|&length| radices(length).iter().product::<usize>() == length)
        .unwrap_or(least)
}

fn radices(mut length: usize) -> Vec<usize> {
    let mut found = Vec::new();
    for radix in [4, 2, 3, 5] {
        while length.is_multiple_of(radix) {
            found.push(radix);
            length /= radix;
        }
    }
    found
}

/// One sweep over a line. It combines `radix` entries that are `span` apart.
struct Sweep<T> {
    radix: usize,
    span: usize,
    /// For each index within a span, the phase factors on all results but the first.
    twiddles: Vec<[Complex<T>; 4]>,
}

/// The transform of one length.
pub(super) struct Transform<T> {
    sweeps: Vec<Sweep<T>>,
    /// The index at which each frequency comes out.
    pub(super) places: Vec<usize>,
}

impl<T: Real> Transform<T> {
    /// Prepares the transform, whose `length` must be an [`easy_length`].
    pub(super) fn new(length: usize) -> Self {
        let (mut sweeps, mut span) = (Vec::new(), length);
        for radix in radices(length) {
            let twiddles = |j: usize| {
                [1, 2, 3, 4].map(|r| {
                    let (sin, cos) = (-TAU * (j * r) as f64 / span as f64).sin_cos();
                    [cos, sin].map(T::narrow)
                })
            };
            let twiddles = (0..span / radix).map(twiddles).collect();
            span /= radix;
            sweeps.push(Sweep {
                radix,
                span,
                twiddles,
            });
        }
        let place = |frequency: usize| {
            let digit = |(place, rest): (usize, usize), sweep: &Sweep<T>| {
                (place + rest % sweep.radix * sweep.span, rest / sweep.radix)
            };
            sweeps.iter().fold((0, frequency), digit).0
        };
        Self {
            places: (0..length).map(place).collect(),
            sweeps,
        }
    }

    /// Overwrites `line` with `Σ_j x_j exp(−2πi jk/n)`, where `n` is its length. Frequency `k` is
    /// stored at `places[k]`.
    pub(super) fn forward<N: Lanes<Real = T>>(&self, n: N, line: &mut [Complex<N::Vector>]) {
        n.enter(
            #[inline(always)]
            || {
                for sweep in &self.sweeps {
                    sweep.run::<N, false>(n, line)
                }
            },
        );
    }

    /// The inverse, times the length.
    pub(super) fn backward<N: Lanes<Real = T>>(&self, n: N, line: &mut [Complex<N::Vector>]) {
        n.enter(
            #[inline(always)]
            || {
                for sweep in self.sweeps.iter().rev() {
                    sweep.run::<N, true>(n, line)
                }
            },
        );
    }
}

impl<T: Real> Sweep<T> {
    #[inline(always)]
    fn run<N: Lanes<Real = T>, const BACK: bool>(&self, n: N, line: &mut [Complex<N::Vector>]) {
        match self.radix {
            2 => self.combine::<N, 2, BACK>(n, line),
            3 => self.combine::<N, 3, BACK>(n, line),
            4 => self.combine::<N, 4, BACK>(n, line),
            _ => self.combine::<N, 5, BACK>(n, line),
        }
    }

    /// The inverse sweep (`BACK`) is the transpose of the forward one, with the real and imaginary
    /// parts exchanged.
    #[inline(always)]
    fn combine<N: Lanes<Real = T>, const R: usize, const BACK: bool>(
        &self,
        n: N,
        line: &mut [Complex<N::Vector>],
    ) {
        let turned = |[re, im]: Complex<N::Vector>| if BACK { [im, re] } else { [re, im] };
        if self.span == 1 {
            for block in line.as_chunks_mut::<R>().0 {
                let mut x = *block;
                (0..R).for_each(|r| x[r] = turned(x[r]));
                butterfly(n, &mut x);
                (0..R).for_each(|r| block[r] = turned(x[r]));
            }
            return;
        }
        let (span, twiddles) = (self.span, &self.twiddles[..self.span]);
        for mut block in line.chunks_exact_mut(R * span) {
            let mut parts: [&mut [Complex<N::Vector>]; R] =
                std::array::from_fn(|_| Default::default());
            for part in &mut parts {
                (*part, block) = block.split_at_mut(span);
            }
            for j in 0..span {
                let mut x = [[n.constant(0.0); 2]; R];
                for r in 0..R {
                    x[r] = turned(parts[r][j]);
                }
                if !BACK {
                    butterfly(n, &mut x);
                }
                for r in 1..R {
                    let ([re, im], [cos, sin]) = (x[r], twiddles[j][r - 1]);
                    let (cos, sin) = (n.splat(cos), n.splat(sin));
                    x[r] = [
                        n.mul_sub_from(im, sin, n.mul(re, cos)),
                        n.mul_add(re, sin, n.mul(im, cos)),
                    ];
                }
                if BACK {
                    butterfly(n, &mut x);
                }
                for r in 0..R {
                    parts[r][j] = turned(x[r]);
                }
            }
        }
    }
}

/// `a + b` and `a − b`.
#[inline(always)]
fn both<N: Lanes>(n: N, a: Complex<N::Vector>, b: Complex<N::Vector>) -> [Complex<N::Vector>; 2] {
    [
        [n.add(a[0], b[0]), n.add(a[1], b[1])],
        [n.sub(a[0], b[0]), n.sub(a[1], b[1])],
    ]
}

/// `a − ib` and `a + ib`.
#[inline(always)]
fn across<N: Lanes>(n: N, a: Complex<N::Vector>, b: Complex<N::Vector>) -> [Complex<N::Vector>; 2] {
    [
        [n.add(a[0], b[1]), n.sub(a[1], b[0])],
        [n.sub(a[0], b[1]), n.add(a[1], b[0])],
    ]
}

/// `a + factor · b`.
#[inline(always)]
fn plus<N: Lanes>(
    n: N,
    a: Complex<N::Vector>,
    factor: f64,
    b: Complex<N::Vector>,
) -> Complex<N::Vector> {
    let factor = n.constant(factor);
    [n.mul_add(factor, b[0], a[0]), n.mul_add(factor, b[1], a[1])]
}

#[inline(always)]
fn times<N: Lanes>(n: N, factor: f64, b: Complex<N::Vector>) -> Complex<N::Vector> {
    [
        n.mul(n.constant(factor), b[0]),
        n.mul(n.constant(factor), b[1]),
    ]
}

/// The transform of two to five entries.
#[inline(always)]
fn butterfly<N: Lanes>(n: N, x: &mut [Complex<N::Vector>]) {
    // The sine of a third of a turn, and the cosines and sines of one and two fifths.
    const THIRD: f64 = 0.866_025_403_784_438_6;
    const COS: [f64; 2] = [0.309_016_994_374_947_45, -0.809_016_994_374_947_5];
    const SIN: [f64; 2] = [0.951_056_516_295_153_5, 0.587_785_252_292_473_1];
    match x {
        [a, b] => [*a, *b] = both(n, *a, *b),
        [a, b, c] => {
            let [sum, difference] = both(n, *b, *c);
            [*b, *c] = across(n, plus(n, *a, -0.5, sum), times(n, THIRD, difference));
            *a = both(n, *a, sum)[0];
        }
        [a, b, c, d] => {
            let (even, odd) = (both(n, *a, *c), both(n, *b, *d));
            [*a, *c] = both(n, even[0], odd[0]);
            [*b, *d] = across(n, even[1], odd[1]);
        }
        [a, b, c, d, e] => {
            let (outer, inner) = (both(n, *b, *e), both(n, *c, *d));
            let first = plus(n, plus(n, *a, COS[0], outer[0]), COS[1], inner[0]);
            let second = plus(n, plus(n, *a, COS[1], outer[0]), COS[0], inner[0]);
            [*b, *e] = across(
                n,
                first,
                plus(n, times(n, SIN[0], outer[1]), SIN[1], inner[1]),
            );
            [*c, *d] = across(
                n,
                second,
                plus(n, times(n, SIN[1], outer[1]), -SIN[0], inner[1]),
            );
            *a = both(n, *a, both(n, outer[0], inner[0])[0])[0];
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fmm::kernel::lanes::Double;

    #[test]
    fn every_radix_agrees_with_the_plain_sum_and_inverts() {
        let n = Double(pulp::Scalar);
        for length in [1, 2, 3, 4, 5, 6, 8, 30, 45, 100, 128, 360] {
            let given = Vec::from_iter(
                (0..length).map(|j| [(j as f64 * 1.7).sin(), (j as f64 * j as f64).cos()]),
            );
            let (transform, mut line) = (Transform::new(length), given.clone());
            transform.forward(n, &mut line);
            for (k, &place) in transform.places.iter().enumerate() {
                let term = |sum: [f64; 2], (j, [re, im]): (usize, &[f64; 2])| {
                    let (sin, cos) = (-TAU * (j * k % length) as f64 / length as f64).sin_cos();
                    [sum[0] + re * cos - im * sin, sum[1] + re * sin + im * cos]
                };
                let sum = given.iter().enumerate().fold([0.0; 2], term);
                assert!(
                    (line[place][0] - sum[0]).hypot(line[place][1] - sum[1]) < 1e-12,
                    "{length}, {k}"
                );
            }
            transform.backward(n, &mut line);
            for (found, given) in line.as_flattened().iter().zip(given.as_flattened()) {
                assert!((found / length as f64 - given).abs() < 1e-14);
            }
        }
    }
}
