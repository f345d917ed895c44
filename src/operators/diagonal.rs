//! Operators that multiply each degree on each sphere by a number.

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

impl LinearOperator for Diagonal {
    fn dimension(&self) -> usize {
        self.space.dimension()
    }

    fn apply(&self, x: &[f64], y: &mut [f64]) -> Result<(), OperatorError> {
        self.space.check(&[x, y])?;
        self.space
            .layout()
            .update(y, |_, k, band| self.factors[band] * x[k]);
        Ok(())
    }
}
