//! The far field of a *column*: sites (spheres or point charges) that extend far along the normal
//! to a lattice's two shortest vectors. Examples are a slender cell, a thick slab (a system that is
//! periodic in two directions), and probes far from a slab. The number of near images would grow
//! with the square of that extent. A *period* is the length of the longer of those two vectors.
//!
//! The potential of a sheet of images differs from its mean over the plane only within a few
//! periods of the sheet. So the targets are cut into segments, and each segment is evaluated as a
//! slab with the sources within that range. All other sources, and the images behind the walls or
//! in the next cells, add only their mean potential, which is a polynomial in the height.

use super::far::mirror;
use super::slab::{Bilinear, RANGE};
use crate::fmm::relative;
use crate::fmm::{Budget, FarFieldError, FarFieldEvaluator, FarFieldPlan, Request};
use crate::geometry::{Ball, Geometry, Image, Lever, Repeats, Sites};
use crate::harmonics::{Layout, band, count, dot, solid};
use crate::model::Lattice;
use crate::simd::InstructionSet;
use crate::vec3::{self, Vec3};
use std::f64::consts::{PI, TAU};

/// The length, in periods, from which a column is cut into segments. A segment with its sources is
/// at most 22 periods long, so it is not cut again.
const LONG: f64 = 25.0;

/// The length of a segment, in periods. Its near radius is about `2.4 SEGMENT + 3.8 RANGE`, and the
/// number of its near images grows with the square of that. Per period, this choice is within 6% of
/// the least number.
const SEGMENT: f64 = RANGE;

struct Segment {
    targets: Vec<usize>,
    /// The index of each near source, and which image of it is near.
    sources: Vec<(usize, Image)>,
    /// The range of heights within which sources are near.
    window: [f64; 2],
    plan: Box<dyn FarFieldPlan>,
}

pub(in crate::fmm) struct Column {
    geometry: Geometry,
    /// The lattice of the two shortest vectors.
    plane: Lattice,
    /// The unit normal of the plane, along which heights are measured. It points up if there are
    /// walls.
    normal: Vec3,
    /// The indices of the sources, by increasing height.
    order: Vec<usize>,
    segments: Vec<Segment>,
}

/// The indices of some balls in the order of their heights.
fn rising(balls: &[Ball], normal: Vec3) -> Vec<usize> {
    let mut order = Vec::from_iter(0..balls.len());
    order.sort_by(|&a, &b| {
        vec3::dot(balls[a].center, normal).total_cmp(&vec3::dot(balls[b].center, normal))
    });
    order
}

impl Column {
    /// A plan that sums each segment with `evaluator`, or `None` if the geometry is not a column.
    /// It is also `None` in an electrolyte, for the derivative with respect to a strain, and if a
    /// radius exceeds the period.
    pub(in crate::fmm) fn plan(
        evaluator: &dyn FarFieldEvaluator,
        geometry: &Geometry,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        let repeats = &geometry.repeats;
        let sources = geometry.sources().balls();
        let targets = geometry.targets().balls();
        let Some(plane) = repeats
            .lattice
            .vectors()
            .get(..2)
            .map(Lattice::of)
            .filter(|_| {
                !matches!(geometry.lever, Some(Lever::Strain(_)))
                    && !geometry.salt.is_some()
                    && !targets.is_empty()
            })
        else {
            return Ok(None);
        };
        let normal = if repeats.has_walls() {
            [0.0, 0.0, 1.0]
        } else {
            plane.normal()
        };
        let period = plane.longest();
        let height = |ball: &Ball| vec3::dot(ball.center, normal);
        let (low, high) = vec3::bounds(sources.iter().chain(targets).map(|ball| [height(ball); 3]));
        let largest = sources
            .iter()
            .chain(targets)
            .fold(0.0, |most, ball| ball.radius.max(most));
        if high[0] - low[0] < LONG * period || largest > period {
            return Ok(None);
        }
        let mut column = Self {
            geometry: geometry.clone(),
            plane,
            normal,
            order: rising(sources, normal),
            segments: Vec::new(),
        };
        let mut rest = rising(targets, normal);
        while let Some(&last) = rest.last() {
            let top = height(&targets[last]);
            let own = rest.split_off(
                rest.partition_point(|&target| height(&targets[target]) < top - SEGMENT * period),
            );
            let reach = RANGE * period + 2.0 * largest;
            let window = [height(&targets[own[0]]) - reach, top + reach];
            let near = column.sources_within(window, [low[0], high[0]]);
            let images = near
                .iter()
                .map(|(source, image)| image.of(sources[*source]));
            let slab = Geometry::new(
                Sites::of(images.collect()),
                Sites::of(own.iter().map(|&target| targets[target]).collect()),
            )
            .repeated(Repeats {
                lattice: plane,
                mirrors: [None; 2],
            });
            column.segments.push(Segment {
                targets: own,
                sources: near,
                window,
                plan: evaluator.plan(&slab)?,
            });
        }
        Ok(Some(Box::new(column)))
    }

