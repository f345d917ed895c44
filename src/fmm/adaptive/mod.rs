//! The adaptive fast multipole method, `O(N)` in time and memory.
//!
//! The plan consists of two trees, of the sources and of the targets. Each product (evaluation of
//! the far field) chooses its interaction lists from the actual multipoles and the error allowed.
//! For each translation it also chooses the precision and the *orders*, which are the highest
//! degrees kept on the source and on the target. A loose tolerance or a weak source therefore costs
//! little. A *frozen* plan keeps its lists for many products.
//!
//! `product` runs the passes: `multipoles` goes up the tree, `planner` chooses the lists with the
//! `error_model`, and `downward` applies them. The FMM is due to Greengard and Rokhlin (1987).

mod block;
mod cell_list;
mod downward;
pub(crate) mod error_model;
mod lasting;
mod leaf_list;
mod list;
pub(crate) mod multipoles;
mod planner;
mod product;
pub(crate) mod remote;
pub(crate) mod sources;
mod split;
mod walk;

use super::direct::Setup;
use super::images::Column;
use super::relative;
use super::screened::Screened;
use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Method, Request};
use crate::geometry::Geometry;
use crate::harmonics::Layout;
use crate::simd::{InstructionSet, LANES};
use product::{KeptLists, Product};
use remote::RemoteSources;
use std::sync::Arc;

/// The adaptive fast multipole method: the [`FarFieldEvaluator`] whose cost is linear for any
/// placement of the spheres.
///
/// It picks the degrees of its expansions from the tolerance of each request, and hands small
/// problems to the [`DirectSum`](super::DirectSum), which is faster for them.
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

    /// A plan that also sums the `remote` sources, which belong to other processes.
    pub(crate) fn plan_with(
        &self,
        geometry: &Geometry,
        remote: Option<Box<dyn RemoteSources>>,
    ) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        // The trees of a large problem are built as part of its plan. A small one may be summed
        // directly, so its trees wait for their first use.
        if geometry.sources().len().min(geometry.targets().len()) > direct_limit(0, 1.0) {
            geometry.sources().tree();
            geometry.targets().tree();
        }
        let setup = Arc::new(Setup::new(self.instructions, geometry)?);
        Ok(Screened::around(
            Box::new(FmmPlan { setup, remote }),
            geometry,
        ))
    }
}

impl FarFieldEvaluator for Fmm {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        Column::plan(self, geometry)?.map_or_else(|| self.plan_with(geometry, None), Ok)
    }

    fn serves_any_geometry(&self) -> bool {
        true
    }
}

struct FmmPlan {
    setup: Arc<Setup>,
    remote: Option<Box<dyn RemoteSources>>,
}

/// The number of sources or targets of this degree up to which the direct sum beats the FMM.
///
/// The limit is 966 for point charges (2300 at a tight tolerance), 414 at degree 2 and 176 at
/// degree 5. It is a rule of thumb, and affects only the time.
fn direct_limit(degree: usize, tolerance: f64) -> usize {
    // Cells cost far more than spheres of a low degree, most of all at a tight tolerance.
    let work = match degree {
        ..=2 if tolerance < 1e-10 => 6900,
        ..=2 => 2900,
        _ => 2300,
    };
    (work / (2 * degree + 3)).max(LANES)
}

impl FmmPlan {
    fn sums_directly(&self, sources: &Layout, tolerance: f64) -> bool {
        let Setup {
            geometry, images, ..
        } = &*self.setup;
        let fewest = geometry.sources().len().min(geometry.targets().len());
        // Far images need the tree, and remote sources have no direct sum. Each near image costs
        // one more whole direct sum.
        self.remote.is_none()
            && !images.as_ref().is_some_and(|images| images.has_far)
            && fewest * self.setup.near().len() <= direct_limit(sources.max_degree(), tolerance)
    }

    fn product<'a>(&'a self, request: &'a Request<'a>) -> Product<'a> {
        Product {
            setup: &self.setup,
            remote: self.remote.as_deref(),
            request,
        }
    }
}

impl FarFieldPlan for FmmPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        if self.sums_directly(request.source_layout, request.tolerance) {
            return self.setup.evaluate(request, locals);
        }
        request.check(&self.setup.geometry, locals.len())?;
        let Some(budget) = request.budget else {
            return relative::evaluate_unweighted(self, request, locals);
        };
        request.meter.count_method(Method::Fmm);
        let product = self.product(request);
        match request.cache.filter(|_| self.remote.is_none()) {
            Some(cache) => lasting::evaluate(&product, &self.setup, (budget, cache), locals),
            None => product.evaluate(budget, locals),
        }
        Ok(())
    }

    fn is_adaptive(&self, sources: &Layout) -> bool {
        !self.sums_directly(sources, 1.0)
    }

    fn freeze(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        request.check(&self.setup.geometry, request.target_layout.dimension())?;
        let budget = request
            .budget
            .filter(|_| self.is_adaptive(request.source_layout));
        Ok(budget.map(|budget| {
            Box::new(FrozenPlan {
                setup: self.setup.clone(),
                lists: self.product(request).keep(budget),
                layouts: request.fingerprints(),
            }) as _
        }))
    }

    fn instructions(&self) -> InstructionSet {
        self.setup.instructions
    }
}

/// A plan that reuses one choice of interaction lists, and so is exactly linear.
struct FrozenPlan {
    setup: Arc<Setup>,
    lists: KeptLists,
    /// The fingerprints of the layouts (the degree of each site) that the lists are for.
    layouts: [u64; 2],
}

impl FarFieldPlan for FrozenPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        request.check(&self.setup.geometry, locals.len())?;
        request.check_frozen(self.layouts)?;
        request.meter.count_method(Method::Fmm);
        Product {
            setup: &self.setup,
            remote: None,
            request,
        }
        .repeat(&self.lists, locals);
        Ok(())
    }

    fn instructions(&self) -> InstructionSet {
        self.setup.instructions
    }
}
