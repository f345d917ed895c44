//! The mesh's *plan*: the evaluator, prepared for one geometry.
//!
//! For each request it chooses a `Recipe` (the cutoff, mesh, degrees and precision) and runs it. It
//! passes the request to another plan if the mesh cannot serve it, or would be the worse choice.

use super::green::Green;
use super::grid::Grid;
use super::kept::Kept;
use super::orders;
use super::product::{Product, Recipe, SmoothPart};
use super::rounding;
use super::setting::{LEAST_COST, Setting};
use super::sizes::{self, Purpose, Sizes};
use super::split::Split;
use crate::fmm::kernel::lanes::{Double, Lanes, Processor, Single};
use crate::fmm::relative;
use crate::fmm::screened::Screened;
use crate::fmm::{FarFieldError, FarFieldPlan, Method, Pass, Request, backend};
use crate::geometry::lists::Lists;
use crate::geometry::{Bins, Geometry};
use crate::harmonics::Layout;
use crate::simd::{Backend, InstructionSet, dispatch};
use std::sync::Arc;
use std::time::Instant;

/// The largest radius that the mesh serves, in Debye lengths. Expansions on the mesh differ from
/// those of the translation kernels by the exponential of this ratio. At 15, two spheres in contact
/// are as far apart as the longest cutoff with a mesh, and their factor `exp(30) = 1e13` fits
/// single precision.
const THICKEST: f64 = 15.0;

/// When to use the mesh for a request that it is able to serve.
#[derive(Clone, Copy)]
pub(in crate::fmm) enum Policy {
    Always,
    /// Only if its time in nanoseconds and its memory in bytes are within the limits that this
    /// function returns. The last argument is `is_adaptive` of the plan that would serve instead.
    Within(fn(&Geometry, &Request<'_>, bool) -> [f64; 2]),
}

/// The plan that uses the mesh by this `policy`, and the `other` plan for all else.
pub(in crate::fmm) fn plan(
    geometry: &Geometry,
    other: Box<dyn FarFieldPlan>,
    policy: Policy,
) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
    let is_thin =
        |bins: &Bins| geometry.salt.0 * bins.sources.largest.max(bins.targets.largest) <= THICKEST;
    // A lone sphere in open space feels exactly no potential, which a mesh would only approximate.
    let is_alone = geometry.sources().len() == 1 && geometry.repeats.is_open();
    // Without vector instructions, the kernels of the mesh would not repay their build time.
    let is_served =
        geometry.lever.is_none() && !is_alone && other.instructions() != InstructionSet::Plain;
    let Some(bins) = is_served
        .then(|| Bins::new(geometry))
        .flatten()
        .filter(is_thin)
    else {
        return Ok(other);
    };
    let setup = Arc::new(Setup {
        instructions: other.instructions(),
        backend: backend(other.instructions())?,
        geometry: geometry.clone(),
        bins: Arc::new(bins),
    });
    Ok(Box::new(MeshPlan {
        setup,
        screened: Screened::new(geometry),
        other,
        policy,
    }))
}

struct Setup {
    instructions: InstructionSet,
    backend: Backend,
    geometry: Geometry,
    bins: Arc<Bins>,
}

impl Setup {
    /// The mesh for this `split`, and the tables of the kernel's smooth part on that mesh.
    fn smooth(&self, split: Split, is_single: bool, kept: &mut Kept) -> (Grid, Arc<SmoothPart>) {
        fn lanes<S: Processor>(_: S) -> [usize; 2] {
            [Single::<S>::WIDTH, Double::<S>::WIDTH]
        }
        let grid = Grid::new(&self.bins, split);
        let lanes = dispatch!(self.backend, |simd| lanes(simd));
        let part = kept.smooth(&grid, is_single, || SmoothPart {
            series: split.radial_series(),
            green: match is_single {
                true => Green::new::<f32>(self.backend, &grid, lanes[0]),
                false => Green::new::<f64>(self.backend, &grid, lanes[1]),
            },
        });
        (grid, part)
    }

    /// Completes the job's setting with the tables and the degrees of the near pairs.
    fn recipe(&self, job: &mut Job<'_>, is_single: bool) -> Recipe {
        let Job {
            sizes,
            setting,
            lists,
            kept,
            ..
        } = job;
        let smooth = setting
            .split
            .map(|split| self.smooth(split, is_single, kept));
        let orders = orders::by_shell(
            setting,
            &self.bins,
            sizes,
            smooth.as_ref().map(|part| &part.1.series),
        );
        Recipe {
            lists: lists.clone(),
            cutoff: setting.cutoff,
            orders,
            smooth,
            degree: setting.degree,
            source_degree: sizes.degrees()[0],
            is_single,
        }
    }

    /// See [`Product::run`]. `numbers` holds the unit of the multipoles, and the greatest root mean
    /// square of the potential on the mesh that is accepted.
    fn run(
        &self,
        recipe: &Recipe,
        request: &Request<'_>,
        numbers: [f64; 2],
        locals: &mut [f64],
    ) -> bool {
        dispatch!(self.backend, |simd| self
            .run_on(simd, recipe, request, numbers, locals))
    }

    fn run_on<S: Processor>(
        &self,
        simd: S,
        recipe: &Recipe,
        request: &Request<'_>,
        numbers: [f64; 2],
        locals: &mut [f64],
    ) -> bool {
        // The condition is constant, so the mesh's kernels are not even compiled for this case.
        if const { !S::UNROLL } {
            unreachable!("`plan` makes no mesh without vector instructions");
        }
        match recipe.is_single {
            true => self.run_in(Single(simd), recipe, request, numbers, locals),
            false => self.run_in(Double(simd), recipe, request, numbers, locals),
        }
    }

