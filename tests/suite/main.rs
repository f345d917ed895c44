//! The tests of the public API, in one program so that it links once.

mod harmonics;
mod krylov;
mod support;
