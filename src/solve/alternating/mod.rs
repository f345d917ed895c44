//! Solves in alternating fields, where permittivities and amplitudes are complex.
//!
//! The equation is that of [`Discretisation`](super::Discretisation), `δ = −g b`. Here `δ` is the
//! induced multipoles of a site (a sphere), `g` its response at each degree, and `b` the potential
//! of all other sites and the applied field. All three are complex, but the far-field operator is
//! real, and acts on the real and the imaginary part in turn.
//!
//! Close pairs get no two-body correction here, so an accuracy is met by raising the degrees alone.

mod equations;
mod lanczos;
mod mechanics;
mod refine;
mod rounds;
mod spectrum;
mod tensor;

pub(crate) use rounds::{Shortfall, Solved, solve};
pub(crate) use spectrum::spectrum;
