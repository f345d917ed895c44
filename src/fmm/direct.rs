//! The exact sum over all pairs, at a cost of `O(N M p³)` for `N` sources and `M` targets of degree
//! `p`. It is the fastest method for few spheres, and the reference for the other methods.

use super::backend;
use super::images::{Column, EXACT_ORDER, Images, mirror};
use super::kernel::{Orders, Receiver, Source};
use super::screened::Screened;
use super::{FarFieldError, FarFieldEvaluator, FarFieldPlan, Method, Pass, Request, Translation};
use crate::geometry::{Ball, Geometry, Group, Image};
use crate::parallel;
use crate::simd::{Backend, InstructionSet, LANES, dispatch};

/// The number of sources that are translated together; few enough for their list to stay in cache.
const CHUNK: usize = 128;

/// The least work of a parallel task, as the number of source coefficients that it translates to a
/// group of targets. It keeps a tiny sum on one thread, and affects only the time.
const TASK_COEFFICIENTS: usize = 4096;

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
        match Column::plan(self, geometry)? {
            Some(plan) => Ok(plan),
            None => Ok(Screened::around(
                Box::new(Setup::new(self.instructions, geometry)?),
                geometry,
            )),
        }
    }

    fn serves_any_geometry(&self) -> bool {
        true
    }
}

/// A geometry, its images and the instruction set to use. The FMM builds on this, and by itself it
/// is the plan of the direct sum.
pub(super) struct Setup {
    pub(super) instructions: InstructionSet,
    pub(super) backend: Backend,
    pub(super) geometry: Geometry,
    pub(super) images: Option<Images>,
}

impl Setup {
    pub(super) fn new(
        instructions: InstructionSet,
        geometry: &Geometry,
    ) -> Result<Self, FarFieldError> {
        Ok(Self {
            instructions,
            backend: backend(instructions)?,
            geometry: geometry.clone(),
            images: Images::new(geometry)?,
        })
    }

    /// The near images: those copies of the sources that an evaluator sums explicitly. In free
    /// space the sources themselves are the only copy.
    pub(super) fn near(&self) -> &[Image] {
        self.images
            .as_ref()
            .map_or(&[Image::IDENTITY], |images| &images.near)
    }

    /// The ball around all targets, and the local expansion that the far images make on it. It is
    /// `None` without far images or without targets.
    fn far_images(&self, request: &Request<'_>) -> Option<(Ball, Vec<f64>)> {
        let images = self.images.as_ref().filter(|images| images.has_far)?;
        let multipole = request.root_multipole(self.backend, &self.geometry, EXACT_ORDER);
        let local = images.far_field(self.backend, (&self.geometry, request), &multipole);
        Some((self.geometry.targets().tree().cells.last()?.ball, local))
    }

    /// Writes to `locals` the expansions of up to sixteen targets, from the index `first` on.
    ///
    /// `sources` holds the highest non-zero degree and the index of each non-zero source, sorted.
    /// `mirrored` holds the mirror images of all multipoles, and `far` the local expansion of the
    /// far images with its ball.
    fn serve(
        &self,
        request: &Request<'_>,
        (sources, mirrored): (&[(usize, usize)], &[f64]),
        far: Option<&(Ball, Vec<f64>)>,
        first: usize,
        locals: &mut [&mut [f64]],
    ) {
        let targets = &self.geometry.targets().balls()[first..];
        let group = Group::new(locals.len(), |lane| targets[lane]);
        let degrees = (first..first + group.len).map(|target| request.target_layout.degree(target));
        let degree = degrees.max().unwrap_or(0);
        Receiver::lend(self.backend, self.geometry.salt, degree, |receiver| {
            far.into_iter()
                .for_each(|(ball, local)| receiver.inherit(&group, *ball, local));
            let mut batch = Vec::with_capacity(CHUNK.min(sources.len()));
            for run in sources.chunk_by(|a, b| a.0 == b.0) {
                let orders = Orders::new(run[0].0, degree);
                for &(_, index) in run {
                    for image in self.near() {
                        let ball = image.of(self.geometry.sources().balls()[index]);
                        let all = if image.is_mirrored {
                            mirrored
                        } else {
                            request.multipoles
                        };
                        let lanes = dispatch!(self.backend, |simd| group.outside(simd, ball));
                        batch.push(Source {
                            amplitude: image.weight,
                            ..Source::new(ball, &all[request.source_layout.range(index)], lanes)
                        });
                        if batch.len() == CHUNK {
                            receiver.add(&group, orders, &batch);
                            batch.clear();
                        }
                    }
                }
                receiver.add(&group, orders, &batch);
                batch.clear();
            }
            receiver.write(locals);
        });
    }
}

impl FarFieldPlan for Setup {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        request.check(&self.geometry, locals.len())?;
        request.meter.count_method(Method::Direct);
        let far = self.far_images(request);
        let mut mirrored = Vec::new();
        if self.geometry.repeats.has_walls() {
            mirrored.extend(request.multipoles);
            request
                .source_layout
                .for_each(&mut mirrored, |_, own| mirror(own));
        }
        let highest = |index: usize| {
            let last = request.multipole(index).iter().rposition(|&c| c != 0.0)?;
            Some((last.isqrt(), index))
        };
        let mut sources: Vec<_> = (0..self.geometry.sources().len())
            .filter_map(highest)
            .collect();
        sources.sort_unstable();
        let mut parts = parallel::parts(request.target_layout.offsets(), locals);
        let grain = 1 + TASK_COEFFICIENTS / (1 + request.multipoles.len());
        let copies = self.near().len();
        request
            .meter
            .count(Translation::P2P, copies * sources.len() * parts.len());
        parallel::for_each_chunk(&mut parts, LANES, grain, |group, locals| {
            request.meter.time(Pass::Downward, || {
                self.serve(
                    request,
                    (&sources, &mirrored),
                    far.as_ref(),
                    group * LANES,
                    locals,
                )
            });
        });
        self.images
            .iter()
            .for_each(|images| images.add_background(&self.geometry, request, locals));
        Ok(())
    }

    fn instructions(&self) -> InstructionSet {
        self.instructions
    }
}
