//! Bad input to the harmonics.

use super::MAX_DEGREE;

/// Bad input to a [`Basis`](super::Basis), a [`Rotation`](super::Rotation),
/// a [`Layout`](super::Layout) or the function `expand`.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum HarmonicsError {
    /// The degree is above [`MAX_DEGREE`].
    #[error("the degree is {degree}, but must be at most {MAX_DEGREE}")]
    #[non_exhaustive]
    Degree {
        /// The degree given.
        degree: usize,
    },
    /// A vector that should give a direction is zero or not finite.
    #[error("the direction {direction:?} is zero or not finite")]
    #[non_exhaustive]
    Direction {
        /// The vector given.
        direction: [f64; 3],
    },
    /// A number is not finite, or an accuracy is not above zero.
    #[error("the {quantity} is {value}, which is not a usable number")]
    #[non_exhaustive]
    NotFinite {
        /// Which number.
        quantity: &'static str,
        /// Its value.
        value: f64,
    },
    /// The density given to `expand` has features that the highest degree does not resolve.
    #[error(
        "the density still changes by {change:.1e} at degree {MAX_DEGREE}, too much for an \
         accuracy of {accuracy:e}; smooth it, give a sharp or narrow spot as a patch, or ask for \
         less accuracy"
    )]
    #[non_exhaustive]
    Unresolved {
        /// The relative change of its expansion between the two finest grids.
        change: f64,
        /// The accuracy asked for.
        accuracy: f64,
    },
    /// The coefficients do not fit the basis.
    #[error("the number of coefficients is {found}, but the basis has dimension {expected}")]
    #[non_exhaustive]
    Length {
        /// The size of the basis.
        expected: usize,
        /// The number given.
        found: usize,
    },
}
