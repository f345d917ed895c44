//! The constants of a translation, made on first use for each degree and precision.
//!
//! Let `α_ℓm = λ^ℓ / √((ℓ+m)! (ℓ−m)!)`, and scale a multipole `c` to `α √(2ℓ+1) c` and a local
//! expansion `b` to `√(2ℓ+1) b / α`. A shift along z from degree `ℓ` to degree `n` then has weights
//! that do not depend on `m`: `(ℓ+n)! / λ^(ℓ+n)` from multipole to local, and `(λt)^k / k!` between
//! two expansions of the same kind, where `t` is the length of the shift and `k = |ℓ − n|`. The
//! constant `λ` cancels; it only keeps every factor within the floating-point range.
//!
//! A *swap* is the matrix that exchanges the x and z axes within one degree (`harmonics::swap`).

use crate::harmonics::{DEGREE_LIMIT, swap};
use bytemuck::Pod;
use std::sync::OnceLock;

/// The highest degree that has an unrolled kernel of its own. The code of all these kernels grows
/// as the cube of this degree, and the build time with it. Higher degrees have loops that are long
/// enough without unrolling.
pub(super) const UNROLLED: usize = 12;

/// The highest degree of a translation whose constants fit the range of `f32`.
pub(crate) const SINGLE_ORDER_LIMIT: usize = 32;

/// The scaling between stored coefficients and those whose shift does not depend on `m`.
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

    /// The unrolled swaps, plain and with this scaling folded in.
    #[inline(always)]
    pub(super) fn swaps<T: Real>(self) -> [&'static Swaps<T>; 2] {
        let all = T::swaps();
        [&all[Self::None as usize], &all[self as usize]]
    }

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
    /// The entries of this degree's swap, in the order of `swap::places`.
    pub(super) swap: Vec<T>,
    /// For each [`Scaling`], its `2ℓ + 1` factors.
    pub(super) scales: [Vec<T>; 6],
    degree: usize,
    monopole: OnceLock<Vec<[T; 2]>>,
}

impl<T: Real> Degree<T> {
    fn new(l: usize) -> Self {
        let scale = |scaling: Scaling| {
            (0..=2 * l)
                .map(|k| T::narrow(scaling.factor(l, k.abs_diff(l), T::LAMBDA)))
                .collect()
        };
        Self {
            swap: swap::entries(l)
                .iter()
                .map(|&entry| T::narrow(entry))
                .collect(),
            scales: Scaling::ALL.map(scale),
            degree: l,
            monopole: OnceLock::new(),
        }
    }

    /// The constants that take a monopole to all degrees up to this one.
    pub(super) fn monopole(&self) -> &[[T; 2]] {
        let narrow = |pair: [f64; 2]| pair.map(T::narrow);
        self.monopole
            .get_or_init(|| monopole_constants(self.degree).map(narrow).collect())
    }
}

/// The constants `[N_nm, B_n+1,m]` of `monopole.rs` for `m ≤ n ≤ degree`, order after order.
fn monopole_constants(degree: usize) -> impl Iterator<Item = [f64; 2]> {
    let constant = |l: usize, m: usize| {
        let leading: f64 = (1..=l).map(|k| (2 * k - 1) as f64 / k as f64).product();
        let lowered: f64 = (1..=m)
            .map(|k| ((l + 1 - k) as f64 / (l + k) as f64).sqrt())
            .product();
        let square = if m == 0 { 1.0 } else { 2.0 } / (2 * l + 1) as f64;
        [leading * lowered * square.sqrt(), coupling(l, m)]
    };
    (0..=degree).flat_map(move |m| (m..=degree).map(move |l| constant(l, m)))
}

/// `(ℓ² − m²) / (4ℓ² − 1)`, the factor in the recurrences over the degree, or zero for `ℓ < m`.
fn coupling(l: usize, m: usize) -> f64 {
    (l * l).saturating_sub(m * m) as f64 / (4.0 * (l * l) as f64 - 1.0)
}

/// [`Real::couplings`], for expansions up to the degree `limit`.
fn couplings<T: Real>(order: usize, limit: usize) -> Vec<T> {
    (0..=2 * limit + 1)
        .map(|l| T::narrow(coupling(l, order)))
        .collect()
}

/// The number of entries in the swaps of all degrees below this one. Degree `ℓ` has `ℓ² + ℓ + 1`.
pub(super) const fn entries_below(degree: usize) -> usize {
    degree * (degree * degree + 2) / 3
}

/// The swaps of the unrolled degrees, one after the other.
pub(super) type Swaps<T> = [T; entries_below(UNROLLED + 1)];

/// For each [`Scaling`], the swaps with its factors folded in.
fn scaled_swaps<T: Real>() -> [Swaps<T>; 6] {
    Scaling::ALL.map(|scaling| {
        let after = matches!(scaling, Scaling::FromMultipole | Scaling::FromLocal);
        let mut swaps = [T::narrow(0.0); _];
        for l in 0..=UNROLLED {
            let entries = swap::places(l).zip(swap::entries(l));
            for (scaled, ((row, column), entry)) in
                swaps[entries_below(l)..].iter_mut().zip(entries)
            {
                let k: usize = if after { row } else { column };
                *scaled = T::narrow(entry * scaling.factor(l, k.abs_diff(l), T::LAMBDA));
            }
        }
        swaps
    })
}

