//! Compares the induced charges `ν` of two solutions, in the dual norm in which the paper by
//! Bramas, Hassan and Stamm measures errors.

use super::{Error, Solution};
use crate::model::Item;
use crate::operators::dual_weight as dual;

impl Solution {
    /// `√Σ weight(r, ℓ) (ν − ν')²` over all spheres and coefficients, where `r` is the sphere's
    /// radius and `ν'` the charge of `other`. Missing degrees, or a missing `other`, count as zero.
    fn difference(&self, other: Option<&Self>, weight: impl Fn(f64, usize) -> f64) -> f64 {
        let mut square = 0.0;
        for (i, sphere) in self.problem().spheres().iter().enumerate() {
            let ours = self.induced_charge(i);
            let theirs = other.map(|other| other.induced_charge(i));
            for k in 0..ours.len().max(theirs.map_or(0, |theirs| theirs.len())) {
                let theirs = theirs.as_ref().and_then(|theirs| theirs.get(k));
                square += weight(sphere.radius, k.isqrt())
                    * (ours.get(k).unwrap_or(&0.0) - theirs.unwrap_or(&0.0)).powi(2);
            }
        }
        square.sqrt()
    }

    fn check_comparable(&self, other: &Self) -> Result<(), Error> {
        let radii = |solution: &Self| {
            solution
                .problem()
                .spheres()
                .iter()
                .map(|sphere| sphere.radius)
                .collect::<Vec<_>>()
        };
        Ok(Item::Problem.refuse(
            radii(self) != radii(other),
            "differs from the one that it is compared with in its radii or number of spheres",
        )?)
    }

    /// The dual norm `√Σ w ν_ℓm²` of the induced charge `ν`, over all spheres and coefficients. On
    /// a sphere of radius `r`, the weight `w` is `r²` for `ℓ = 0` and `r³/ℓ` otherwise. See
    /// [`Space::dual_norm`](crate::operators::Space::dual_norm).
    pub fn charge_norm(&self) -> f64 {
        self.difference(None, dual)
    }

    /// The dual norm (see `charge_norm`) of the difference between this induced charge and that of
    /// `other`, whose degrees may differ.
    ///
    /// # Errors
    /// [`Error::Conflict`] unless both have the same radii.
    pub fn charge_distance(&self, other: &Self) -> Result<f64, Error> {
        self.check_comparable(other)?;
        Ok(self.difference(Some(other), dual))
    }

    /// The error against `reference`, whose degrees may differ, in the measure that the tolerance
    /// bounds: relative to the polarisation, and the same in any units.
    ///
    /// It is the dual norm (see `charge_norm`) of the difference of the induced charges, with
    /// degree 0 weighted like degree 1. That is divided by the sum of the norms of the reference's
    /// induced charge and of its free charge, both without degree 0.
    ///
    /// # Errors
    /// [`Error::Conflict`] unless both have the same radii.
    pub fn relative_error(&self, reference: &Self) -> Result<f64, Error> {
        self.check_comparable(reference)?;
        let sources = &reference.state.discretisation.forcing;
        let length = reference.problem().length();
        let error = self.difference(Some(reference), |r, l| dual(r, l.max(1)));
        let size = reference.difference(None, |r, l| if l == 0 { 0.0 } else { dual(r, l) });
        Ok(if error == 0.0 {
            0.0
        } else {
            error / (size + sources.uneven_norm * sources.potential * length.sqrt())
        })
    }
}
