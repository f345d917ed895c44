//! Translations of expansions, sixteen at a time: rotate to the axis, shift along it, rotate back.
//!
//! The lanes (positions) of a vector hold *targets*, the balls on which the potential is wanted. A
//! source is broadcast to all of them straight from where it is stored and the results add up
//! within the lanes, so nothing is gathered or scattered. Where few targets need a source, each
//! lane holds its own pair of a source and a target instead. One translation of degree `p` costs
//! about `2p³ + 20p²` vector operations.
//!
//! An expansion on a ball of radius `a` is the potential `Σ c_ℓm (a/ρ)^(ℓ+1) Y_ℓm` outside it (a
//! multipole) or `Σ b_ℓm (ρ/a)^ℓ Y_ℓm` inside it (a local expansion), where `ρ` is the distance
//! from the centre. A harmonic has the degree `ℓ` and the order `m`. The *orders of a translation*
//! are something else: the highest degrees that it reads and writes. In the code, `salt` is the
//! inverse Debye length `μ` of the electrolyte, and `n: N` provides the vector arithmetic. `rows`
//! holds sixteen expansions, coefficient after coefficient, with one expansion in each lane.

mod align;
mod axial;
mod dipole;
mod frame;
mod gather;
mod general;
pub(super) mod lanes;
pub(super) mod listed;
mod monopole;
mod narrow;
mod pairs;
pub(super) mod radial;
mod receive;
mod receiver;
mod recentre;
pub(super) mod screened;
pub(super) mod smooth;
mod source;
mod tables;
mod translator;
mod work;

pub(crate) use align::{Aligner, Alignment, Way};
pub(crate) use gather::{gather, gather_rows, scatter, scatter_rows};
pub(crate) use narrow::narrow;
pub(crate) use receiver::Receiver;
pub(crate) use source::{Batch, Orders, Source, Units};
pub(crate) use tables::{Real, SINGLE_ORDER_LIMIT};
pub(crate) use translator::Translator;
pub(crate) use work::vectors;