/// A precision in which the kernels run.
pub(crate) trait Real: Pod + Send + Sync {
    /// The constant `λ` of the module header. It is half of the highest degree `p` of the
    /// precision, which keeps `k! / λ^k` for `k ≤ 2p` between 1e-6 and 2e12 in `f32`, and between
    /// 1e-55 and 1e88 in `f64`.
    const LAMBDA: f64;
    /// The squared sine below which a direction counts as lying on the z axis. That angle is below
    /// the rounding error of the precision.
    const AXIAL: f64;
    /// The squared length below which an offset counts as zero. It lies many digits above the
    /// smallest normal number, so that its inverse and products with that are finite.
    const TINY: f64;

    fn narrow(value: f64) -> Self;

    fn widen(self) -> f64;

    fn degree(degree: usize) -> &'static Degree<Self>;

    /// `(ℓ² − m²) / (4ℓ² − 1)` for this order `m`, and every degree `ℓ` that a shift reaches. The
    /// shift in an electrolyte (`screened.rs`) needs them for its recurrence.
    fn couplings(order: usize) -> &'static [Self];

    /// The cached result of [`scaled_swaps`].
    fn swaps() -> &'static [Swaps<Self>; 6];

    /// The size below which a power of a radius over a distance is taken as zero, since
    /// subnormal numbers are a hundred times slower. Shifts magnify by at most `2^total_order`, so
    /// `f32` loses at most 1e-9, a hundredth of its rounding error. The floor of `f64` lies far
    /// below its rounding error up to a total order of 512.
    fn floor(total_order: usize) -> f64;

    /// The number of stored bits of the significand.
    const DIGITS: u32;
    /// The bias of the exponent field.
    const BIAS: u32;
    /// The number of terms with which the exponential's series reaches rounding error within
    /// `±ln 2 / 2`.
    const EXPONENTIAL_TERMS: usize;
    /// The exponent below which an exponential is taken as zero, well before its products are
    /// subnormal.
    const LEAST_EXPONENT: f64;

    /// The number whose exponent field holds the lowest bits of `self`.
    fn to_exponent(self) -> Self;

    /// The whole `k` and the `m` between `√½` and `√2` for which this positive, normal number is
    /// `2ᵏ m`.
    fn split(self) -> [Self; 2];

    /// `1 / k` at place `k`, up to one more than [`SINGLE_ORDER_LIMIT`].
    fn reciprocals() -> &'static [Self; SINGLE_ORDER_LIMIT + 2];
}

/// The methods that have the same text in both precisions. The tables end at the degree `$limit`.
macro_rules! shared_methods {
    ($real:ident, $limit:ident) => {
        #[inline(always)]
        fn degree(degree: usize) -> &'static Degree<Self> {
            static TABLES: [OnceLock<Degree<$real>>; $limit + 1] = [const { OnceLock::new() }; _];
            TABLES[degree].get_or_init(|| Degree::new(degree))
        }

        #[inline(always)]
        fn couplings(order: usize) -> &'static [Self] {
            static TABLES: [OnceLock<Vec<$real>>; $limit + 1] = [const { OnceLock::new() }; _];
            TABLES[order].get_or_init(|| couplings(order, $limit))
        }

        #[inline(always)]
        fn swaps() -> &'static [Swaps<Self>; 6] {
            static SWAPS: OnceLock<[Swaps<$real>; 6]> = OnceLock::new();
            SWAPS.get_or_init(scaled_swaps)
        }

        #[inline(always)]
        fn to_exponent(self) -> Self {
            Self::from_bits(self.to_bits() << <Self as Real>::DIGITS)
        }

        #[inline(always)]
        fn split(self) -> [Self; 2] {
            let digits = <Self as Real>::DIGITS;
            let low = std::$real::consts::FRAC_1_SQRT_2.to_bits();
            let bits = self.to_bits() + (Self::to_bits(1.0) - low);
            // The lowest bit of this number has the value 1, so its low bits can hold an integer.
            let whole = (1_u64 << digits) as Self;
            let exponent = Self::from_bits(whole.to_bits() | bits >> digits);
            let significand = Self::from_bits((bits & ((1 << digits) - 1)) + low);
            [exponent - (whole + Self::BIAS as Self), significand]
        }

        #[inline(always)]
        fn reciprocals() -> &'static [Self; SINGLE_ORDER_LIMIT + 2] {
            &const {
                let (mut table, mut k) = ([0.0; SINGLE_ORDER_LIMIT + 2], 1);
                while k < table.len() {
                    table[k] = 1.0 / k as Self;
                    k += 1;
                }
                table
            }
        }
    };
}

impl Real for f32 {
    shared_methods!(f32, SINGLE_ORDER_LIMIT);

    const LAMBDA: f64 = 16.0;
    const AXIAL: f64 = 1e-16;
    const TINY: f64 = 1e-30;
    const DIGITS: u32 = 23;
    const BIAS: u32 = 127;
    const EXPONENTIAL_TERMS: usize = 8;
    const LEAST_EXPONENT: f64 = -45.0;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value as f32
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }

    fn floor(total_order: usize) -> f64 {
        1e-9 / (1_u64 << total_order.min(63)) as f64
    }
}

impl Real for f64 {
    shared_methods!(f64, DEGREE_LIMIT);

    const LAMBDA: f64 = 128.0;
    const AXIAL: f64 = 1e-36;
    const TINY: f64 = 1e-260;
    const DIGITS: u32 = 52;
    const BIAS: u32 = 1023;
    const EXPONENTIAL_TERMS: usize = 13;
    const LEAST_EXPONENT: f64 = -400.0;

    #[inline(always)]
    fn narrow(value: f64) -> Self {
        value
    }

    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }

    fn floor(_: usize) -> f64 {
        1e-190
    }
}
