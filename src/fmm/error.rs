//! The failures of an evaluator.

use crate::simd::{Backend, InstructionSet};
use crate::wording::number;

/// Why an evaluator could not be planned or applied.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FarFieldError {
    /// The centre or the radius of a site (a sphere or a point charge) is out of range.
    #[error(
        "site {index} has centre {center:?} and radius {radius:e}, which are out of range; the \
         radius must be between 1e-70 and 1e70, and each coordinate within ±1e70"
    )]
    #[non_exhaustive]
    Site {
        /// The site's index.
        index: usize,
        /// The site's centre.
        center: [f64; 3],
        /// The site's radius.
        radius: f64,
    },
    /// Two sizes that must agree do not.
    #[error("the number of {what} is {found}, but must be {expected}")]
    #[non_exhaustive]
    Length {
        /// What was counted.
        what: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A setting or a coefficient is outside its range.
    #[error("the {quantity} is {}, but must be {requirement}", number(quantity, *value))]
    #[non_exhaustive]
    OutOfRange {
        /// The name of the setting or coefficient.
        quantity: &'static str,
        /// The value that was given.
        value: f64,
        /// The valid range, in words.
        requirement: &'static str,
    },
    /// An evaluator has returned NaN or an infinity for finite multipoles.
    #[error(
        "the evaluator {evaluator} returned {value} for target {target}, though all multipoles \
         were finite"
    )]
    #[non_exhaustive]
    NotFinite {
        /// The name of the evaluator's type.
        evaluator: &'static str,
        /// The index of the first target with such a value.
        target: usize,
        /// The value that the evaluator returned.
        value: f64,
    },
    /// The processor lacks the instruction set that was asked for.
    #[error("this processor does not have the instruction set {0:?}")]
    Unavailable(InstructionSet),
    /// The failure of an evaluator from another crate.
    #[error("{0}")]
    Custom(#[source] Box<dyn std::error::Error + Send + Sync + 'static>),
}

/// Fails with [`FarFieldError::OutOfRange`].
pub(super) fn out_of_range<T>(
    quantity: &'static str,
    value: f64,
    requirement: &'static str,
) -> Result<T, FarFieldError> {
    Err(FarFieldError::OutOfRange {
        quantity,
        value,
        requirement,
    })
}

pub(crate) fn check_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), FarFieldError> {
    if found == expected {
        Ok(())
    } else {
        Err(FarFieldError::Length {
            what,
            expected,
            found,
        })
    }
}

pub(crate) fn backend(instructions: InstructionSet) -> Result<Backend, FarFieldError> {
    Backend::new(instructions).ok_or(FarFieldError::Unavailable(instructions))
}