    fn run_in<N: Lanes>(
        &self,
        n: N,
        recipe: &Recipe,
        request: &Request<'_>,
        [unit, limit]: [f64; 2],
        locals: &mut [f64],
    ) -> bool {
        let product = Product {
            n,
            geometry: &self.geometry,
            bins: &self.bins,
            recipe,
            request,
            unit,
        };
        product.run(limit, locals)
    }
}

/// A request in the scaling of the translation kernels, and the choices that were made for it.
struct Job<'a> {
    request: &'a Request<'a>,
    sizes: Sizes,
    setting: Setting,
    lists: Arc<Lists>,
    /// The greatest potential on the mesh that single precision allows, if it allows any.
    single_limit: Option<f64>,
    kept: &'a mut Kept,
}

struct MeshPlan {
    setup: Arc<Setup>,
    screened: Screened,
    other: Box<dyn FarFieldPlan>,
    policy: Policy,
}

impl MeshPlan {
    /// Chooses how to serve the request and runs `body` on that job. Returns `None` if the mesh
    /// should not serve the request.
    fn choose<R>(
        &self,
        request: &Request<'_>,
        purpose: Purpose,
        body: impl FnOnce(&mut Job<'_>) -> R,
    ) -> Option<R> {
        let Setup { geometry, bins, .. } = &*self.setup;
        let [time, memory] = match self.policy {
            Policy::Always => [f64::INFINITY; 2],
            Policy::Within(limits) => limits(
                geometry,
                request,
                self.other.is_adaptive(request.source_layout),
            ),
        };
        request.budget.filter(|_| time > LEAST_COST)?;
        self.screened.converted(request, |request| {
            Kept::lend(request.workspace, |kept| {
                let (budget, clock) = (request.budget?, Instant::now());
                let sizes = Sizes::new(geometry, bins, request, budget, purpose);
                let setting =
                    Setting::choose(bins, &sizes, [time, memory.min(request.spare_bytes)])?;
                let lists = Some(kept.lists(bins, setting.stored_cutoff))
                    .filter(|lists| !lists.has_covering)?;
                let single_limit = rounding::potential_limit(
                    (bins, &lists),
                    (request.target_layout, budget.weights),
                    &sizes,
                    &setting,
                );
                request.meter.add_time(Pass::Lists, clock);
                Some(body(&mut Job {
                    request,
                    sizes,
                    setting,
                    lists,
                    single_limit,
                    kept,
                }))
            })
        })
    }
}

impl FarFieldPlan for MeshPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        let setup = &*self.setup;
        request.check(&setup.geometry, locals.len())?;
        if request.budget.is_none() && self.is_adaptive(request.source_layout) {
            return relative::evaluate_unweighted(self, request, locals);
        }
        let served = self.choose(request, Purpose::Result, |job| {
            let single_limit = job.single_limit;
            let mut attempt = |limit: f64, is_single| {
                let recipe = request
                    .meter
                    .time(Pass::Lists, || setup.recipe(job, is_single));
                setup.run(&recipe, job.request, [job.sizes.units[0], limit], locals)
            };
            single_limit.is_some_and(|limit| attempt(limit, true)) || attempt(f64::INFINITY, false)
        });
        if served.is_none() {
            return self.other.evaluate(request, locals);
        }
        request.meter.count_method(Method::Mesh);
        self.screened.restore(request.target_layout, locals);
        Ok(())
    }

    fn is_adaptive(&self, sources: &Layout) -> bool {
        matches!(self.policy, Policy::Always) || self.other.is_adaptive(sources)
    }

    fn freeze(
        &self,
        request: &Request<'_>,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        let setup = &self.setup;
        request.check(&setup.geometry, request.target_layout.dimension())?;
        let recipe = self.choose(request, Purpose::Iteration, |job| {
            // Later multipoles are not checked against the limit, so assume the potential of a ball
            // of like charges.
            let potential = (setup.bins.sources.balls.len() as f64).powf(2.0 / 3.0);
            let is_single = job.single_limit.is_some_and(|limit| limit > potential);
            request
                .meter
                .time(Pass::Lists, || setup.recipe(job, is_single))
        });
        let Some(recipe) = recipe else {
            return self.other.freeze(request);
        };
        let plan = FrozenPlan {
            setup: setup.clone(),
            recipe,
            layouts: request.fingerprints(),
        };
        Ok(Some(self.screened.wrap(Box::new(plan))))
    }

    fn instructions(&self) -> InstructionSet {
        self.setup.instructions
    }
}

/// A plan with one fixed recipe, which the iterations of a solve apply to changing multipoles.
struct FrozenPlan {
    setup: Arc<Setup>,
    recipe: Recipe,
    /// The fingerprints of the layouts that the recipe was made for.
    layouts: [u64; 2],
}

impl FarFieldPlan for FrozenPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        let Setup { geometry, bins, .. } = &*self.setup;
        request.check(geometry, locals.len())?;
        request.check_frozen(self.layouts)?;
        request.meter.count_method(Method::Mesh);
        let unit = sizes::strongest(geometry, request) / bins.side;
        self.setup
            .run(&self.recipe, request, [unit, f64::INFINITY], locals);
        Ok(())
    }

    fn instructions(&self) -> InstructionSet {
        self.setup.instructions
    }
}
