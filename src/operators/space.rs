//! The space of functions on the spheres: the layout of their spherical-harmonic coefficients, and
//! the two norms of the paper (Bramas, Hassan and Stamm, arXiv:1911.07258).
//!
//! `λ_ℓm` are the coefficients of a potential and `ν_ℓm` those of a surface charge density, at
//! degree `ℓ` and order `m` on a sphere of radius `r`.

use crate::fmm::{FarFieldError, check_length};
use crate::geometry::Sites;
use crate::harmonics::{Layout, band_square};
use std::sync::Arc;

/// The space of functions on a set of spheres. On each sphere a function is a sum `Σ f_ℓm Y_ℓm` of
/// real spherical harmonics, up to that sphere's degree. Clones share their data.
///
/// "The paper" is Bramas, Hassan and Stamm, arXiv:1911.07258.
#[derive(Clone, Debug)]
pub struct Space {
    sites: Sites,
    layout: Arc<Layout>,
}

impl Space {
    /// The functions on `sites` with the degrees of `layout`.
    ///
    /// # Errors
    /// If the two differ in their number of spheres.
    pub fn new(sites: Sites, layout: Layout) -> Result<Self, FarFieldError> {
        check_length("degrees", sites.len(), layout.spheres())?;
        Ok(Self::of(sites, Arc::new(layout)))
    }

    /// As [`Self::new`], for a layout that is known to fit.
    pub(crate) fn of(sites: Sites, layout: Arc<Layout>) -> Self {
        Self { sites, layout }
    }

    /// The spheres.
    pub fn sites(&self) -> &Sites {
        &self.sites
    }

    /// Where each sphere's coefficients lie in a vector of all coefficients.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    pub(crate) fn shared_layout(&self) -> Arc<Layout> {
        self.layout.clone()
    }

    /// The number of coefficients.
    pub fn dimension(&self) -> usize {
        self.layout.dimension()
    }

    /// The paper's norm of a potential with the coefficients `λ_ℓm`. Its square is the sum of
    /// `r² λ₀₀² + r Σ ℓ λ_ℓm²` over the spheres, where `r` is the radius and `Σ` runs over `ℓ ≥ 1`
    /// and `m`.
    ///
    /// # Errors
    /// If `potential` has the wrong length.
    pub fn norm(&self, potential: &[f64]) -> Result<f64, FarFieldError> {
        self.weighted(potential, |r, l| if l == 0 { r * r } else { r * l as f64 })
    }

    /// The paper's dual norm of a surface charge density with the coefficients `ν_ℓm`. Its square
    /// is the sum of `r² ν₀₀² + r³ Σ ν_ℓm² / ℓ` over the spheres, where `r` is the radius and `Σ`
    /// runs over `ℓ ≥ 1` and `m`.
    ///
    /// # Errors
    /// If `charge` has the wrong length.
    pub fn dual_norm(&self, charge: &[f64]) -> Result<f64, FarFieldError> {
        self.weighted(charge, dual_weight)
    }

    /// The error of the induced charge `found` against `exact`, as the paper's convergence theorems
    /// measure it: `‖found − exact‖ / (‖exact‖ + ‖free_charge‖)` in the dual norm. The two norms in
    /// the denominator leave out degree 0.
    ///
    /// # Errors
    /// If a vector has the wrong length.
    pub fn relative_error(
        &self,
        found: &[f64],
        exact: &[f64],
        free_charge: &[f64],
    ) -> Result<f64, FarFieldError> {
        self.check(&[found, exact])?;
        let difference: Vec<f64> = found.iter().zip(exact).map(|(a, b)| a - b).collect();
        let uneven =
            |charge| self.weighted(charge, |r, l| if l == 0 { 0.0 } else { dual_weight(r, l) });
        let error = self.dual_norm(&difference)?;
        let size = uneven(exact)? + uneven(free_charge)?;
        Ok(if error == 0.0 { 0.0 } else { error / size })
    }

    fn weighted(
        &self,
        vector: &[f64],
        weight: impl Fn(f64, usize) -> f64 + Sync,
    ) -> Result<f64, FarFieldError> {
        self.check(&[vector])?;
        let [square] = self.layout.sum(|sphere| {
            let term = |l| {
                weight(self.radius(sphere), l) * band_square(&vector[self.layout.range(sphere)], l)
            };
            [(0..=self.layout.degree(sphere)).map(term).sum()]
        });
        Ok(square.sqrt())
    }

    #[inline]
    pub(crate) fn radius(&self, sphere: usize) -> f64 {
        self.sites.balls()[sphere].radius
    }

    /// The potential that a unit coefficient of charge makes on its own sphere: `r / (2ℓ + 1)`.
    /// This factor also turns coefficients of charge into multipole coefficients.
    #[inline]
    pub(crate) fn own_block(&self, sphere: usize, degree: usize) -> f64 {
        self.radius(sphere) / (2 * degree + 1) as f64
    }

    pub(super) fn check(&self, vectors: &[&[f64]]) -> Result<(), FarFieldError> {
        vectors
            .iter()
            .try_for_each(|vector| check_length("coefficients", self.dimension(), vector.len()))
    }
}

/// The weight of `ν_ℓm²` in the square of the paper's dual norm.
pub(crate) fn dual_weight(r: f64, l: usize) -> f64 {
    if l == 0 { r * r } else { r.powi(3) / l as f64 }
}
