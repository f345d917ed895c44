//! The [`Basis`] trait and its implementation by real spherical harmonics.

use super::quadrature::ProductRule;
use super::rotation::unit;
use super::{HarmonicsError, MAX_DEGREE, Rotation, count, solid};
use ndarray::{Array1, ArrayView1};

/// A finite orthonormal set of functions on the unit sphere whose span no rotation changes.
///
/// A direction is any finite vector but zero; its length is ignored.
pub trait Basis {
    /// The number of functions.
    fn dimension(&self) -> usize;

    /// The value of every function in one direction.
    ///
    /// # Errors
    /// [`HarmonicsError::Direction`] if `direction` is zero or not finite.
    fn evaluate(&self, direction: [f64; 3]) -> Result<Array1<f64>, HarmonicsError>;

    /// The coefficients of `function`, which is called with unit vectors.
    ///
    /// # Errors
    /// [`HarmonicsError::NotFinite`] if `function` returns an infinity or NaN.
    fn project(&self, function: impl FnMut([f64; 3]) -> f64)
    -> Result<Array1<f64>, HarmonicsError>;

    /// The coefficients of the function turned by `rotation`, that is of `f(R⁻¹ x)`.
    ///
    /// # Errors
    /// [`HarmonicsError::Length`] if the number of coefficients is not the dimension.
    fn rotate(
        &self,
        coefficients: ArrayView1<'_, f64>,
        rotation: &Rotation,
    ) -> Result<Array1<f64>, HarmonicsError>;

    /// The value in one direction of the function with these coefficients.
    ///
    /// # Errors
    /// [`HarmonicsError::Length`] if the number of coefficients is not the dimension, and
    /// [`HarmonicsError::Direction`] if `direction` is zero or not finite.
    fn sum(
        &self,
        coefficients: ArrayView1<'_, f64>,
        direction: [f64; 3],
    ) -> Result<f64, HarmonicsError> {
        check_length(self.dimension(), coefficients.len())?;
        Ok(self.evaluate(direction)?.dot(&coefficients))
    }
}

fn check_length(expected: usize, found: usize) -> Result<(), HarmonicsError> {
    if found == expected {
        Ok(())
    } else {
        Err(HarmonicsError::Length { expected, found })
    }
}

/// The rings of a projection's grid beyond the degree. A rule is exact below the degree `2 rings −
/// degree`, so this is the least number that gives the 64 further degrees which
/// [`SphericalHarmonics`] promises.
const EXTRA_RINGS: usize = 33;

/// The real spherical harmonics up to a degree.
///
/// Projection samples a product grid that is exact for functions up to degree `degree + 64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SphericalHarmonics {
    degree: usize,
}

impl SphericalHarmonics {
    /// The `(degree + 1)²` harmonics up to `degree`.
    ///
    /// # Errors
    /// [`HarmonicsError::Degree`] if `degree` is above [`MAX_DEGREE`].
    pub fn new(degree: usize) -> Result<Self, HarmonicsError> {
        if degree > MAX_DEGREE {
            return Err(HarmonicsError::Degree { degree });
        }
        Ok(Self { degree })
    }

    /// The highest degree.
    pub fn degree(&self) -> usize {
        self.degree
    }
}

impl Basis for SphericalHarmonics {
    fn dimension(&self) -> usize {
        count(self.degree)
    }

    fn evaluate(&self, direction: [f64; 3]) -> Result<Array1<f64>, HarmonicsError> {
        let mut values = vec![0.0; self.dimension()];
        solid::regular(unit(direction)?, &mut values);
        Ok(values.into())
    }

    fn project(
        &self,
        mut function: impl FnMut([f64; 3]) -> f64,
    ) -> Result<Array1<f64>, HarmonicsError> {
        let checked = |direction| match function(direction) {
            value if value.is_finite() => Ok(value),
            value => Err(HarmonicsError::NotFinite {
                quantity: "value of the function",
                value,
            }),
        };
        let rule = ProductRule::new(self.degree + EXTRA_RINGS);
        let values: Vec<f64> = rule.points().map(checked).collect::<Result<_, _>>()?;
        Ok(rule.project(self.degree, &values).into())
    }

    fn rotate(
        &self,
        coefficients: ArrayView1<'_, f64>,
        rotation: &Rotation,
    ) -> Result<Array1<f64>, HarmonicsError> {
        check_length(self.dimension(), coefficients.len())?;
        let mut turned = coefficients.to_vec();
        rotation.apply_to_expansion(&mut turned);
        Ok(turned.into())
    }
}
