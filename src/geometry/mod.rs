//! Where things are: the sites, their tree, their neighbours, overlaps and images.
//!
//! A *site* is a sphere, or a point charge treated as a tiny sphere. A *source* is a site whose
//! multipoles make a potential, and a *target* is one at which that potential is expanded. An
//! *image* is a copy of the sources, shifted by a lattice vector or mirrored in a wall.

mod ball;
mod bins;
mod close;
mod configuration;
mod groups;
mod halo;
mod images;
pub(crate) mod lists;
mod nearest;
mod neighbours;
mod overlaps;
mod room;
pub(crate) mod salt;
mod shrink;
mod sites;
mod tree;
mod unwrapping;
mod walls;

pub(crate) use ball::{Ball, Group, RADIUS_ROUNDING};
pub(crate) use bins::{Axis, Bins};
pub(crate) use close::ClosePair;
pub(crate) use configuration::{Configuration, internal, power_of_two};
#[cfg(feature = "mpi")]
pub(crate) use configuration::{Cut, Extents};
pub(crate) use groups::Groups;
#[cfg(feature = "mpi")]
pub(crate) use groups::{Clusters, Forest, Member};
pub(crate) use halo::Halo;
#[cfg(feature = "mpi")]
pub(crate) use halo::{Exchange, Record};
pub(crate) use images::{Image, Lever, Mirror, Repeats};
pub(crate) use neighbours::{Neighbour, SEARCH_MARGIN};
pub(crate) use salt::Salt;
pub use shrink::Shrinkage;
#[cfg(feature = "mpi")]
pub(crate) use shrink::shrink_by;
pub(crate) use shrink::shrink_to_gap;
pub use sites::{Geometry, Sites};
pub(crate) use tree::{Cell, HALF, LEAF_LEVEL, Tree};
pub(crate) use unwrapping::Unwrapping;