    fn height(&self, source: usize) -> f64 {
        vec3::dot(self.geometry.sources().balls()[source].center, self.normal)
    }

    /// The places in [`Self::order`] of the sources between two heights.
    fn between(&self, [low, high]: [f64; 2]) -> std::ops::Range<usize> {
        self.order
            .partition_point(|&source| self.height(source) < low)
            ..self
                .order
                .partition_point(|&source| self.height(source) <= high)
    }

    /// The sources and images whose heights lie in `window`. All sites lie between the heights
    /// `bounds`.
    fn sources_within(&self, window: [f64; 2], bounds: [f64; 2]) -> Vec<(usize, Image)> {
        let repeats = &self.geometry.repeats;
        let [middle, reach] = [
            0.5 * (window[0] + window[1]),
            0.5 * (window[1] - window[0] + bounds[1] - bounds[0]),
        ];
        let images = match repeats.lattice.vectors().get(2) {
            // The third vector is about as long as the column, and a window reaches only a few
            // periods past its ends. The second cell on each side is for sites outside the first.
            Some(&third) => Vec::from_iter(
                (-2..=2).map(|k| Image::IDENTITY.shifted(vec3::scale(third, k.into()))),
            ),
            None if repeats.has_walls() => {
                repeats.layers([0.0, 0.0, 0.5 * (bounds[0] + bounds[1])], middle, reach)
            }
            None => vec![Image::IDENTITY],
        };
        let copies = |image: Image| {
            let [low, high] = window.map(|height| height - vec3::dot(image.shift, self.normal));
            self.order[self.between(if image.is_mirrored {
                [-high, -low]
            } else {
                [low, high]
            })]
            .iter()
            .map(move |&source| (source, image))
        };
        let weighed = |image: Image| {
            let arm = self
                .geometry
                .lever
                .map_or(1.0, |lever| lever.arm(image.shift, image.layer.into()));
            (arm != 0.0).then_some(Image {
                weight: arm * image.weight,
                ..image
            })
        };
        images
            .into_iter()
            .filter_map(weighed)
            .flat_map(copies)
            .collect()
    }

    /// `∫ (1, z, z²)` over the charge of a source, where `axial` are the harmonics of the normal.
    fn moments(&self, request: &Request<'_>, source: usize, axial: &[f64]) -> Vec3 {
        let radius = self.geometry.sources().balls()[source].radius;
        let z = self.height(source);
        let multipole = request.multipole(source);
        let [charge, dipole, quadrupole] = [0, 1, 2].map(|l| {
            multipole
                .get(band(l))
                .map_or(0.0, |c| dot(c, &axial[band(l)]) * radius.powi(l as i32 + 1))
        });
        [
            charge,
            charge * z + dipole,
            charge * (z * z + radius * radius / 3.0) + 2.0 * z * dipole + 2.0 / 3.0 * quadrupole,
        ]
    }

    /// The mean potential `a + b z + c z²` that the walls or the third vector add to that of the
    /// sources themselves. It takes the sum of all sources' `moments`, and returns `[a, b, c]`.
    fn mean_of_images(&self, [charge, first, second]: Vec3) -> Vec3 {
        let (repeats, area) = (&self.geometry.repeats, self.plane.measure());
        if repeats.lattice.rank() < 3 {
            let [value, slope] = Bilinear::new(repeats, area).potential([charge, first]);
            return [value, slope, 0.0];
        }
        let volume = repeats.lattice.measure();
        vec3::scale(
            [
                second + charge * (volume / area).powi(2) / 6.0,
                -2.0 * first,
                charge,
            ],
            TAU / volume,
        )
    }

