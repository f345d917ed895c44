//! The coupling of two spheres in an electrolyte, for large degrees that need not be integers.
//!
//! Here `μ` is the inverse Debye length, `a` and `b` are the radii, `h` is the gap and `d` the
//! distance of the centres. `i` and `k` are the modified spherical Bessel functions, and a tilde
//! marks their scaled forms, which are 1 without screening. `ℓ` and `n` are the degrees on the two
//! spheres, and `m` is the order about their axis.
//!
//! The coupling is the unscreened [`Kernel`], times
//! `e^(−μh) √(ĩ_ℓ/k̃_ℓ)(μa) √(ĩ_n/k̃_n)(μb) k̃_(ℓ+n−m)(μd)` and a series of positive terms. The
//! series comes from the product of two Gegenbauer polynomials: with `λ = m + ½`, `p = ℓ − m`,
//! `q = n − m` and `s = p + q`, it is
//!
//! ```text
//! Σ_ν e_ν (s + λ − 2ν) / (s + λ) · k_(s+m−2ν)(μd) / k_(s+m)(μd),        e₀ = 1,
//! e_(ν+1) / e_ν = (λ + ν) (p − ν) (q − ν) (λ + s − ν)
//!                 / ((ν + 1) (λ + p − ν − 1) (λ + q − ν − 1) (2λ + s − ν − 1))
//! ```
//!
//! The series terminates for integer degrees. For other degrees above [`whole_degrees`], its terms
//! fall below rounding before the point where it would terminate.

use super::Contact;
use super::kernel::{Degree, Kernel};
use super::orders::BLOCK;
use crate::harmonics::bessel;
use crate::simd::{Backend, dispatch};
use std::ops::Range;

/// The series stops at a term below this share of the contact's precision. The margin is a round
/// one, for the terms that are left out, which all have the same sign.
const SERIES_SHARE: f64 = 1e-3;

/// The degree up to which nodes (the degrees at which a pair's charge is sampled) must be integers,
/// for centres `salt` Debye lengths apart. At that degree `k₀/k_ℓ` is `exp(−ℓ²/2μd)`, and its
/// square is below `exp(−30)`, or 1e-13.
pub(super) fn whole_degrees(salt: f64) -> f64 {
    if salt > 0.0 {
        bessel::UNIFORM + (30.0 * salt).sqrt()
    } else {
        0.0
    }
}

/// The square root of the factor by which the electrolyte changes the weight of a degree in the
/// energy, from the [`bessel::ratios`] at the surface.
pub(super) fn scale(degree: f64, [regular, decaying]: [f64; 2]) -> f64 {
    ((regular + decaying) / (2.0 * degree + 1.0)).sqrt()
}

/// A degree, with `ln √(ĩ/k̃)` on its sphere.
#[derive(Clone, Copy)]
pub(super) struct Screened(pub(super) Degree, f64);

impl Screened {
    pub(super) fn new(degree: Degree, salt: f64) -> Self {
        let l = degree.value;
        Self(
            degree,
            -bessel::ln_decaying(l, salt) - scale(l, bessel::ratios(l, salt)).ln(),
        )
    }

    /// A degree without an electrolyte.
    pub(super) fn unscreened(degree: Degree) -> Self {
        Self(degree, 0.0)
    }

    /// The integer degrees from 0 to `degree`, each with its [`scale`].
    pub(super) fn whole(degree: usize, salt: f64) -> impl Iterator<Item = (Self, f64)> {
        (0..)
            .map(f64::from)
            .zip(bessel::table(degree, salt))
            .scan(0.0, |logarithm, (l, ratios)| {
                let (scale, own) = (scale(l, ratios), *logarithm);
                *logarithm += (ratios[1] / (2.0 * l + 1.0)).ln();
                Some((Self(Degree::new(l), -own - scale.ln()), scale))
            })
    }
}

/// What is summed: the kernel `K`, or (only in an electrolyte) its slope `−d ∂K/∂d`, where `d` is
/// the distance of the centres.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sum {
    Potential,
    Slope,
}

