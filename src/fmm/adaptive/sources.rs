//! The sources as the interaction lists see them: their trees, their profiles (the strength at each
//! degree), and their images (the copies that a lattice or walls make).

use super::error_model::Profiles;
use crate::geometry::Tree;
use crate::vec3::Vec3;
use std::borrow::Cow;

/// A tree of sources, with the strength of each sphere and cell.
pub(crate) struct SourceTree<'a> {
    pub(crate) tree: Cow<'a, Tree>,
    pub(crate) profiles: Cow<'a, Profiles>,
}

/// One copy of a tree of sources.
#[derive(Clone, Copy)]
pub(super) struct Image {
    /// The index of the tree.
    pub(super) tree: usize,
    pub(super) shift: Vec3,
    /// The factor on the copy's multipoles. It must not be much above 1, since the profiles omit
    /// it.
    pub(super) weight: f64,
}
