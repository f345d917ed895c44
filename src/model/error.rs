//! Errors in the input, and the `Item` that says which part of the input an error is about.

use crate::harmonics::HarmonicsError;
use std::fmt;

/// The part of a problem that an [`Error`](crate::Error) is about. Indices count from 0, in the
/// order given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// The problem as a whole.
    Problem,
    /// A sphere.
    Sphere(usize),
    /// A point charge in the medium.
    PointCharge(usize),
    /// A point at which a result was asked for.
    Probe(usize),
    /// The wall below.
    Floor,
    /// The wall above.
    Ceiling,
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Problem => write!(f, "the problem"),
            Self::Sphere(index) => write!(f, "sphere {index}"),
            Self::PointCharge(index) => write!(f, "point charge {index}"),
            Self::Probe(index) => write!(f, "probe {index}"),
            Self::Floor => write!(f, "the floor"),
            Self::Ceiling => write!(f, "the ceiling"),
        }
    }
}

/// Invalid input. Each variant converts to the variant of [`Error`](crate::Error) with the same
/// name, where its fields are documented.
#[derive(Debug)]
pub(crate) enum InputError {
    OutOfRange {
        item: Item,
        quantity: &'static str,
        value: f64,
        requirement: &'static str,
    },
    Conflict {
        item: Item,
        reason: &'static str,
    },
    Overlap {
        first: usize,
        second: usize,
        depth: f64,
        relative_depth: f64,
        pairs: usize,
        exhaustive: bool,
    },
    MisplacedCharge {
        index: usize,
        position: [f64; 3],
        place: &'static str,
        other: Item,
        remedy: &'static str,
    },
    NetCharge {
        charge: f64,
    },
    MixedContrasts {
        above: usize,
        below: usize,
    },
    Harmonics(HarmonicsError),
    AppliedPotential(Box<dyn std::error::Error + Send + Sync>),
}

impl From<HarmonicsError> for InputError {
    fn from(error: HarmonicsError) -> Self {
        Self::Harmonics(error)
    }
}

impl Item {
    /// Encodes the item as a number, so that it can be sent to another process. A probe decodes as
    /// the whole problem.
    pub(crate) fn encode(self) -> f64 {
        match self {
            Self::Sphere(index) => 2.0 * index as f64,
            Self::PointCharge(index) => 2.0 * index as f64 + 1.0,
            Self::Floor => -1.0,
            Self::Ceiling => -2.0,
            Self::Problem | Self::Probe(_) => -3.0,
        }
    }

    pub(crate) fn decode(code: f64) -> Self {
        match code {
            -1.0 => Self::Floor,
            -2.0 => Self::Ceiling,
            ..0.0 => Self::Problem,
            _ if code % 2.0 == 0.0 => Self::Sphere(code as usize / 2),
            _ => Self::PointCharge(code as usize / 2),
        }
    }

    /// Fails unless `valid`. The message reads "the `quantity` of this item is `value`, but must be
    /// `requirement`".
    #[inline]
    pub(crate) fn require(
        self,
        valid: bool,
        quantity: &'static str,
        value: f64,
        requirement: &'static str,
    ) -> Result<(), InputError> {
        if valid {
            Ok(())
        } else {
            Err(InputError::OutOfRange {
                item: self,
                quantity,
                value,
                requirement,
            })
        }
    }

    #[inline]
    pub(crate) fn require_finite(
        self,
        quantity: &'static str,
        values: &[f64],
    ) -> Result<(), InputError> {
        values
            .iter()
            .try_for_each(|&value| self.require(value.is_finite(), quantity, value, "finite"))
    }

    #[inline]
    pub(crate) fn require_positive(
        self,
        quantity: &'static str,
        value: f64,
    ) -> Result<(), InputError> {
        self.require(
            value.is_normal() && value > 0.0,
            quantity,
            value,
            "positive and finite",
        )
    }

    /// Fails if there is a `conflict`. The message is the item's name followed by `reason`.
    #[inline]
    pub(crate) fn refuse(self, conflict: bool, reason: &'static str) -> Result<(), InputError> {
        if conflict {
            Err(InputError::Conflict { item: self, reason })
        } else {
            Ok(())
        }
    }
}
