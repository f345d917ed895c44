//! The FMM's error model: all that decides which translations are accurate enough.
//!
//! [`Profiles`] say how strong each source is at each degree, or how much a target's errors matter
//! there. From the profiles of a source and a target, the [`OrderEstimator`] finds the orders (the
//! highest degrees kept on each side) at which the omitted terms stay within the
//! [`translation_limit`]. Errors are taken to have random phases, so that their squares add. The
//! bounds are tested estimates, and not proofs.

mod growth;
mod limits;
mod orders;
mod profile;

pub(crate) use limits::{
    LEAST_ERROR, OPENING_RATIO, is_screened_off, share_of_images, share_of_kept_cell,
    share_of_target, single_share, single_size, translation_limit,
};
pub(crate) use orders::{Need, OrderEstimator, Profile, Separation, Side};
pub(crate) use profile::{COUPLING, LOOKAHEAD, Profiles};
