//! Where things are: sites, their tree, neighbours, overlaps and images.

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

pub(crate) use ball::{Ball, Group};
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
pub(crate) use neighbours::Neighbour;
pub(crate) use salt::Salt;
pub use shrink::Shrinkage;
#[cfg(feature = "mpi")]
pub(crate) use shrink::shrink_by;
pub(crate) use shrink::shrink_to_gap;
pub use sites::{Geometry, Sites};
pub(crate) use tree::{Cell, HALF, LEAF_LEVEL, Tree};
pub(crate) use unwrapping::Unwrapping;
