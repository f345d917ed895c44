//! A free surface charge density that the user gives as a function.

use super::{InputError, Item};
use crate::harmonics::{self, Basis, HarmonicsError, SphericalHarmonics};
use crate::vec3::Vec3;
use std::sync::{Arc, Mutex, PoisonError};

/// The density as a function of the unit vector from the centre, with its cached expansion in
/// spherical harmonics.
pub(crate) struct DensityFunction {
    function: Box<dyn Fn(Vec3) -> f64 + Send + Sync>,
    /// The accuracy and the coefficients of the last expansion. All copies of a sphere and all
    /// steps of a simulation share them.
    known: Mutex<Option<(f64, Arc<[f64]>)>>,
}

impl DensityFunction {
    pub(super) fn new(function: impl Fn(Vec3) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            function: Box::new(function),
            known: Mutex::default(),
        }
    }

    /// Projects the function onto `basis`. Any error names `item`.
    pub(super) fn project(
        &self,
        item: Item,
        basis: SphericalHarmonics,
    ) -> Result<Vec<f64>, InputError> {
        Ok(basis
            .project(&self.function)
            .map_err(|error| about(item, error))?
            .to_vec())
    }

    /// Expands the function in as many coefficients as the `accuracy` needs.
    pub(super) fn expand(&self, item: Item, accuracy: f64) -> Result<Arc<[f64]>, InputError> {
        let known = || self.known.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, expansion)) = known().as_ref().filter(|known| known.0 == accuracy) {
            return Ok(expansion.clone());
        }
        let expansion =
            harmonics::expand(&self.function, accuracy).map_err(|error| about(item, error))?;
        let expansion: Arc<[f64]> = expansion.to_vec().into();
        *known() = Some((accuracy, expansion.clone()));
        Ok(expansion)
    }
}

/// Converts an error of the expansion into one that names the sphere `item`.
fn about(item: Item, error: HarmonicsError) -> InputError {
    let named = match error {
        HarmonicsError::NotFinite { value, .. } => item.require_finite("free charge density", &[value]),
        HarmonicsError::Unresolved { change, .. } => item.require(
            false,
            "relative change of the free charge density at degree 250",
            change,
            "at most a quarter of the accuracy; smooth the function, or give a sharp or narrow spot as a patch",
        ),
        _ => Ok(()),
    };
    named.err().unwrap_or(error.into())
}
