//! The default evaluator, which gives each product (one evaluation of the far field) to the method
//! that it expects to be the fastest.

use super::mesh::{self, Policy};
use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Fmm, Request};
use crate::geometry::Geometry;
use crate::simd::InstructionSet;

/// The bytes that the mesh may take: so many for each site, plus a fixed allowance. The first keeps
/// the memory linear in the number of sites, and the second lets a small problem have a fine mesh.
/// A mesh that needs more leaves the product to the FMM, which costs only time.
const MESH_BYTES: [f64; 2] = [1500.0, 1e8];

/// The fewest sources for which a mesh is considered. The direct sum of 64 spheres of degree 5 is
/// estimated at `2 · 64² · 36` ns, or 0.3 ms, which is the fixed cost of any product on the mesh.
const FEWEST: usize = 64;

/// The FMM's time in nanoseconds, on the scale of the mesh's own estimate: for each source, for
/// each target, and for each target times the squared number of digits. These are rough estimates
/// for a packing at degree 5. They affect the time of a product, never its error.
const FMM_COST: [f64; 3] = [500.0, 2000.0, 800.0];

/// The number of degrees on a target for which `FMM_COST` holds: 0 to 5, and one more for forces.
const FMM_DEGREES: f64 = 7.0;

/// The default [`FarFieldEvaluator`]. For each product it chooses the
/// [`DirectSum`](super::DirectSum), the [`Mesh`](super::Mesh) or the [`Fmm`], by their estimated
/// time and memory.
///
/// A few hundred spheres are summed directly. The mesh is the fastest where spheres of like size
/// fill their box, and the FMM where they are clustered or very unequal, or the tolerance is very
/// tight. The choice never depends on the number of threads.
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

/// The time and the memory within which the mesh must stay to be chosen. The time is an estimate
/// for the FMM if `is_adaptive`, and for the direct sum otherwise.
fn limits(geometry: &Geometry, request: &Request<'_>, is_adaptive: bool) -> [f64; 2] {
    let [sources, targets] =
        [geometry.sources(), geometry.targets()].map(|sites| sites.len() as f64);
    let digits = -request.tolerance.min(0.1).log10();
    // The FMM's pairs cost more at higher degrees, and it has more pairs at those degrees than the
    // mesh's neighbour lists have.
    let size = (request.target_layout.band_count() as f64 / targets / FMM_DEGREES).max(1.0);
    let time = match is_adaptive {
        true => {
            FMM_COST[0] * sources + size * targets * (FMM_COST[1] + FMM_COST[2] * digits * digits)
        }
        // One nanosecond for each coefficient on either side of each pair.
        false => {
            sources * request.target_layout.dimension() as f64
                + targets * request.multipoles.len() as f64
        }
    };
    [time, sources.max(targets) * MESH_BYTES[0] + MESH_BYTES[1]]
}
