//! The particle–mesh evaluator: neighbour lists and a mesh. It takes `O(N log N)` time and `O(N)`
//! memory if the `N` sites (spheres and point charges) fill their box.
//!
//! The kernel is split into a smooth part, which goes through Fourier transforms on a mesh, and a
//! short-range part that ends at a cutoff. Only low degrees go to the mesh. Higher ones decay so
//! fast that the neighbours give nearly all of their sum. `docs/mesh.md` has the formulas.
//!
//! A *product* is one sum of the potential of all sources on all targets, and its *budget* is the
//! error that it may leave. A *window* is the set of weights that spread a site over the nearby
//! mesh points. The *band* is the range of wave numbers of the smooth part. Lengths are in units of
//! the edge of a *bin*, a cell of the neighbour search. In the code, `salt` is the inverse Debye
//! length `μ` of the electrolyte.

mod convolve;
mod errors;
mod fft;
mod gaussians;
mod green;
mod grid;
mod kept;
mod moments;
mod orders;
mod plan;
mod product;
mod rounding;
mod setting;
mod sizes;
mod split;
mod transfer;
mod window;

use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Fmm};
use crate::geometry::Geometry;
use crate::simd::InstructionSet;
pub(super) use plan::{Policy, plan};

/// Neighbour lists and a mesh: the fastest [`FarFieldEvaluator`] for spheres of like size that fill
/// their box.
///
/// It handles open space, periodic boundaries, electrolytes, one wall and two electrodes, and picks
/// its cutoff and its mesh from the tolerance of each request.
///
/// These cases go to the [`Fmm`] instead, as a solve's [report](crate::Report::evaluators) shows:
/// tolerances below about 1e-8 among packed spheres, two walls of which one is dielectric, targets
/// inside a source, radii of more than 15 Debye lengths, spheres so clustered that the memory of
/// the lists or the mesh would not be linear in their number, and [`InstructionSet::Plain`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Mesh {
    instructions: InstructionSet,
}

impl Mesh {
    /// The mesh on the processor's best instructions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses these instructions; planning fails if the processor lacks them.
    #[must_use]
    pub fn instructions(mut self, instructions: InstructionSet) -> Self {
        self.instructions = instructions;
        self
    }
}

impl FarFieldEvaluator for Mesh {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        plan(
            geometry,
            Fmm::new().instructions(self.instructions).plan(geometry)?,
            Policy::Always,
        )
    }

    fn serves_any_geometry(&self) -> bool {
        true
    }
}
