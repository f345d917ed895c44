//! The coupling of two spheres along their axis, for large degrees that need not be integers.
//!
//! The spheres have the radii `a` and `b`, and their centres are `d` apart. A multipole `c` has the
//! weight `μ = a (2ℓ + 1) / 4π` in the energy. In the variables `z = √μ c`, with each sphere's z
//! axis pointing at the other, degrees `ℓ` and `n` of order `m` have the energy
//! `z z' ρ_m(ℓ) ρ_m(n) K(ℓ, n)`, where
//!
//! ```text
//! K = C(ℓ + n, ℓ) (a/d)^(ℓ+½) (b/d)^(n+½),        ρ_m(ℓ) = ℓ! / √((ℓ + m)! (ℓ − m)!)
//! ```
//!
//! `K` is a binomial distribution. Written about its peak with Stirling's series, it keeps its
//! digits at degrees in the millions, where the logarithms of the factorials would lose them.

use super::Contact;
use std::f64::consts::TAU;

/// Entries of `K` below this fraction of the contact's precision are dropped. The margin allows for
/// the peak of `K`, which is itself down to `1/√ℓ` at degree `ℓ`.
const NEGLIGIBLE: f64 = 1e-4;

/// From this argument on, five terms of Stirling's series are exact to rounding.
const ASYMPTOTIC: f64 = 16.0;

/// Up to this sum of the degrees, the logarithms of the factorials keep thirteen digits.
const LOW_DEGREES: f64 = 150.0;

/// The sizes of the coefficients of `1/x`, `1/x³`, … in Stirling's series. Their signs alternate.
pub(super) const STIRLING: [f64; 5] = [
    1.0 / 12.0,
    1.0 / 360.0,
    1.0 / 1260.0,
    1.0 / 1680.0,
    1.0 / 1188.0,
];

/// `ln x! − (x + ½) ln x + x`, for a large `x`.
#[inline]
fn stirling_series(x: f64) -> f64 {
    let ([a, b, c, d, e], t, s) = (STIRLING, 1.0 / x, 1.0 / (x * x));
    0.5 * TAU.ln() + t * (a - s * (b - s * (c - s * (d - s * e))))
}

/// A pair `(e, r)` such that `x! = exp(e) / r`.
#[inline]
fn factorial(mut x: f64) -> (f64, f64) {
    let mut rising = 1.0;
    while x < ASYMPTOTIC {
        x += 1.0;
        rising *= x;
    }
    ((x + 0.5) * x.ln() - x + stirling_series(x), rising)
}

/// A degree, with what [`Kernel::at`] needs of it.
#[derive(Clone, Copy)]
pub(super) struct Degree {
    pub(super) value: f64,
    /// `ln ℓ!`.
    pub(super) logarithm: f64,
    /// `ln ℓ! − (ℓ ln ℓ − ℓ)`.
    rest: f64,
}

impl Degree {
    pub(super) fn new(value: f64) -> Self {
        let (exponent, divisor) = factorial(value);
        let logarithm = exponent - divisor.ln();
        let rest = if value < ASYMPTOTIC {
            logarithm - value * value.max(1.0).ln() + value
        } else {
            0.5 * value.ln() + stirling_series(value)
        };
        Self {
            value,
            logarithm,
            rest,
        }
    }
}

/// The coupling `K` of one contact. A `side` is 0 for the sphere of radius `a`, and 1 for `b`.
pub(super) struct Kernel {
    /// Each radius over their sum.
    shares: [f64; 2],
    /// `ln(d / (a + b))`.
    damping: f64,
    /// `(a + b) / d`.
    closeness: f64,
    /// `ln(d/a)` and `ln(d/b)`.
    decays: [f64; 2],
    /// The size below which `K` counts as zero.
    pub(super) negligible: f64,
}

impl Kernel {
    pub(super) fn new(contact: &Contact) -> Self {
        let radii = contact.ends.each_ref().map(|end| end.radius);
        let sum = radii[0] + radii[1];
        Self {
            shares: radii.map(|radius| radius / sum),
            damping: (contact.gap / sum).ln_1p(),
            closeness: sum / (sum + contact.gap),
            decays: [0, 1].map(|side| ((radii[1 - side] + contact.gap) / radii[side]).ln_1p()),
            negligible: NEGLIGIBLE * contact.precision * (radii[0] * radii[1]).sqrt() / sum,
        }
    }

    /// `K` between the degree `own` on `side` and the degree `other` on the other side.
    pub(super) fn at(&self, side: usize, own: Degree, other: Degree) -> f64 {
        let [exponent, factor] = self.parts(side, own, other);
        factor * exponent.exp()
    }

    /// `K` as an exponent and a factor, `K = factor · exp(exponent)`.
    #[inline]
    pub(super) fn parts(&self, side: usize, own: Degree, other: Degree) -> [f64; 2] {
        let total = own.value + other.value;
        if total < LOW_DEGREES {
            let (exponent, divisor) = factorial(total);
            let part = |degree: Degree, side: usize| {
                degree.logarithm + (degree.value + 0.5) * self.decays[side]
            };
            return [
                exponent - part(own, side) - part(other, 1 - side),
                1.0 / divisor,
            ];
        }
        let shares = [self.shares[side], self.shares[1 - side]];
        let excess = own.value * shares[1] - other.value * shares[0];
        let deviance = |degree: f64, share: f64, excess: f64| {
            if degree == 0.0 {
                0.0
            } else {
                degree * (excess / (total * share)).ln_1p()
            }
        };
        let spread =
            deviance(own.value, shares[0], excess) + deviance(other.value, shares[1], -excess);
        let exponent =
            stirling_series(total) - own.rest - other.rest - spread - (total + 1.0) * self.damping;
        [exponent, (total * shares[0] * shares[1]).sqrt()]
    }

    /// `K` between the degree `own` on `side` and the degree `other`, by one step of a recurrence
    /// from a `known` degree and its entry. `None` unless that degree is next to `other` and its
    /// entry is a normal float.
    #[inline]
    pub(super) fn beside(
        &self,
        side: usize,
        own: f64,
        known: (f64, f64),
        other: f64,
    ) -> Option<f64> {
        let step = |upper: f64| self.shares[1 - side] * self.closeness * (own / upper + 1.0);
        match other - known.0 {
            _ if !known.1.is_normal() => None,
            1.0 => Some(known.1 * step(other)),
            -1.0 => Some(known.1 / step(known.0)),
            _ => None,
        }
    }

    /// `K` between the degree `own` on `side` and each integer degree on the other side, from 0 up.
    pub(super) fn row(&self, side: usize, own: f64) -> impl Iterator<Item = f64> {
        let partner = self.shares[1 - side] * self.closeness;
        let first = partner.sqrt() * (-(own + 0.5) * self.decays[side]).exp();
        (1_u32..).scan(first, move |value, n| {
            let next = *value * partner * (own / f64::from(n) + 1.0);
            Some(std::mem::replace(value, next))
        })
    }

    /// Whether a degree on `side` lies beyond the peak of `K` for the degree `other`.
    pub(super) fn is_finer(&self, side: usize, own: f64, other: f64) -> bool {
        own * self.shares[1 - side] > other * self.shares[side]
    }
}
