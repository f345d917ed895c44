//! Vector arithmetic in either precision, as the translations need it.
//!
//! A *lane* is one position in a vector. The kernels are generic over `Lanes`, so one text serves
//! `f32`, `f64` and every instruction set.

use super::tables::Real;
use crate::simd::{Tile, Transpose};
use bytemuck::Pod;

/// What the kernels need beyond `pulp`'s portable operations.
pub(crate) trait Processor: Transpose {
    /// Whether unrolled kernels repay their build time.
    const UNROLL: bool = true;

    /// Starts to bring the memory of `value` into the cache.
    #[inline(always)]
    fn prefetch<T>(self, _value: &T) {}

    #[inline(always)]
    fn inverse_root_f32s(self, x: Self::f32s) -> Self::f32s {
        self.div_f32s(self.splat_f32s(1.0), self.sqrt_f32s(x))
    }

    #[inline(always)]
    fn inverse_root_f64s(self, x: Self::f64s) -> Self::f64s {
        self.div_f64s(self.splat_f64s(1.0), self.sqrt_f64s(x))
    }
}

impl Processor for pulp::Scalar {
    const UNROLL: bool = false;
}

#[cfg(target_arch = "aarch64")]
impl Processor for pulp::aarch64::Neon {}

#[cfg(target_arch = "x86_64")]
impl Processor for pulp::x86::V3 {
    #[inline(always)]
    fn prefetch<T>(self, value: &T) {
        self.sse
            ._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(std::ptr::from_ref(value).cast());
    }
}

/// Division is slow in AVX-512, so inverse roots refine the processor's 14-bit estimate instead.
#[cfg(target_arch = "x86_64")]
impl Processor for pulp::x86::V4 {
    #[inline(always)]
    fn prefetch<T>(self, value: &T) {
        pulp::x86::V3::prefetch(*self, value);
    }

    #[inline(always)]
    fn inverse_root_f32s(self, x: Self::f32s) -> Self::f32s {
        let estimate = bytemuck::cast(self.avx512f._mm512_rsqrt14_ps(bytemuck::cast(x)));
        newton(Single(self), x, estimate)
    }

    #[inline(always)]
    fn inverse_root_f64s(self, x: Self::f64s) -> Self::f64s {
        let estimate = bytemuck::cast(self.avx512f._mm512_rsqrt14_pd(bytemuck::cast(x)));
        newton(Double(self), x, newton(Double(self), x, estimate))
    }
}

/// One Newton step from `y` towards `1 / √x`: `y + y (1 − x y²) / 2`.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
fn newton<N: Lanes>(n: N, x: N::Vector, y: N::Vector) -> N::Vector {
    let defect = n.mul_sub_from(n.mul(x, y), y, n.constant(1.0));
    n.mul_add(n.mul(y, n.constant(0.5)), defect, y)
}

/// `1 / k!`, the coefficients of the exponential's series.
const INVERSE_FACTORIALS: [f64; f64::EXPONENTIAL_TERMS] = {
    let (mut table, mut k) = ([1.0; _], 1);
    while k < table.len() {
        table[k] = table[k - 1] / k as f64;
        k += 1;
    }
    table
};

/// Vectors of one precision on one processor.
pub(crate) trait Lanes: Copy + Send + Sync {
    type Real: Real;
    type Vector: Pod + Send + Sync;
    /// The number of lanes in a vector.
    const WIDTH: usize = size_of::<Self::Vector>() / size_of::<Self::Real>();
    /// Whether to use the unrolled kernels on this processor.
    const UNROLL: bool;

