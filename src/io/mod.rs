//! Reads particle files and writes results. `docs/formats.md` describes each format.
//!
//! A *frame* is one configuration of particles; a trajectory has many.
//!
//! ```
//! use dielectric_spheres::DielectricProblem;
//! use dielectric_spheres::io::{Defaults, ReadOptions, Reader};
//!
//! let text = "id;x;y;z;Diameter\nA;0;0;0;2,0\nB;0;0;2,5;2,0\n";
//! let frame = Reader::new(text.as_bytes(), &ReadOptions::new())?.first_frame()?;
//! let spheres = frame.spheres(Defaults::new().permittivity(4.0).charge(1.0))?;
//! let solution = DielectricProblem::new().spheres(spheres).build()?.solve()?;
//! assert!(solution.forces()[[1, 2]] > 0.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bodies;
mod cell;
mod defaults;
mod error;
mod frame;
mod read;
mod text;
mod write;

pub use cell::Cell;
pub use defaults::Defaults;
pub use error::FileError;
pub use frame::Frame;
pub use read::{Format, ReadOptions, Reader, read};
pub use write::{Grid, Output, write, write_grid};