    /// Adds the mean potential that the slab of each segment lacks.
    fn add_means(&self, request: &Request<'_>, locals: &mut [f64]) {
        let mut axial = [0.0; count(2)];
        solid::regular(self.normal, &mut axial);
        let moments = Vec::from_iter(
            (0..self.order.len()).map(|source| self.moments(request, source, &axial)),
        );
        let mut below = vec![[0.0; 3]];
        // With a `Lever`, this is a derivative for the force on a wall, and each image is weighted
        // by how far it moves with that wall. The sources themselves do not move, and
        // `ceiling_rate` accounts for the walls' mean potential.
        let share = f64::from(self.geometry.lever.is_none());
        for &source in &self.order {
            below.push(vec3::add(
                below[below.len() - 1],
                vec3::scale(moments[source], share),
            ));
        }
        let (all, sheet) = (below[self.order.len()], TAU / self.plane.measure());
        for segment in &self.segments {
            // A sheet of unit charges at `z′ < z`, one in each area `A`, adds `−2π (z − z′) / A`. A
            // sheet above adds the opposite.
            let near = self.between(segment.window);
            let mut far = vec3::sub(below[near.start], vec3::sub(all, below[near.end]));
            for (source, image) in segment
                .sources
                .iter()
                .filter(|(_, image)| *image != Image::IDENTITY)
            {
                let [charge, first, _] = moments[*source];
                let shift = vec3::dot(image.shift, self.normal);
                let is_above = if image.is_mirrored {
                    image.layer > 0
                } else {
                    shift > 0.0
                };
                let copy = [
                    charge,
                    charge * shift + if image.is_mirrored { -first } else { first },
                    0.0,
                ];
                far = vec3::add(
                    far,
                    vec3::scale(
                        copy,
                        if is_above {
                            image.weight
                        } else {
                            -image.weight
                        },
                    ),
                );
            }
            let [a, b, c] = vec3::add(
                self.mean_of_images(all),
                [sheet * far[1], -sheet * far[0], 0.0],
            );
            for &target in &segment.targets {
                let Ball { center, radius } = self.geometry.targets().balls()[target];
                let z = vec3::dot(center, self.normal);
                let terms = [
                    a + z * (b + c * z) + c * radius * radius / 3.0,
                    (b + 2.0 * c * z) * radius,
                    2.0 / 3.0 * c * radius * radius,
                ];
                for (k, local) in locals[request.target_layout.range(target)]
                    .iter_mut()
                    .take(axial.len())
                    .enumerate()
                {
                    *local += terms[k.isqrt()] * 4.0 * PI / (2 * k.isqrt() + 1) as f64 * axial[k];
                }
            }
        }
    }
}

impl Segment {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        let source_layout = Layout::of(
            self.sources
                .iter()
                .map(|&(source, _)| request.source_layout.degree(source)),
        );
        let target_layout = Layout::of(
            self.targets
                .iter()
                .map(|&target| request.target_layout.degree(target)),
        );
        let mut multipoles = vec![0.0; source_layout.dimension()];
        source_layout.for_each(&mut multipoles, |index, own| {
            let (source, image) = self.sources[index];
            own.iter_mut()
                .zip(request.multipole(source))
                .for_each(|(own, given)| *own = image.weight * given);
            if image.is_mirrored {
                mirror(own);
            }
        });
        let weights = request.budget.map(|budget| {
            Vec::from_iter(
                self.targets
                    .iter()
                    .flat_map(|&target| &budget.weights[request.target_layout.bands(target)])
                    .copied(),
            )
        });
        let share = (self.targets.len() as f64 / request.target_layout.spheres() as f64).sqrt();
        let budget = request
            .budget
            .zip(weights.as_deref())
            .map(|(whole, weights)| Budget {
                weights,
                allowed: share * whole.allowed,
            });
        let mut own = vec![0.0; target_layout.dimension()];
        self.plan.evaluate(
            &Request {
                source_layout: &source_layout,
                multipoles: &multipoles,
                target_layout: &target_layout,
                budget,
                cache: None,
                ..*request
            },
            &mut own,
        )?;
        for (index, &target) in self.targets.iter().enumerate() {
            locals[request.target_layout.range(target)]
                .copy_from_slice(&own[target_layout.range(index)]);
        }
        Ok(())
    }
}

impl FarFieldPlan for Column {
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError> {
        request.check(&self.geometry, locals.len())?;
        if request.budget.is_none() && self.is_adaptive(request.source_layout) {
            return relative::evaluate_unweighted(self, request, locals);
        }
        self.segments
            .iter()
            .try_for_each(|segment| segment.evaluate(request, locals))?;
        self.add_means(request, locals);
        Ok(())
    }

    fn is_adaptive(&self, sources: &Layout) -> bool {
        self.segments
            .iter()
            .any(|segment| segment.plan.is_adaptive(sources))
    }

    fn instructions(&self) -> InstructionSet {
        self.segments[0].plan.instructions()
    }
}