pub(super) struct ScreenedKernel {
    pub(super) plain: Kernel,
    /// `μd`.
    salt: f64,
    /// `μh`.
    gap: f64,
    /// The factor on the kernel, if one sphere lies behind a wall.
    coupling: f64,
    /// The size of a term below which the series stops.
    precision: f64,
    /// The instruction set. No multiply and add are fused, so every backend gives the same bits.
    backend: Backend,
    /// `μd k_(ℓ+1) / k_ℓ` at `μd`, for integer `ℓ` up to the greatest sum of two integer nodes or
    /// degrees of free charge.
    ratios: Vec<f64>,
    /// `ln k̃_ℓ(μd)` for the same degrees.
    logarithms: Vec<f64>,
}

impl ScreenedKernel {
    pub(super) fn new(contact: &Contact) -> Self {
        let (salt, mut plain) = (contact.salt(), Kernel::new(contact));
        let whole = contact
            .ends
            .iter()
            .map(|end| {
                end.free
                    .as_ref()
                    .map_or(0, |free| free.cut.degree)
                    .max(end.degree())
            })
            .map(|degree| degree.max(whole_degrees(salt) as usize) + 1)
            .sum();
        let ratios = Vec::from_iter(bessel::decaying_ratios(salt).take(whole));
        let steps = (0_u32..).zip(&ratios).scan(0.0, |sum, (l, ratio)| {
            Some(std::mem::replace(
                sum,
                *sum + (ratio / f64::from(2 * l + 1)).ln(),
            ))
        });
        let gap = contact.gap * contact.ends[0].response.salt / contact.ends[0].radius;
        plain.negligible *= (-gap).exp();
        Self {
            plain,
            salt,
            gap,
            coupling: contact.coupling(),
            precision: (SERIES_SHARE * contact.precision).max(f64::EPSILON),
            backend: Backend::best(),
            logarithms: steps.collect(),
            ratios,
        }
    }

    /// The ratios `μd k_(ℓ+1) / k_ℓ` up to the degree `top`, by upward recurrence. It starts so
    /// far below that the error of its first value has died out.
    fn climb(&self, top: f64, order: usize) -> Vec<f64> {
        let depth = (order as f64 + 2.0 - 2.0 * self.precision.ln() / (top / self.salt).asinh())
            .min(top)
            .floor();
        let (mut degree, square) = (top - depth, self.salt * self.salt);
        let root = ((degree + 0.5).powi(2) + square).sqrt();
        let mut ratio = if degree == 0.0 {
            1.0 + self.salt
        } else {
            degree + 0.5 + root + 0.5 * square / (root * root)
        };
        let mut ladder = Vec::with_capacity(depth as usize + 1);
        for _ in 0..=depth as usize {
            ladder.push(ratio);
            degree += 1.0;
            ratio = 2.0 * degree + 1.0 + square / ratio;
        }
        ladder
    }

    /// The header's coupling `K` for a block of orders, between the first of `degrees` on `side`
    /// and the second on the other side, and its approximate size at order 0. As in `kernel.rs`,
    /// `K` lacks the factors `ρ_m(ℓ) ρ_m(n)`.
    pub(super) fn at(
        &self,
        side: usize,
        degrees: [Screened; 2],
        block: usize,
        sum: Sum,
    ) -> ([f64; BLOCK], f64) {
        let mut entries = [0.0; BLOCK];
        let orders = block * BLOCK..(block + 1) * BLOCK;
        let size = self.for_orders(side, degrees, orders, sum, |m, entry| {
            entries[m % BLOCK] = entry
        });
        (entries, size)
    }

