//! What the benchmarks share.

#![allow(dead_code, reason = "each benchmark uses a part")]

pub mod clusters;
pub mod geometries;
pub mod paths;
pub mod residual;
pub mod work;
pub mod worst;