    /// Runs `body`, in a function of its own, with the processor's instructions enabled.
    fn enter(self, body: impl FnOnce());
    /// Starts to bring `value` into the cache, for memory that is visited out of order.
    fn prefetch<T>(self, value: &T);
    fn splat(self, value: Self::Real) -> Self::Vector;
    /// Loads the start of `values`, padded with zeros if they do not fill a vector.
    fn load(self, values: &[Self::Real]) -> Self::Vector;
    /// Stores `vector` at the start of `values`, and drops the lanes that do not fit.
    fn store(self, values: &mut [Self::Real], vector: Self::Vector);
    /// Transposes the square matrix that the first `WIDTH` vectors of `tile` form.
    fn transpose(self, tile: &mut Tile<Self::Vector>);
    fn add(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn sub(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn mul(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    fn div(self, a: Self::Vector, b: Self::Vector) -> Self::Vector;
    /// `c + a b`.
    fn mul_add(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// `c − a b`.
    fn mul_sub_from(self, a: Self::Vector, b: Self::Vector, c: Self::Vector) -> Self::Vector;
    /// `1 / √a`.
    fn inverse_root(self, a: Self::Vector) -> Self::Vector;
    fn abs(self, a: Self::Vector) -> Self::Vector;
    /// `yes` in the lanes where `a > b`, and `no` in the others.
    fn if_above(
        self,
        a: Self::Vector,
        b: Self::Vector,
        yes: Self::Vector,
        no: Self::Vector,
    ) -> Self::Vector;

    #[inline(always)]
    fn constant(self, value: f64) -> Self::Vector {
        self.splat(Self::Real::narrow(value))
    }

    /// [`Self::prefetch`] for the first cache lines of `values`. Beyond those the processor sees
    /// the pattern by itself.
    #[inline(always)]
    fn prefetch_start(self, values: &[f64]) {
        // The numbers in a cache line, and in the eight lines of an expansion of degree 7.
        const LINE: usize = 64 / size_of::<f64>();
        const START: usize = 8 * LINE;
        let mut rest = &values[..values.len().min(START)];
        while let Some(value) = rest.last() {
            self.prefetch(value);
            rest = &rest[..rest.len().saturating_sub(LINE)];
        }
        values
            .first()
            .into_iter()
            .for_each(|value| self.prefetch(value));
    }

    /// Returns `a`, or zero where `|a|` is not above `floor`. The absolute value is needed because
    /// the amplitude of an image in a wall can be negative.
    #[inline(always)]
    fn flush(self, a: Self::Vector, floor: Self::Vector) -> Self::Vector {
        self.if_above(self.abs(a), floor, a, self.constant(0.0))
    }

    #[inline(always)]
    fn min(self, a: Self::Vector, b: Self::Vector) -> Self::Vector {
        self.if_above(a, b, b, a)
    }

    /// `eˣ` for `x` up to 80, as `2ᵏ eʳ` with a small `r`. It is zero for `x` at or below
    /// `Real::LEAST_EXPONENT`.
    #[inline(always)]
    fn exp(self, x: Self::Vector) -> Self::Vector {
        // `ln 2` in two parts, the first of which has few digits.
        const HIGH: f64 = 0.693_359_375;
        const LOW: f64 = -2.121_944_400_546_905_8e-4;
        // Adding this rounds to an integer, and leaves that integer plus the exponent's bias in the
        // lowest bits.
        let rounder = 1.5 * (1_u64 << Self::Real::DIGITS) as f64 + f64::from(Self::Real::BIAS);
        let mut power = [self.mul_add(
            x,
            self.constant(std::f64::consts::LOG2_E),
            self.constant(rounder),
        )];
        let k = self.add(power[0], self.constant(-rounder));
        let r = self.mul_sub_from(
            k,
            self.constant(LOW),
            self.mul_sub_from(k, self.constant(HIGH), x),
        );
        let mut sum = self.constant(0.0);
        for &term in INVERSE_FACTORIALS[..Self::Real::EXPONENTIAL_TERMS]
            .iter()
            .rev()
        {
            sum = self.mul_add(sum, r, self.constant(term));
        }
        for lane in bytemuck::cast_slice_mut::<_, Self::Real>(&mut power) {
            *lane = lane.to_exponent();
        }
        self.if_above(
            x,
            self.constant(Self::Real::LEAST_EXPONENT),
            self.mul(sum, power[0]),
            self.constant(0.0),
        )
    }

    /// `ln x` for a positive, normal `x = 2ᵏ m`, from the series of `ln m` in `(m − 1) / (m + 1)`.
    #[inline(always)]
    fn ln(self, x: Self::Vector) -> Self::Vector {
        let (mut parts, one) = ([x; 2], self.constant(1.0));
        let (exponents, significands) =
            bytemuck::cast_slice_mut::<_, Self::Real>(&mut parts).split_at_mut(Self::WIDTH);
        for (exponent, significand) in exponents.iter_mut().zip(significands) {
            [*exponent, *significand] = significand.split();
        }
        let ratio = self.div(self.sub(parts[1], one), self.add(parts[1], one));
        let (square, mut sum) = (self.mul(ratio, ratio), self.constant(0.0));
        // The square is at most 0.03, so each term gains five bits.
        for k in (0..Self::Real::DIGITS / 5 + 1).rev() {
            sum = self.mul_add(sum, square, self.constant(2.0 / f64::from(2 * k + 1)));
        }
        self.mul_add(
            parts[0],
            self.constant(std::f64::consts::LN_2),
            self.mul(sum, ratio),
        )
    }

    /// Overwrites the lane `lane % WIDTH` of a vector.
    #[inline(always)]
    fn set(self, vector: &mut Self::Vector, lane: usize, value: f64) {
        bytemuck::cast_slice_mut(std::slice::from_mut(vector))[lane % Self::WIDTH] =
            Self::Real::narrow(value);
    }

    /// The vector of `value(lane)`.
    #[inline(always)]
    fn build(self, value: impl Fn(usize) -> f64) -> Self::Vector {
        let mut vector = [self.constant(0.0)];
        let lanes: &mut [Self::Real] = bytemuck::cast_slice_mut(&mut vector);
        for (lane, entry) in lanes.iter_mut().enumerate() {
            *entry = Self::Real::narrow(value(lane));
        }
        vector[0]
    }
}

/// Defines the `Lanes` of one precision, from the names of its operations in `pulp` and
/// `Processor`.
macro_rules! precision {
    ($name:ident, $real:ty, $vector:ident: $splat:ident, $mul:ident, $mul_add:ident, $mul_sub_from:ident,
     $inverse_root:ident, $greater:ident, $select:ident, $add:ident, $load:ident, $store:ident,
     $transpose:ident, $abs:ident, $sub:ident, $div:ident) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $name<S>(pub(crate) S);

        impl<S: Processor> Lanes for $name<S> {
            type Real = $real;
            type Vector = S::$vector;
            const UNROLL: bool = S::UNROLL;

            #[inline(never)]
            fn enter(self, body: impl FnOnce()) {
                self.0.vectorize(body);
            }
            #[inline(always)]
            fn prefetch<T>(self, value: &T) {
                self.0.prefetch(value);
            }
            #[inline(always)]
            fn splat(self, value: $real) -> S::$vector {
                self.0.$splat(value)
            }
            #[inline(always)]
            fn load(self, values: &[$real]) -> S::$vector {
                match values.get(..Self::WIDTH) {
                    Some(full) => bytemuck::pod_read_unaligned(bytemuck::cast_slice(full)),
                    None => self.0.$load(values),
                }
            }
            #[inline(always)]
            fn store(self, values: &mut [$real], vector: S::$vector) {
                match values.get_mut(..Self::WIDTH) {
                    Some(full) => full.copy_from_slice(bytemuck::cast_slice(&[vector])),
                    None => self.0.$store(values, vector),
                }
            }
            #[inline(always)]
            fn transpose(self, tile: &mut Tile<S::$vector>) {
                self.0.$transpose(tile);
            }
            #[inline(always)]
            fn add(self, a: S::$vector, b: S::$vector) -> S::$vector {
                self.0.$add(a, b)
            }
            #[inline(always)]
            fn sub(self, a: S::$vector, b: S::$vector) -> S::$vector {
                self.0.$sub(a, b)
            }
            #[inline(always)]
            fn div(self, a: S::$vector, b: S::$vector) -> S::$vector {
                self.0.$div(a, b)
            }
            #[inline(always)]
            fn mul(self, a: S::$vector, b: S::$vector) -> S::$vector {
                self.0.$mul(a, b)
            }
            #[inline(always)]
            fn mul_add(self, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                self.0.$mul_add(a, b, c)
            }
            #[inline(always)]
            fn mul_sub_from(self, a: S::$vector, b: S::$vector, c: S::$vector) -> S::$vector {
                self.0.$mul_sub_from(a, b, c)
            }
            #[inline(always)]
            fn inverse_root(self, a: S::$vector) -> S::$vector {
                self.0.$inverse_root(a)
            }
            #[inline(always)]
            fn abs(self, a: S::$vector) -> S::$vector {
                self.0.$abs(a)
            }
            #[inline(always)]
            fn if_above(
                self,
                a: S::$vector,
                b: S::$vector,
                yes: S::$vector,
                no: S::$vector,
            ) -> S::$vector {
                self.0.$select(self.0.$greater(a, b), yes, no)
            }
        }
    };
}

precision!(Single, f32, f32s: splat_f32s, mul_f32s, mul_add_e_f32s, negate_mul_add_e_f32s,
    inverse_root_f32s, greater_than_f32s, select_f32s, add_f32s, partial_load_f32s, partial_store_f32s,
    transpose_f32s, abs_f32s, sub_f32s, div_f32s);
precision!(Double, f64, f64s: splat_f64s, mul_f64s, mul_add_e_f64s, negate_mul_add_e_f64s,
    inverse_root_f64s, greater_than_f64s, select_f64s, add_f64s, partial_load_f64s, partial_store_f64s,
    transpose_f64s, abs_f64s, sub_f64s, div_f64s);
