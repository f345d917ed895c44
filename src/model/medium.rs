//! The weights that turn a charge and a potential into an energy or a force, at the surface of each
//! site (a sphere or a point charge). In an electrolyte ("salt" in the code) they depend on the
//! site's radius over the Debye length.
//!
//! A charge with the multipoles `c`, in a potential with the coefficients `b`, has the energy
//! `Σ μ c b`. Here `μ = r (H + F) / 4π`, with the radius `r` and the logarithmic slopes `H` and
//! `−F` of the medium's regular and decaying solutions at the surface (see `response.rs`). The
//! force is `−Σ μ c·∇b`. Without an electrolyte the gradient lowers the degree by one; with one it
//! also raises it.

use crate::harmonics::{Layout, band, band_square, bessel, degree_of, derivative};
use crate::parallel;
use crate::vec3::{self, Vec3};
use std::f64::consts::PI;

/// The [`bessel::ratios`] of each site, up to one degree above the site's own. It is empty without
/// an electrolyte.
#[derive(Debug, Default)]
pub(crate) struct MediumResponse {
    ratios: Vec<[f64; 2]>,
    /// Where each site begins in `ratios`, and then the length of `ratios`.
    starts: Vec<usize>,
}

impl MediumResponse {
    /// Tabulates the ratios for the sites of `layout`. `salt(site)` is the site's radius over the
    /// Debye length.
    pub(crate) fn salty(layout: &Layout, salt: impl Fn(usize) -> f64 + Sync) -> Self {
        let tables = parallel::map(layout.spheres(), 256, |site| {
            bessel::table(layout.degree(site) + 1, salt(site))
        });
        let starts = (0..layout.spheres()).map(|site| layout.bands(site).start + site);
        Self {
            starts: starts
                .chain([layout.band_count() + layout.spheres()])
                .collect(),
            ratios: tables.concat(),
        }
    }

    pub(crate) fn is_salty(&self) -> bool {
        !self.starts.is_empty()
    }

    #[inline]
    pub(crate) fn at(&self, site: usize) -> Surface<'_> {
        Surface(
            self.starts
                .get(site..site + 2)
                .map_or(&[], |ends| &self.ratios[ends[0]..ends[1]]),
        )
    }
}

/// The medium at one site: that site's part of the table of ratios, by degree.
#[derive(Clone, Copy)]
pub(crate) struct Surface<'a>(&'a [[f64; 2]]);

impl Surface<'_> {
    #[inline]
    pub(crate) fn is_salty(self) -> bool {
        !self.0.is_empty()
    }

    /// `H − ℓ` and `F + ℓ`.
    #[inline]
    pub(crate) fn ratios(self, degree: usize) -> [f64; 2] {
        self.0
            .get(degree)
            .copied()
            .unwrap_or([0.0, (2 * degree + 1) as f64])
    }

    /// The weight `μ` of `c b` in the energy.
    #[inline]
    pub(crate) fn pairing(self, radius: f64, degree: usize) -> f64 {
        let [regular, decaying] = self.ratios(degree);
        radius * (regular + decaying) * (0.25 / PI)
    }

    /// The weight of `c_ℓ · ∇b_(ℓ+1)` in the force, for harmonic polynomials.
    #[inline]
    fn lowering(self, degree: usize) -> f64 {
        let salt = self
            .0
            .get(degree + 1)
            .map_or(1.0, |next| 1.0 / bessel::regular_step(degree, next[0]));
        self.pairing(1.0, degree) * salt
    }

    /// The weight of `b_ℓ · ∇c_(ℓ+1)` in the force, which arises only in an electrolyte.
    fn raising(self, degree: usize) -> f64 {
        self.pairing(1.0, degree + 1) * self.0[degree][0] / (2 * degree + 3) as f64
    }

    /// The force of the potential `b` on the charge `c`, from the degrees that they have.
    pub(crate) fn force(self, c: &[f64], b: &[f64]) -> Vec3 {
        let force = derivative::gradient(c, b, |l| -self.lowering(l));
        match self.is_salty() {
            true => vec3::add(force, derivative::gradient(b, c, |l| -self.raising(l))),
            false => force,
        }
    }

    /// The further force on `c` from `top`, the coefficients of the potential one degree above the
    /// highest of `c`.
    pub(crate) fn top_force(self, c: &[f64], top: &[f64]) -> Vec3 {
        let degree = degree_of(c.len());
        vec3::scale(
            derivative::gradient_band(&c[band(degree)], top),
            -self.lowering(degree),
        )
    }

    /// The typical force on `c` from a potential of degree `n` and unit size.
    #[inline]
    pub(crate) fn force_weight(self, c: &[f64], n: usize) -> f64 {
        let mut square = n.checked_sub(1).map_or(0.0, |l| {
            self.lowering(l).powi(2) * band_square(c, l) * n as f64
        });
        if self.is_salty() && band(n + 1).end <= c.len() {
            square += self.raising(n).powi(2) * band_square(c, n + 1) * (n + 1) as f64;
        }
        square.sqrt()
    }
}
