//! Operators that multiply each degree `ℓ` on each sphere, of radius `r`, by a number. Any operator
//! on one sphere that commutes with rotations has this form.

use super::Space;
use crate::krylov::{LinearOperator, OperatorError};

/// An operator that scales each sphere and degree, such as [`Space::dirichlet_to_neumann`].
#[derive(Clone, Debug)]
pub struct Diagonal {
    space: Space,
    factors: Vec<f64>,
}

impl Diagonal {
    /// The operator that multiplies by `factor(sphere, degree)`.
    pub fn new(space: &Space, factor: impl Fn(usize, usize) -> f64 + Sync) -> Self {
        Self {
            space: space.clone(),
            factors: space.layout().tabulate(factor),
        }
    }
}

impl Space {
    /// The map from a potential on a sphere to its normal derivative inside: `ℓ / r`.
    pub fn dirichlet_to_neumann(&self) -> Diagonal {
        Diagonal::new(self, |sphere, l| l as f64 / self.radius(sphere))
    }

    /// The mass matrix `r²`, which turns coefficients into surface integrals.
    pub fn mass(&self) -> Diagonal {
        Diagonal::new(self, |sphere, _| self.radius(sphere).powi(2))
    }

    /// Each sphere's own block of the single-layer operator: `r / (2ℓ + 1)`.
    pub fn self_potential(&self) -> Diagonal {
        Diagonal::new(self, |sphere, l| self.own_block(sphere, l))
    }
}

impl LinearOperator for Diagonal {
    fn dimension(&self) -> usize {
        self.space.dimension()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
        self.space.check(&[x, y])?;
        self.space
            .layout()
            .update(y, x, |_, x, band| self.factors[band] * x);
        Ok(())
    }
}