    /// As `at`, for any range of `orders` that begins a block; they share most of their work. Calls
    /// `visit` with each order and its entry, unless that is zero, and returns the size.
    pub(super) fn for_orders(
        &self,
        side: usize,
        [own, other]: [Screened; 2],
        orders: Range<usize>,
        sum: Sum,
        mut visit: impl FnMut(usize, f64),
    ) -> f64 {
        let [l, n] = [own.0.value, other.0.value];
        let top = l + n;
        let is_known = top.fract() == 0.0 && (top as usize) < self.ratios.len();
        let logarithm = if is_known {
            self.logarithms[top as usize]
        } else {
            bessel::ln_decaying(top, self.salt)
        };
        let [exponent, factor] = self.plain.parts(side, own.0, other.0);
        let size = factor * (exponent + own.1 + other.1 + logarithm - self.gap).exp();
        let ladder = if is_known {
            Vec::new()
        } else {
            self.climb(top, orders.end)
        };
        let ratios = if is_known {
            &self.ratios[..=top as usize]
        } else {
            &ladder
        };
        let (mut first, end) = (self.coupling * size, orders.end.min(l.min(n) as usize + 1));
        let mut sums = [0.0; BLOCK];
        for m in 0..end {
            if m > 0 {
                first *= (2.0 * (top - m as f64) + 1.0) / ratios[ratios.len() - 1 - m];
            }
            if m >= orders.start {
                if m % BLOCK == 0 {
                    sums = dispatch!(self.backend, |_| self.series([l, n], m, ratios, sum));
                }
                visit(m, first * sums[m % BLOCK]);
            }
        }
        size
    }

    /// The series for a block of orders from `first` on, with the `ratios` up to the degree
    /// `ℓ + n`. The orders fill a vector.
    #[inline(always)]
    fn series(&self, [l, n]: [f64; 2], first: usize, ratios: &[f64], sum: Sum) -> [f64; BLOCK] {
        let orders = each(|k| (first + k) as f64);
        let p = each(|k| l - orders[k]);
        let q = each(|k| n - orders[k]);
        let lambda = each(|k| orders[k] + 0.5);
        let (s, shorter) = (each(|k| p[k] + q[k]), each(|k| l.min(n) - orders[k]));
        let (mut terms, mut sums, mut steps) = ([1.0; BLOCK], [0.0; BLOCK], [1.0; BLOCK]);
        for index in 0.. {
            // The ratios from the degree `s + m − 2ν` of the first order downwards, and zeros where
            // they end.
            let nu = index as f64;
            let rest = &ratios[..ratios.len().saturating_sub(first + 2 * index)];
            let mut below = [0.0; BLOCK + 2];
            match rest.last_chunk::<{ BLOCK + 2 }>() {
                Some(chunk) => (0..BLOCK + 2).for_each(|k| below[k] = chunk[BLOCK + 1 - k]),
                None => below
                    .iter_mut()
                    .zip(rest.iter().rev())
                    .for_each(|(own, ratio)| *own = *ratio),
            }
            let slopes = each(|k| {
                if sum == Sum::Slope {
                    below[k] - s[k] + 2.0 * nu
                } else {
                    1.0
                }
            });
            sums = each(|k| sums[k] + terms[k] * (s[k] + lambda[k] - 2.0 * nu) * slopes[k]);
            // Once the terms fall, each step is about as steep as the last. A factor of 4 is the
            // margin on that guess.
            let goes_on = |k: usize| {
                let next = terms[k] * if steps[k] < 0.25 { 4.0 * steps[k] } else { 1.0 };
                (below[k + 2] > 0.0) & (nu + 1.0 <= shorter[k]) & (next >= self.precision)
            };
            let live = each(|k| f64::from(goes_on(k)));
            if live == [0.0; BLOCK] {
                break;
            }
            steps = each(|k| {
                let (p, q, lambda, s) = (p[k] - nu, q[k] - nu, lambda[k], s[k] - nu);
                let rise = (lambda + nu) * p * q * (lambda + s) * self.salt * self.salt;
                let fall =
                    (nu + 1.0) * (lambda + p - 1.0) * (lambda + q - 1.0) * (2.0 * lambda + s - 1.0);
                let step = rise / (fall * below[k + 1] * below[k + 2]);
                if live[k] > 0.0 { step } else { 0.0 }
            });
            terms = each(|k| terms[k] * steps[k]);
        }
        each(|k| sums[k] / (s[k] + lambda[k]))
    }
}

/// One number for each order of a block.
#[inline(always)]
fn each(value: impl Fn(usize) -> f64) -> [f64; BLOCK] {
    [value(0), value(1), value(2), value(3)]
}
