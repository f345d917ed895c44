//! Alternating fields: a complex response on the real operator.
//!
//! The equation is that of [`Discretisation`](super::Discretisation), `δ = −g b`, with complex `g`, `δ` and `b`. The far field acts on the
//! real and the imaginary part in turn. No contact has a two-body charge here, so an accuracy is met by plain degrees.

mod equations;
mod lanczos;
mod mechanics;
mod refine;
mod rounds;
mod spectrum;
mod tensor;

pub(crate) use rounds::{Shortfall, Solved, solve};
pub(crate) use spectrum::spectrum;
