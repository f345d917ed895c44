//! The exact sum over all pairs, at `O(N M p³)` for `N` sources and `M` targets.

use super::evaluator::level;
use super::kernel::{Group, InstructionSet, LANES, Level, Orders, Receiver, Source, dispatch};
use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Geometry, Request};
use crate::parallel;

/// Sources that are translated together; few enough for their list to stay in the cache.
const CHUNK: usize = 128;

/// Translates every source to every target at full degree: exact to rounding, and quadratic.
#[derive(Clone, Copy, Debug, Default)]
pub struct DirectSum {
    instructions: InstructionSet,
}

impl DirectSum {
    /// The direct sum on the processor's best instructions.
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

impl FarFieldEvaluator for DirectSum {
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
        Ok(Box::new(DirectPlan {
            level: level(self.instructions)?,
            geometry: geometry.clone(),
        }))
    }
}

struct DirectPlan {
    level: Level,
    geometry: Geometry,
}

impl FarFieldPlan for DirectPlan {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        evaluate(self.level, &self.geometry, request, locals)
    }
}

pub(super) fn evaluate(
    level: Level,
    geometry: &Geometry,
    request: &Request<'_>,
    locals: &mut [f64],
) -> Result<(), FarFieldError> {
    request.check(geometry, locals)?;
    let mut locals = parallel::parts(request.target_layout.offsets(), locals);
    let grain = 1 + 4096 / (1 + request.multipoles.len());
    parallel::for_each_chunk(&mut locals, LANES, grain, |group, locals| {
        serve(level, geometry, request, group * LANES, locals);
    });
    Ok(())
}

/// Sums into `locals`, the expansions of the targets from `first` on.
fn serve(
    level: Level,
    geometry: &Geometry,
    request: &Request<'_>,
    first: usize,
    locals: &mut [&mut [f64]],
) {
    let targets = &geometry.targets().balls()[first..];
    let group = Group::new(locals.len(), |lane| targets[lane]);
    let degrees = (first..first + group.len).map(|target| request.target_layout.degree(target));
    let degree = degrees.max().unwrap_or(0);
    let mut receiver = Receiver::new(level);
    receiver.start(degree);
    for (index, &ball) in geometry.sources().balls().iter().enumerate() {
        let coefficients = request.multipole(index);
        if let Some(last) = coefficients.iter().rposition(|&c| c != 0.0) {
            let lanes = dispatch!(level, |simd| group.outside(simd, ball));
            let orders = Orders::new(last.isqrt(), degree);
            receiver.push(Source {
                ball,
                coefficients,
                amplitude: 1.0,
                lanes,
                orders,
            });
        }
        if index % CHUNK == CHUNK - 1 {
            receiver.flush(&group);
        }
    }
    receiver.flush(&group);
    for (lane, local) in locals.iter_mut().enumerate() {
        receiver.write(lane, local);
    }
}
