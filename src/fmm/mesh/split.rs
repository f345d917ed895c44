//! The split of the kernel `exp(−μr) / r`, with `μ` the inverse Debye length, into a smooth part
//! for the mesh and a short-range *rest* that ends at a cutoff.
//!
//! The smooth part has the Fourier transform `4π φ(k) / (k² + μ²)`. Its Kaiser–Bessel profile `φ`
//! has the shape parameter `β` and the highest wave number `K`, and `I₀` is the modified Bessel
//! function:
//!
//! ```text
//! φ(k) = I₀(β √(1 − k²/K²)) / I₀(β √(1 + μ²/K²))   for k < K,   and 0 beyond.
//! ```
//!
//! Since `φ = 1` at the pole `k = iμ`, the rest falls to about `exp(−β)` at the distance `β / K`.
//! Ewald's Gaussian needs twice that product of distance and wave number for the same error (Liang,
//! Lu, Barnett, Greengard and Jiang, 2025). The cutoff lies a little further out; see `MARGIN`.

use crate::fmm::kernel::smooth::Radial;
use crate::harmonics::quadrature::gauss_legendre;
use std::f64::consts::PI;
use std::sync::LazyLock;

/// The mesh's highest wave number over `K`. The margin lets a window (the spreading weights) of
/// fewer points suppress aliasing. Any value from 1.1 to 1.35 gives the same time for a solve.
pub(super) const OVERSAMPLING: f64 = 1.2;

/// The cutoff is `(β + MARGIN) / K`, because at `β / K` the derivatives of the rest are still up to
/// ten times larger.
const MARGIN: f64 = 1.5;

/// The possible numbers of points of a window along each axis. The widest reaches an error of about
/// 1e-10.
pub(super) const WIDTHS: std::ops::RangeInclusive<usize> = 3..=14;

/// The number of terms of the smooth part's power series in `r²`, which reaches rounding error for
/// the widest window.
const POWERS: usize = 72;
/// The most terms of the smooth part's Chebyshev series, which then reaches rounding error for the
/// widest window.
const CHEBYSHEV_TERMS: usize = 26;

/// The shape `β` of a window of this width: its transform ends where the first alias of `K` begins.
pub(super) fn window_shape(width: usize) -> f64 {
    PI * width as f64 * (1.0 - 0.5 / OVERSAMPLING)
}

/// The coefficients `1 / j!²` of `I₀(2√y)` in powers of `y`, as many as reach rounding error for
/// arguments up to `y`.
pub(super) fn bessel_terms(y: f64) -> impl Iterator<Item = f64> {
    let count = 12 + (2.5 * y.sqrt()) as u32;
    (1..=count).scan(1.0, |term, j| {
        Some(std::mem::replace(term, *term / f64::from(j * j)))
    })
}

/// `I₀(2√y)`.
pub(super) fn bessel(y: f64) -> f64 {
    bessel_terms(y)
        .fold((0.0, 1.0), |(sum, power), term| {
            (sum + term * power, power * y)
        })
        .0
}

/// The parameters of one split. Lengths are in edges of a bin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Split {
    /// The number of points of the window along each axis.
    pub(super) width: usize,
    pub(super) cutoff: f64,
    /// The inverse Debye length `μ`.
    pub(super) salt: f64,
    /// The shape parameter `β`.
    pub(super) shape: f64,
    /// The highest wave number `K` of the smooth part.
    pub(super) band: f64,
}

impl Split {
    pub(super) fn new(width: usize, cutoff: f64, salt: f64) -> Self {
        // With the same `β` as the window, the split has about the same error as the window.
        let shape = window_shape(width);
        Self {
            width,
            cutoff,
            salt,
            shape,
            band: (shape + MARGIN) / cutoff,
        }
    }

    /// The denominator of `φ`.
    pub(super) fn norm(&self) -> f64 {
        bessel(0.25 * self.shape.powi(2) * (1.0 + (self.salt / self.band).powi(2)))
    }

    /// `φ(K)`, to which all errors are proportional, by the asymptotic form of `I₀`.
    pub(super) fn edge(&self) -> f64 {
        let exponent = self.shape * (1.0 + (self.salt / self.band).powi(2)).sqrt();
        (2.0 * PI * exponent).sqrt() * (-exponent).exp()
    }

    /// `φ` at `k = xK`, times its denominator.
    pub(super) fn profile(&self, x: f64) -> f64 {
        bessel(0.25 * self.shape.powi(2) * (1.0 - x * x))
    }

