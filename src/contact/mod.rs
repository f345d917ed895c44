//! Close pairs of spheres, solved to all the degrees that they need, at a cost that grows as the
//! square root of the degree.
//!
//! Such a pair is a *contact*, and its two bodies are its *ends*. A *site* is a sphere or a point
//! charge. The *global system* couples all sites at low degrees, the *global degrees*, and a
//! *product* is one application of its operator.
//!
//! A smooth window `W(ℓ)` splits a sphere's response `g` in two. The share `W g` stays an unknown
//! of the global system. The share `(1 − W) g`, which holds all high degrees, responds only to the
//! sphere's close partners, each in a two-body problem, and gives the *two-body charge*. Because
//! the window is smooth, that charge is confined to the contact, and its effect on anything else
//! falls exponentially with the window's width. For an isolated pair the split is exact.
//!
//! The two-body charge is sampled at a few degrees, the *nodes*, and eliminated for each order `m`
//! about the pair's axis. Its potential is added to the far field, so the system keeps its symmetry
//! and its energy. `docs/contacts.md` has the whole method.

mod action;
mod batch;
mod bridge;
mod bridges;
mod charge;
mod dense;
mod driven;
mod elimination;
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
pub(crate) use tail::{Profile, ROUNDING_EXPONENT};
pub(crate) use window::Window;
