//! Neighbour lists and a mesh, `O(N log N)` in time and `O(N)` in memory where the sites fill their box.
//!
//! The kernel is split into a smooth part, which goes through Fourier transforms on a mesh, and a rest that ends at a cutoff.
//! Only low degrees go to the mesh. Higher ones fall so fast that the neighbours give all of them. `docs/mesh.md` has the formulas.

mod convolve;
mod errors;
mod fft;
mod green;
mod grid;
mod kept;
mod moments;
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

/// Neighbour lists and a mesh: the fastest [`FarFieldEvaluator`] for spheres of like size that fill their box.
///
/// It serves open space, lattices, salt, one wall and two electrodes, and picks its cutoff and its mesh from the tolerance
/// of each request. What it cannot serve goes to the [`Fmm`], and a solve's [report](crate::Report::evaluators) shows that:
/// tolerances below about 1e-8 among packed spheres, two walls of which one is dielectric, targets inside a source, radii of more than 15 Debye lengths,
/// sites so clustered that the lists or the mesh would not be linear in memory, and [`InstructionSet::Plain`].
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
