//! The interface through which one process's part of a distributed problem sees its neighbours on
//! other processes. A *site* is a sphere or a point charge, and a *ghost* is a local copy of a site
//! that another process owns.

use crate::geometry::{Configuration, Groups, Halo};
use crate::model::Model;

/// The bodies of a problem, with their groups and their geometry.
#[derive(Clone)]
pub(crate) struct Bodies {
    pub(crate) model: Model,
    pub(crate) groups: Groups,
    pub(crate) configuration: Configuration,
    /// The index of each site among the spheres or the point charges of the whole problem. It is
    /// empty if these bodies are the whole problem.
    pub(crate) ids: Vec<usize>,
}

/// The processes that hold the other parts. All of them must make each call together.
pub(crate) trait Partners: Send + Sync {
    /// The bodies `own`, with a ghost of every site that may be near one of them. Two sites are
    /// near if their centres are within `range` times the sum of their radii.
    fn neighbourhood(&self, own: &Bodies, range: f64) -> (Bodies, Halo);
}
