//! The interface to sources that belong to other processes. They join an evaluation of the FMM as
//! further trees, so the FMM itself needs no knowledge of MPI.

use super::error_model::Profiles;
use super::multipoles::Multipoles;
use super::sources::SourceTree;
use crate::geometry::{Image, Salt, Tree};
use crate::simd::Backend;

/// The near images, which apply to every tree, and the electrolyte.
pub(crate) type Environment<'a> = (&'a [Image], Salt);

pub(crate) trait RemoteSources: Send + Sync {
    /// Sends the other processes what they need of the tree `own`, and returns the trees that
    /// `targets` need from them. `allowed` is the squared error allowed to one target.
    fn subscribe(
        &self,
        backend: Backend,
        own: (&SourceTree<'_>, Environment<'_>),
        targets: (&Tree, &Profiles),
        allowed: f64,
    ) -> (Vec<SourceTree<'static>>, Box<dyn Subscription>);
}

/// An agreed exchange of multipoles, which is repeated for each evaluation.
pub(crate) trait Subscription: Send + Sync {
    /// Sends what the others need of `own`, and returns the current multipoles of the remote trees.
    fn fetch(&self, own: &Multipoles<'_>) -> Vec<Multipoles<'static>>;
}
