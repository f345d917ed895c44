//! The adaptive fast multipole method, `O(N)` in time and memory.
//!
//! The plan is the pair of trees. Each evaluation chooses its own interactions, and for each of
//! them the source order, target order and precision, from the actual multipoles and the error
//! allowed. A loose tolerance or a weak source therefore costs little.

mod block;
mod downward;
mod expansions;
mod far;
mod near;
mod orders;
mod profile;
#[cfg(feature = "mpi")]
mod remote;
mod upward;

use super::direct::Setup;
use super::evaluator::Budget;
use super::kernel::{InstructionSet, LANES};
use super::periodic::shifts;
use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Geometry, Request};
use crate::harmonics::Layout;
use crate::team::Team;
use block::Image;
use downward::Descent;
use profile::Profiles;
use std::sync::Arc;
use upward::{LOOKAHEAD, Sources};

/// The adaptive fast multipole method: the default [`FarFieldEvaluator`].
///
/// It picks its orders from the tolerance of each request, and hands small problems to the
/// [`DirectSum`](super::DirectSum), which is faster for them.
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

    fn planned(&self, geometry: &Geometry) -> Result<FmmPlan, FarFieldError> {
        if geometry.sources().len().min(geometry.targets().len()) > direct_limit(0, 1.0) {
            geometry.sources().tree();
            geometry.targets().tree();
        }
        Ok(FmmPlan {
            setup: Setup::new(self.instructions, geometry)?,
            team: None,
        })
    }

    /// A plan whose evaluations are collective, and sum the sources of all processes.
    #[cfg(feature = "mpi")]
    pub(crate) fn plan_for_team(
        &self,
        geometry: &Geometry,
        team: Arc<dyn Team>,
    ) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        Ok(Box::new(FmmPlan {
            team: Some(team),
            ..self.planned(geometry)?
        }))
    }
}

impl FarFieldEvaluator for Fmm {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        Ok(Box::new(self.planned(geometry)?))
    }
}

struct FmmPlan {
    setup: Setup,
    /// The processes that hold the other sources and targets.
    team: Option<Arc<dyn Team>>,
}

/// Up to this many sources or targets of a degree, the direct sum is faster.
fn direct_limit(degree: usize, tolerance: f64) -> usize {
    // Cells cost far more than spheres of a low degree, most of all at a tight tolerance.
    let work = match degree {
        ..=2 if tolerance < 1e-10 => 6900,
        ..=2 => 2900,
        _ => 2300,
    };
    (work / (2 * degree + 3)).max(LANES)
}

/// The degree of the cells' expansions. It moves work between cells and spheres, not the error.
fn cell_order(tolerance: f64) -> usize {
    let digits = -tolerance.clamp(1e-16, 1.0).log10();
    (3.5 + 1.6 * digits).round().max(5.0) as usize
}

impl FmmPlan {
    fn sums_directly(&self, sources: &Layout, tolerance: f64) -> bool {
        let Setup {
            geometry, lattice, ..
        } = &self.setup;
        let fewest = geometry.sources().len().min(geometry.targets().len());
        // Even one sphere has dozens of images, and a team has no direct sum.
        self.team.is_none()
            && lattice.is_none()
            && fewest <= direct_limit(sources.max_degree(), tolerance)
    }

    fn within(&self, request: &Request<'_>, budget: Budget<'_>, locals: &mut [f64]) {
        let &Setup {
            level,
            ref geometry,
            ref lattice,
        } = &self.setup;
        let order = cell_order(request.tolerance);
        let tree = geometry.targets().tree();
        let layout = request.target_layout;
        let sources = &Sources::new(level, geometry.sources(), request, order);
        let square = |target: usize, n: usize| {
            budget.weights[layout.bands(target).start + n].powi(2) / (2 * n + 1) as f64
        };
        let profiles = &mut Profiles::new(level, tree, layout, order + 1 + LOOKAHEAD, square);
        profiles.allow_for_alignment(tree);
        // The sources and the targets of a team are the same sites.
        let targets = if self.team.is_some() {
            request.source_layout.all_spheres()
        } else {
            layout.spheres() as f64
        };
        let allowed = budget.allowed.powi(2) / targets;
        #[cfg(feature = "mpi")]
        let (trees, contents) = self.team.as_ref().map_or_else(Default::default, |team| {
            remote::trade(&**team, level, sources, (tree, profiles), layout, allowed)
        });
        #[cfg(feature = "mpi")]
        let others: Vec<Sources<'_>> = contents
            .into_iter()
            .zip(&trees)
            .map(|(contents, tree)| contents.on(tree))
            .collect();
        #[cfg(not(feature = "mpi"))]
        let others: [Sources<'_>; 0] = [];
        let copies = shifts(lattice.as_ref())
            .iter()
            .map(|&shift| Image { sources, shift });
        let images = &copies
            .chain(others.iter().map(|sources| Image {
                sources,
                shift: [0.0; 3],
            }))
            .collect::<Vec<_>>();
        let strongest = others
            .iter()
            .fold(sources.strongest, |most, other| most.max(other.strongest));
        let far = lattice
            .as_ref()
            .zip(sources.tree.root())
            .map(|(lattice, root)| lattice.far_field(level, sources.cells.double(root)).1);

        Descent {
            level,
            tree,
            profiles,
            images,
            order,
            allowed,
            tolerance: request.tolerance,
            strongest,
        }
        .run(far.unwrap_or_default(), layout.offsets(), locals);
        lattice
            .iter()
            .for_each(|lattice| lattice.add_quadratic_term(geometry, request, locals));
    }
}

impl FarFieldPlan for FmmPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        if self.sums_directly(request.source_layout, request.tolerance) {
            return self.setup.evaluate(request, locals);
        }
        request.check(&self.setup.geometry, locals)?;
        if let Some(budget) = request.budget {
            self.within(request, budget, locals);
            return Ok(());
        }
        let weights = request.target_layout.tabulate(|_, _| 1.0);
        super::relative::evaluate(self, request, &weights, locals)
    }

    fn is_adaptive(&self, sources: &Layout) -> bool {
        !self.sums_directly(sources, 1.0)
    }
}
