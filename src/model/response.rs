//! How one body responds to an imposed potential, at each degree `ℓ` of the spherical harmonics.
//!
//! Inside the crate a charge is kept as its multipole `c`, which is the potential that it makes on
//! its own sphere. An imposed potential `b` induces `c = −g b`, with the *response*
//!
//! ```text
//! g = (A − H) / (A + F),        A = ℓ κ_ℓ / κ₀ + 4πk C r / κ₀
//! ```
//!
//! `H` and `−F` are the logarithmic slopes at the surface of the medium's regular and decaying
//! solutions. Without an electrolyte ("salt" in the code) they are `ℓ` and `−(ℓ + 1)`. `C` is the
//! charge regulation, `r` the radius, `k` the Coulomb constant and `κ₀` the medium's permittivity.
//! `κ_ℓ` is the sphere's permittivity, or with cores its apparent permittivity at degree `ℓ`.

pub(crate) use super::layers::plain;
use super::layers::{CONDUCTING, Layers};
use crate::harmonics::bessel;
use std::f64::consts::PI;
use std::sync::Arc;

/// A layer below the surface: its radius over the sphere's, and its `κ / κ₀`.
pub(crate) type Core = (f64, f64);

/// All that `g` depends on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Response {
    /// `κ / κ₀` at the surface; `None` for a point charge, which does not polarise.
    pub(crate) ratio: Option<f64>,
    /// The dimensionless charge regulation `4πk C r / κ₀`.
    pub(crate) regulation: f64,
    /// The radius over the Debye length.
    pub(crate) salt: f64,
    /// The cores, from the outermost inwards.
    pub(crate) cores: Option<Arc<[Core]>>,
}

impl Response {
    fn cores(&self) -> &[Core] {
        self.cores.as_deref().unwrap_or(&[])
    }

    /// Whether there is no regulation, electrolyte or core, so that [`plain`] gives `g`.
    #[inline]
    pub(crate) fn is_plain(&self) -> bool {
        self.regulation == 0.0 && self.salt == 0.0 && self.cores.is_none()
    }

    /// Whether `g` vanishes at every degree.
    pub(crate) fn is_inert(&self) -> bool {
        self.ratio
            .is_none_or(|ratio| ratio == 1.0 && self.is_plain())
    }

    /// A hashable key that is equal for equal responses.
    pub(crate) fn key(&self) -> ([u64; 3], Vec<u64>) {
        (
            [self.ratio.unwrap_or(-1.0), self.regulation, self.salt].map(f64::to_bits),
            self.cores()
                .iter()
                .flat_map(|core| [core.0, core.1].map(f64::to_bits))
                .collect(),
        )
    }

    fn layers(&self) -> Layers<'_, f64> {
        Layers {
            ratio: self.ratio.unwrap_or(1.0),
            cores: self.cores(),
        }
    }

    /// `A − ℓ`, given the [`bessel::ratios`] at the surface, which are `H − ℓ` and `F + ℓ`. A point
    /// charge has `A = H`, so that its `g` is zero.
    #[inline]
    fn excess(&self, l: f64, [regular, _]: [f64; 2]) -> f64 {
        match self.ratio {
            None => regular,
            Some(_) if l == 0.0 => self.regulation,
            Some(ratio) if self.cores.is_none() => l * (ratio - 1.0) + self.regulation,
            Some(_) => l * (self.layers().apparent(l) - 1.0) + self.regulation,
        }
    }

    /// `g`, given the [`bessel::ratios`] at the surface.
    #[inline]
    pub(crate) fn given(&self, l: f64, ratios: [f64; 2]) -> f64 {
        match self.excess(l, ratios) {
            CONDUCTING.. => 1.0,
            excess => (excess - ratios[0]) / (excess + ratios[1]),
        }
    }

    /// `g` at the degree `l`. The degree need not be whole, except in an electrolyte below
    /// [`bessel::UNIFORM`].
    pub(crate) fn at(&self, l: f64) -> f64 {
        self.given(l, bessel::ratios(l, self.salt))
    }

    /// `(2ℓ + 1) / (A + F)`: the multipole of a free charge, over what it would be in the medium
    /// with no sphere and no electrolyte.
    #[inline]
    pub(crate) fn screening(&self, degree: usize, ratios: [f64; 2]) -> f64 {
        (2 * degree + 1) as f64 / (self.excess(degree as f64, ratios) + ratios[1])
    }

    /// An estimate of the greatest `|g|` over all degrees. For a plain sphere it is
    /// `β = |κ − κ₀| / (κ + κ₀)`.
    pub(crate) fn contrast(&self) -> f64 {
        let limit = self
            .ratio
            .map_or(0.0, |ratio| (1.0 - 2.0 / (ratio + 1.0)).abs());
        let degrees: &[f64] = match self.cores {
            _ if self.is_plain() => &[],
            None => &[0.0],
            // Degree `ℓ` senses the layers within about `1 / ℓ` radii of the surface.
            Some(_) => &[0.0, 1.0, 4.0, 16.0, 64.0],
        };
        degrees
            .iter()
            .fold(limit, |most, &l| most.max(self.at(l).abs()))
    }

    /// Whether `g` may be positive at some degree, and whether it may be negative.
    pub(crate) fn signs(&self) -> [bool; 2] {
        let ratios = || self.cores().iter().map(|core| core.1).chain(self.ratio);
        [
            self.regulation > 0.0 || ratios().any(|ratio| ratio > 1.0),
            (self.salt > 0.0 && self.at(0.0) < 0.0) || ratios().any(|ratio| ratio < 1.0),
        ]
    }

    /// See [`Layers::interior`].
    pub(crate) fn interior(&self, degree: usize, depth: f64) -> [f64; 2] {
        self.layers().interior(degree, depth)
    }
}

/// `μ = r (2ℓ + 1) / 4π`, so that without an electrolyte a charge `c` in a potential `b` has the
/// energy `Σ μ c b`. [`Surface::pairing`](super::Surface::pairing) is the weight in any medium.
#[inline]
pub(crate) fn pairing(radius: f64, degree: usize) -> f64 {
    radius * (2 * degree + 1) as f64 / (4.0 * PI)
}

/// The weight of `c²` in the square of the dual norm of the paper (see `docs/method.md`),
/// `r (2ℓ + 1)² / ℓ`. Degree 0 is given the dimension of the others, so that no unit of length
/// changes a ratio of norms.
#[inline]
pub(crate) fn norm_weight(radius: f64, degree: usize) -> f64 {
    radius * ((2 * degree + 1) * (2 * degree + 1)) as f64 / degree.max(1) as f64
}