    /// The integral of the rest over all space, without an electrolyte: `−2π φ″(0)`.
    pub(super) fn mean_of_rest(&self) -> f64 {
        let y = 0.25 * self.shape.powi(2);
        let slope = (0..)
            .zip(bessel_terms(y))
            .map(|(j, term)| f64::from(j) * term * y.powi(j));
        4.0 * PI * slope.sum::<f64>() / (self.norm() * self.band.powi(2))
    }

    /// The coefficients of the smooth part in powers of `u = (r / cutoff)²`, from
    /// `(2/π) ∫ φ k² / (k² + μ²) sinc(kr) dk`.
    fn powers(&self) -> [f64; POWERS] {
        static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| gauss_legendre(28));
        let (pole, phase) = (self.salt / self.band, self.band * self.cutoff);
        let (mut moments, mut high) = ([0.0; POWERS], 1.0);
        while high > 0.0 {
            // The quadrature panels shrink towards `k = 0` until they resolve the pole at `k = iμ`,
            // unless its effect is below rounding error.
            let low = if pole > 1e-16 && high > 2.0 * pole {
                0.25 * high
            } else {
                0.0
            };
            for &(node, weight) in &*RULE {
                let x = low + 0.5 * (high - low) * (node + 1.0);
                let mut term =
                    0.5 * (high - low) * weight * self.profile(x) * x * x / (x * x + pole * pole);
                for moment in &mut moments {
                    *moment += term;
                    // Terms far below rounding error end before they become slow subnormal numbers.
                    term = if term > 1e-100 { term * x * x } else { 0.0 };
                }
            }
            high = low;
        }
        let mut factor = 2.0 * self.band / (PI * self.norm());
        for (j, moment) in (1_u32..).zip(&mut moments) {
            *moment *= factor;
            factor *= -phase * phase / f64::from(2 * j * (2 * j + 1));
        }
        moments
    }

    /// The smooth part within the cutoff, with its derivatives.
    pub(super) fn radial_series(&self) -> RadialSeries {
        // `cutoff^(2k+1) B_k` is the cutoff times `(−2 d/du)^k` of the series.
        let mut powers = self.powers().map(|term| term * self.cutoff);
        let mut rows = [Radial::default(); POWERS];
        for k in 0..rows[0].len() {
            rows.iter_mut()
                .zip(powers)
                .for_each(|(row, term)| row[k] = term);
            powers =
                std::array::from_fn(|j| -2.0 * (j + 1) as f64 * powers.get(j + 1).unwrap_or(&0.0));
        }
        let mut series = vec![Radial::default(); CHEBYSHEV_TERMS];
        for node in 0..CHEBYSHEV_TERMS {
            let x = (PI * (node as f64 + 0.5) / CHEBYSHEV_TERMS as f64).cos();
            let horner = |sums: Radial<f64>, row: &Radial<f64>| {
                std::array::from_fn(|k| sums[k] * 0.5 * (x + 1.0) + row[k])
            };
            let values = rows.iter().rev().fold(Radial::default(), horner);
            for (j, (terms, basis)) in series.iter_mut().zip(chebyshev(x)).enumerate() {
                let weight = if j == 0 { 1.0 } else { 2.0 } * basis / CHEBYSHEV_TERMS as f64;
                terms
                    .iter_mut()
                    .zip(values)
                    .for_each(|(term, value)| *term += weight * value);
            }
        }
        // Trailing terms are dropped if they are far below the error of the split, which grows by a
        // factor of about `β` with each derivative.
        let allowed = 0.1 / self.norm();
        let is_small = |terms: &Radial<f64>| {
            (0..)
                .zip(terms)
                .all(|(k, term)| term.abs() < allowed * self.shape.powi(k))
        };
        while series.pop_if(|terms| is_small(terms)).is_some() {}
        RadialSeries(series)
    }
}

fn chebyshev(x: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some([x, 1.0]), move |&[below, own]| {
        Some([own, 2.0 * x * own - below])
    })
    .map(|pair| pair[1])
}

/// The Chebyshev series of `cutoff^(2k+1) B_k` in `2 (d / cutoff)² − 1`, with the `B_k` of
/// [`smooth`](crate::fmm::kernel::smooth).
pub(super) struct RadialSeries(pub(super) Vec<Radial<f64>>);

impl RadialSeries {
    /// The value of each series at the distance `share · cutoff`.
    pub(super) fn at(&self, share: f64) -> Radial<f64> {
        let add = |sums: Radial<f64>, (terms, basis): (&Radial<f64>, f64)| {
            std::array::from_fn(|k| sums[k] + terms[k] * basis)
        };
        self.0
            .iter()
            .zip(chebyshev(2.0 * share * share - 1.0))
            .fold(Radial::default(), add)
    }
}
