//! The adaptive fast multipole method, `O(N)` in time and memory.
//!
//! The plan is the pair of trees. Each evaluation chooses its own interactions, and for each of
//! them the source order, target order and precision, from the actual multipoles and the error
//! allowed. A loose tolerance or a weak source therefore costs little.

mod block;
mod downward;
mod far;
mod near;
mod orders;
mod profile;
mod upward;

use super::evaluator::{Budget, level};
use super::kernel::{InstructionSet, Level};
use super::{DirectSum, FarFieldError, FarFieldEvaluator, FarFieldPlan, Geometry, Request};
use block::Image;
use downward::Descent;
use profile::Profiles;
use upward::{LOOKAHEAD, Sources};

/// Up to this many sources or targets, the direct sum is faster.
const DIRECT_LIMIT: usize = 48;

/// The adaptive fast multipole method: the default [`FarFieldEvaluator`].
///
/// It picks its orders from the tolerance of each request, and hands a few dozen spheres or fewer
/// to the [`DirectSum`].
#[derive(Clone, Copy, Debug, Default)]
pub struct Fmm {
    instructions: InstructionSet,
}

impl Fmm {
    /// The FMM on the processor's best instructions.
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

impl FarFieldEvaluator for Fmm {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        if geometry.sources().len().min(geometry.targets().len()) <= DIRECT_LIMIT {
            return DirectSum::new()
                .instructions(self.instructions)
                .plan(geometry);
        }
        geometry.sources().tree();
        geometry.targets().tree();
        Ok(Box::new(FmmPlan {
            level: level(self.instructions)?,
            geometry: geometry.clone(),
        }))
    }
}

struct FmmPlan {
    level: Level,
    geometry: Geometry,
}

/// The degree of the cells' expansions. It moves work between cells and spheres, not the error.
fn cell_order(tolerance: f64) -> usize {
    let digits = -tolerance.clamp(1e-16, 1.0).log10();
    (3.0 + 1.6 * digits).round() as usize
}

impl FmmPlan {
    fn within(&self, request: &Request<'_>, budget: Budget<'_>, locals: &mut [f64]) {
        let (level, order) = (self.level, cell_order(request.tolerance));
        let (tree, layout) = (self.geometry.targets().tree(), request.target_layout);
        let sources = Sources::new(level, self.geometry.sources(), request, order);
        let square = |target: usize, n: usize| {
            budget.weights[layout.bands(target).start + n].powi(2) / (2 * n + 1) as f64
        };
        let profiles = &mut Profiles::new(level, tree, layout, order + 1 + LOOKAHEAD, square);
        profiles.allow_for_alignment(tree);
        let images = &[Image {
            sources: &sources,
            shift: [0.0; 3],
        }];
        let allowed = budget.allowed.powi(2) / layout.spheres() as f64;
        Descent {
            level,
            tree,
            profiles,
            images,
            order,
            allowed,
        }
        .run(Vec::new(), layout.offsets(), locals);
    }
}

impl FarFieldPlan for FmmPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        request.check(&self.geometry, locals)?;
        if let Some(budget) = request.budget {
            self.within(request, budget, locals);
            return Ok(());
        }
        let weights = request.target_layout.tabulate(|_, _| 1.0);
        super::relative::evaluate(self, request, &weights, locals)
    }

    fn is_adaptive(&self) -> bool {
        true
    }
}
