//! The constants of a translation, made on first use for each degree and precision.
//!
//! With `α_ℓm = λ^ℓ / √((ℓ+m)! (ℓ−m)!)`, a multipole `α √(2ℓ+1) c` and a local expansion
//! `√(2ℓ+1) b / α` shift along z by weights that do not depend on `m`: `(ℓ+n)! / λ^(ℓ+n)` from
//! multipole to local, and `(λt)^k / k!` with `k = |ℓ − n|` between two of a kind. The constant `λ`
//! cancels; it only keeps every factor within the floating-point range.

use crate::harmonics::{DEGREE_LIMIT, swap};
use bytemuck::Pod;
use std::sync::OnceLock;

/// The highest degree with a kernel of its own.
pub(super) const UNROLLED: usize = 12;

/// The highest order whose constants fit the range of `f32`.
pub(crate) const SINGLE_ORDER_LIMIT: usize = 32;

/// The scaling between stored coefficients and those that shift simply.
#[derive(Clone, Copy)]
pub(super) enum Scaling {
    FromMultipole,
    FromLocal,
    ToMultipole,
    ToLocal,
    /// [`Self::ToLocal`] with the sign `(−1)^(n+m)` of a multipole-to-local shift.
    ToMirroredLocal,
    None,
}

impl Scaling {
    const ALL: [Self; 6] = [
        Self::FromMultipole,
        Self::FromLocal,
        Self::ToMultipole,
        Self::ToLocal,
        Self::ToMirroredLocal,
        Self::None,
    ];

    fn factor(self, l: usize, m: usize, lambda: f64) -> f64 {
        let root_factorial =
            |n: usize| (1..=n).map(|k| (k as f64 / lambda).sqrt()).product::<f64>();
        let alpha = 1.0 / (root_factorial(l + m) * root_factorial(l - m));
        let root = ((2 * l + 1) as f64).sqrt();
        match self {
            Self::FromMultipole => alpha * root,
            Self::FromLocal => root / alpha,
            Self::None => 1.0,
            Self::ToMultipole => 1.0 / (alpha * root),
            Self::ToMirroredLocal if (l + m) % 2 == 1 => -alpha / root,
            Self::ToLocal | Self::ToMirroredLocal => alpha / root,
        }
    }
}

/// The constants of one degree.
pub(crate) struct Degree<T> {
    pub(super) swap: Vec<T>,
    /// For each [`Scaling`], its `2ℓ + 1` factors.
    pub(super) scales: [Vec<T>; 6],
    /// For each [`Scaling`], the swap with those factors folded in; up to [`UNROLLED`] only.
    pub(super) scaled_swaps: [Vec<T>; 6],
}

impl<T: Real> Degree<T> {
    fn new(l: usize) -> Self {
        let narrow = |values: &[f64]| values.iter().map(|&x| T::narrow(x)).collect();
        let scales = Scaling::ALL.map(|scaling| {
            let factors = (0..=2 * l).map(|k| scaling.factor(l, k.abs_diff(l), T::LAMBDA));
            factors.collect::<Vec<f64>>()
        });
        let fold = |scaling: Scaling| {
            let after = matches!(scaling, Scaling::FromMultipole | Scaling::FromLocal);
            let scale = |(row, column)| scales[scaling as usize][if after { row } else { column }];
            let entries = swap::places(l).zip(swap::entries(l));
            entries
                .map(|(place, entry)| T::narrow(entry * scale(place)))
                .collect()
        };
        Self {
            swap: narrow(swap::entries(l)),
            scaled_swaps: Scaling::ALL.map(|scaling| {
                if l <= UNROLLED {
                    fold(scaling)
                } else {
                    Vec::new()
                }
            }),
            scales: scales.each_ref().map(|factors| narrow(factors)),
        }
    }
}

/// A precision in which the kernels run.
pub(crate) trait Real: Pod + Send + Sync {
    /// `λ`.
    const LAMBDA: f64;
    /// The squared sine below which a direction counts as lying on the z axis.
    const AXIAL: f64;
    /// The squared length below which an offset counts as zero.
    const TINY: f64;

    fn narrow(value: f64) -> Self;

    fn degree(degree: usize) -> &'static Degree<Self>;

    /// The size below which a power of a radius over a distance is taken as zero, since
    /// subnormal numbers are a hundred times slower. Shifts magnify by at most `2^total_order`.
    fn floor(total_order: usize) -> f64;
}

impl Real for f32 {
    const LAMBDA: f64 = 16.0;
    const AXIAL: f64 = 1e-16;
    const TINY: f64 = 1e-30;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn degree(degree: usize) -> &'static Degree<Self> {
        static TABLES: [OnceLock<Degree<f32>>; SINGLE_ORDER_LIMIT + 1] =
            [const { OnceLock::new() }; _];
        TABLES[degree].get_or_init(|| Degree::new(degree))
    }

    fn floor(total_order: usize) -> f64 {
        1e-9 / (1_u64 << total_order.min(63)) as f64
    }
}

impl Real for f64 {
    const LAMBDA: f64 = 128.0;
    const AXIAL: f64 = 1e-36;
    const TINY: f64 = 1e-260;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn degree(degree: usize) -> &'static Degree<Self> {
        static TABLES: [OnceLock<Degree<f64>>; DEGREE_LIMIT + 1] = [const { OnceLock::new() }; _];
        TABLES[degree].get_or_init(|| Degree::new(degree))
    }

    fn floor(_: usize) -> f64 {
        1e-190
    }
}
