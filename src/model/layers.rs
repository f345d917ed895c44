//! A sphere of concentric layers, with real or complex permittivities.
//!
//! Seen from outside, a layered sphere responds at each degree `ℓ` like a homogeneous one with an
//! *apparent* permittivity. That permittivity is found from the innermost core outwards, one shell
//! at a time. `κ / κ₀` is a permittivity over the medium's, and the response `g` is defined in
//! `response.rs`.

use num_complex::ComplexFloat;

/// A sphere whose `κ / κ₀` is above this is treated as a conductor. The exact value does not
/// matter: `g` is 1 to within rounding far below it, and a product with the degree overflows only
/// far above it.
pub(super) const CONDUCTING: f64 = 1e200;

/// A real or a complex number.
pub(crate) trait Scalar: ComplexFloat<Real = f64> + From<f64> {}

impl<T: ComplexFloat<Real = f64> + From<f64>> Scalar for T {}

fn real<T: Scalar>(value: f64) -> T {
    value.into()
}

/// The response `g` of a homogeneous sphere without electrolyte or charge regulation. `ratio` is
/// `κ / κ₀`, which is infinite for a conductor.
#[inline]
pub(crate) fn plain<T: Scalar>(ratio: T, l: f64) -> T {
    match l {
        0.0 => T::zero(),
        _ if ratio.l1_norm() > CONDUCTING => T::one(),
        _ => real::<T>(l) * (ratio - T::one()) / (real::<T>(l) * ratio + real(l) + T::one()),
    }
}

/// The permittivities and the relative radii of the layers of one sphere.
#[derive(Clone, Copy)]
pub(crate) struct Layers<'a, T> {
    /// `κ / κ₀` at the surface.
    pub(crate) ratio: T,
    /// For each core, from the outermost inwards: its radius over the sphere's, and its `κ / κ₀`.
    pub(crate) cores: &'a [(f64, T)],
}

impl<T: Scalar> Layers<'_, T> {
    /// The apparent `κ / κ₀`. It calls `visit(radii, g)` for each shell from the innermost out,
    /// with the shell's inner and outer radius over the sphere's, and the response that everything
    /// inside the shell has in the shell's material. At degree 0 it visits none.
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

    /// The factor by which the layers change the interior potential of degree `ℓ`, and its
    /// derivative with respect to `ξ`. Here `ξ = depth ≤ 1` is the distance from the centre in
    /// radii, and the factor is the potential there over `ξ^ℓ` times the potential at the surface.
    /// On an interface, both values are those just outside it.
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
