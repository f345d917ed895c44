//! Converts internal values to the user's units and arrays.

use super::Error;
use crate::solve::State;
use crate::vec3::Vec3;
use ndarray::{Array2, ArrayView, Dimension, IntoDimension, ShapeBuilder};

/// The `vectors` times `factor`, as the rows of an array.
pub(super) fn rows(vectors: &[Vec3], factor: f64) -> Array2<f64> {
    // Adding zero turns −0 into 0.
    Array2::from_shape_fn((vectors.len(), 3), |(i, axis)| {
        vectors[i][axis] * factor + 0.0
    })
}

/// Unwraps `outcome`. On an error, it logs the error and returns an array of NaN with this `shape`.
pub(super) fn or_nan<'a, D: Dimension>(
    outcome: Result<ArrayView<'a, f64, D>, Error>,
    shape: impl IntoDimension<Dim = D>,
) -> ArrayView<'a, f64, D> {
    outcome.unwrap_or_else(|error| {
        log::error!("the evaluator failed after the solve, so this result is NaN: {error}");
        let shape = shape.into_dimension();
        let strides = D::zeros(shape.ndim());
        ArrayView::from_shape(shape.strides(strides), &[f64::NAN])
            .expect("strides of zero need one number")
    })
}

impl State {
    /// The internal unit of force, expressed in the user's units.
    pub(super) fn force_unit(&self) -> f64 {
        let potential = self.potential_unit();
        potential * (potential / self.problem().model().coupling())
    }

    /// The internal unit of dipole moment, expressed in the user's units.
    pub(super) fn dipole_unit(&self) -> f64 {
        let problem = self.problem();
        self.potential_unit() * problem.length() / problem.model().units.coulomb_constant()
            * problem.length()
    }

    /// The internal unit of free charge, expressed in the user's units.
    pub(super) fn charge_unit(&self) -> f64 {
        self.potential_unit() * self.problem().length() / self.problem().model().coupling()
    }
}
