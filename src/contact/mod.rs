//! Close pairs, solved to all degrees, at a cost that grows as the root of the degree.
//!
//! A smooth window `W(ℓ)` splits a sphere's response `g` in two. The share `W g` stays an unknown
//! of the global system. The share `(1 − W) g`, which holds all high degrees, answers the sphere's
//! close partners only, each in a two-body problem. Because the window is smooth, that charge is
//! confined to the contact, and its effect on anything else falls exponentially with the window's
//! width. For a pair by itself the split is exact.
//!
//! The two-body charge is sampled at a few degrees and eliminated, for each order `m` about the
//! pair's axis. Its potential is added to the far field, so the system keeps its symmetry and its
//! energy. `docs/contacts.md` has the whole method.

mod action;
mod batch;
mod bridge;
mod bridges;
mod charge;
mod dense;
mod ends;
mod frames;
mod free;
mod gauss;
mod kernel;
mod line;
mod list;
mod matrices;
mod nodes;
mod orders;
mod pair;
mod screened;
mod set;
mod tail;
mod tasks;
#[cfg(test)]
mod tests;
mod turning;
mod window;

pub(crate) use action::Action;
pub(crate) use bridge::{Bridge, Guest};
pub(crate) use charge::ContactCharge;
pub(crate) use ends::{Contact, End, FreeCharge};
pub(crate) use list::ContactList;
pub(crate) use orders::ORDER_LIMIT;
pub(crate) use set::Contacts;
pub(crate) use tail::Profile;
pub(crate) use window::Window;
