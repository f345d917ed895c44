//! The default evaluator, which gives each product to the method that it expects to be the fastest.

use super::mesh::{self, Policy};
use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Fmm, Request};
use crate::geometry::Geometry;
use crate::simd::InstructionSet;

/// The memory that the mesh may take: for each site, and beyond that for any problem.
const MESH_BYTES: [f64; 2] = [1500.0, 1e8];

/// Fewer sources never repay the set-up of a mesh, and are not even sorted for one.
const FEWEST: usize = 64;

/// The FMM's nanoseconds, in the measure of the mesh's estimate: for each source, for each target, and for each target and
/// squared digit. They are rough estimates for a packing at degree 5, and decide the time of a product, never its error.
const FMM_COST: [f64; 3] = [500.0, 2000.0, 800.0];

/// The degrees of a target for which those estimates hold, with that of the forces.
const FMM_DEGREES: f64 = 7.0;

/// The default [`FarFieldEvaluator`]. For each product it chooses the [`DirectSum`](super::DirectSum), the [`Mesh`](super::Mesh) or
/// the [`Fmm`], by their estimated time and memory.
///
/// A few hundred spheres are summed directly. The mesh is the fastest where spheres of like size fill their box, and the FMM where they
/// are clustered or very unequal, or the tolerance is very tight. The choice never depends on the number of threads.
#[derive(Clone, Copy, Debug, Default)]
pub struct Auto {
    instructions: InstructionSet,
}

impl Auto {
    /// The default evaluator on the processor's best instructions.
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

impl FarFieldEvaluator for Auto {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        let fmm = Fmm::new().instructions(self.instructions).plan(geometry)?;
        match geometry.sources().len() >= FEWEST {
            true => mesh::plan(geometry, fmm, Policy::Within(limits)),
            false => Ok(fmm),
        }
    }

    fn serves_any_geometry(&self) -> bool {
        true
    }
}

/// About the time of the FMM, or of the direct sum unless that `is_adaptive`; and the memory that the mesh may take.
fn limits(geometry: &Geometry, request: &Request<'_>, is_adaptive: bool) -> [f64; 2] {
    let [sources, targets] =
        [geometry.sources(), geometry.targets()].map(|sites| sites.len() as f64);
    let digits = -request.tolerance.min(0.1).log10();
    // Its pairs cost more at higher degrees, and it has more of them at those degrees than the lists have.
    let size = (request.target_layout.band_count() as f64 / targets / FMM_DEGREES).max(1.0);
    let time = match is_adaptive {
        true => {
            FMM_COST[0] * sources + size * targets * (FMM_COST[1] + FMM_COST[2] * digits * digits)
        }
        false => {
            sources * request.target_layout.dimension() as f64
                + targets * request.multipoles.len() as f64
        }
    };
    [time, sources.max(targets) * MESH_BYTES[0] + MESH_BYTES[1]]
}
