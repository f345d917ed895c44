//! Why building or solving failed. The public `Error` can carry a `Solution`, which the modules
//! that `results` builds on cannot name, so they use this type.

use crate::fmm::FarFieldError;
use crate::krylov::KrylovError;
use crate::model::{InputError, Item};

/// `Input` converts as its `InputError` does. Each other variant converts to the variant of
/// [`Error`](crate::Error) with the same name, where its fields are documented.
#[derive(Debug)]
pub(crate) enum Failure {
    Input(InputError),
    TooLarge {
        needed: u64,
        limit: u64,
    },
    NotConverged {
        iterations: usize,
        residual: f64,
        tolerance: f64,
    },
    Unsettled {
        measurements: usize,
        tolerance: f64,
    },
    Cancelled {
        iterations: usize,
    },
    Resonance {
        bodies: [Item; 2],
    },
    Krylov(KrylovError),
    FarField(FarFieldError),
}

impl From<InputError> for Failure {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

impl From<FarFieldError> for Failure {
    fn from(error: FarFieldError) -> Self {
        Self::FarField(error)
    }
}
