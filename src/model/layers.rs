//! A sphere of concentric layers, with real or complex permittivities.
//!
//! Seen from outside, degree `ℓ` of a layered sphere is that of a plain one with an *apparent* permittivity. That follows from
//! the innermost core outwards, one shell at a time.

use num_complex::ComplexFloat;

/// Above this `κ / κ₀` a sphere conducts.
pub(super) const CONDUCTING: f64 = 1e200;

/// A real or a complex number.
pub(crate) trait Scalar: ComplexFloat<Real = f64> + From<f64> {}

impl<T: ComplexFloat<Real = f64> + From<f64>> Scalar for T {}

fn real<T: Scalar>(value: f64) -> T {
    value.into()
}

/// The response `g` of a plain sphere without salt, from `ratio = κ / κ₀`, which is infinite for a conductor.
#[inline]
pub(crate) fn plain<T: Scalar>(ratio: T, l: f64) -> T {
    match l {
        0.0 => T::zero(),
        _ if ratio.l1_norm() > CONDUCTING => T::one(),
        _ => real::<T>(l) * (ratio - T::one()) / (real::<T>(l) * ratio + real(l) + T::one()),
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Layers<'a, T> {
    /// `κ / κ₀` at the surface.
    pub(crate) ratio: T,
    /// From the outermost in: the radius over the sphere's, and `κ / κ₀`.
    pub(crate) cores: &'a [(f64, T)],
}

impl<T: Scalar> Layers<'_, T> {
    /// The apparent `κ / κ₀`. It calls `visit(radii, g)` for each shell from the innermost out, with the response of what it holds.
    fn through_shells(&self, l: f64, mut visit: impl FnMut([f64; 2], T)) -> T {
        let (cores, surface) = (self.cores, (1.0, self.ratio));
        let mut seen = cores.last().unwrap_or(&surface).1;
        for (k, &(inner, _)) in cores.iter().enumerate().rev().filter(|_| l > 0.0) {
            let (outer, shell) = k.checked_sub(1).map_or(surface, |above| cores[above]);
            let g = plain(
                if seen.is_infinite() {
                    seen
                } else {
                    seen / shell
                },
                l,
            );
            visit([inner, outer], g);
            let reflected = g * real((inner / outer).powf(2.0 * l + 1.0));
            seen =
                shell * (T::one() + reflected * real(l + 1.0) / real(l)) / (T::one() - reflected);
        }
        seen
    }

    /// The apparent `κ / κ₀` at a degree that need not be whole.
    pub(crate) fn apparent(&self, l: f64) -> T {
        self.through_shells(l, |_, _| ())
    }

    /// The potential of degree `ℓ` at `ξ ≤ 1` radii from the centre, over `ξ^ℓ` times that at the surface; and its
    /// derivative by `ξ`. On an interface they are those just outside.
    pub(crate) fn interior(&self, degree: usize, depth: f64) -> [T; 2] {
        let (power, mut value, mut slope) = ((2 * degree + 1) as f64, T::one(), T::zero());
        self.through_shells(degree as f64, |[inner, outer], g| {
            let reflected = |radius: f64| g * real((inner / radius).powf(power));
            let scale = T::one() - reflected(outer);
            if depth < inner {
                [value, slope] = [value, slope].map(|own| own * ((T::one() - g) / scale));
            } else if depth < outer || outer == 1.0 {
                value = (T::one() - reflected(depth)) / scale;
                slope = real::<T>(power) * reflected(depth) / real(depth) / scale;
            }
        });
        [value, slope]
    }
}
