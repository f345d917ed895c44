//! The expansion of a function on each sphere, from finer and finer samples of its surface.

use super::{BATCH, GENERIC, ROUNDING, Sampler};
use crate::harmonics::quadrature::ProductRule;
use crate::harmonics::{MAX_DEGREE, ROOT_4PI, band_square, count, greatest, solid};
use crate::model::{InputError, Item, Sphere};
use crate::parallel;
use crate::vec3::{self, Vec3};

/// The first degree that is tried, which is doubled until it is enough. It serves for a polynomial
/// of degree 4.
const FIRST_DEGREE: usize = 6;

/// A neutral sphere feels a force only from the degrees above 1. So the error is measured relative
/// to those degrees alone, unless they are below this fraction of the whole variation. A solve to
/// an accuracy treats a force as vanishing at the same fraction.
const VANISHING: f64 = 1e-3;

/// The distances from the centre, in radii, of the points at which the function is checked to be
/// harmonic.
const DEPTHS: [f64; GENERIC.len()] = [0.1, 0.4, 0.6, 0.8];

/// The error inside may be this many times that on the surface. By the maximum principle it is
/// less, but the surface is checked at a few points only.
const MARGIN: f64 = 10.0;

/// The sample points on the unit sphere for an expansion of one degree.
struct Pass {
    degree: usize,
    rule: ProductRule,
    /// The points of the quadrature rule, then check points on the surface, and last check points
    /// inside.
    points: Vec<Vec3>,
}

/// What the samples of one sphere show. The errors are relative to the variation of the function
/// over the sphere.
enum Finding {
    Resolved(Vec<f64>),
    Unresolved(f64),
    NotHarmonic(f64),
}

impl Pass {
    fn new(degree: usize) -> Self {
        let rule = ProductRule::new(degree + 1);
        let inside = GENERIC
            .into_iter()
            .zip(DEPTHS)
            .map(|(way, depth)| vec3::scale(way, depth));
        let points = rule.points().chain(GENERIC).chain(inside).collect();
        Self {
            degree,
            rule,
            points,
        }
    }

    /// Expands the `values` at the points of a sphere, and judges the expansion against the allowed
    /// relative `error`.
    fn examine(&self, sphere: &Sphere, values: &[f64], error: f64) -> Finding {
        // A constant would only add rounding to the other degrees, and the unit keeps the squares
        // in range.
        let (constant, unit) = (values[0], greatest(values).max(f64::MIN_POSITIVE));
        let values = Vec::from_iter(values.iter().map(|value| value / unit - constant / unit));
        let mut coefficients = self.rule.project(self.degree, &values);
        // The root mean square, over the surface, of the degrees from `first` on.
        let above = |first: usize| {
            let square: f64 = (first..=self.degree)
                .map(|l| band_square(&coefficients, l))
                .sum();
            square.sqrt() / ROOT_4PI
        };
        // The coordinates of the points are rounded too.
        let noise = ROUNDING
            * (1.0 + above(1) * (vec3::norm(sphere.center) / sphere.radius + self.degree as f64));
        let allowed = error * above(2).max(VANISHING * above(1)) + noise;
        let misfit = |first: usize| {
            let checked = (first..first + GENERIC.len())
                .map(|k| (solid::sum(&coefficients, self.points[k]) - values[k]).abs());
            checked.fold(0.0, f64::max)
        };
        let [surface, inside] = [2, 1].map(|back| misfit(values.len() - back * GENERIC.len()));
        let variation = greatest(&values);
        // The top two degrees are examined, since symmetry may empty one. The check points on the
        // surface reveal a higher degree that the rule aliases to a lower one.
        let unresolved = above(self.degree - 1).max(surface);
        if unresolved > allowed {
            return Finding::Unresolved(unresolved / variation);
        }
        if inside > MARGIN * allowed {
            return Finding::NotHarmonic(inside / variation);
        }
        let last = (2..=self.degree).rfind(|&l| band_square(&coefficients, l).sqrt() > noise);
        coefficients.truncate(count(last.unwrap_or(1)));
        coefficients.iter_mut().for_each(|c| *c *= unit);
        coefficients[0] += constant * ROOT_4PI;
        Finding::Resolved(coefficients)
    }
}

impl Sampler<'_> {
    /// The coefficients on each sphere.
    pub(super) fn on_spheres(&self, spheres: &[Sphere]) -> Result<Vec<Vec<f64>>, InputError> {
        let mut found = vec![Vec::new(); spheres.len()];
        let all = Vec::from_iter(0..spheres.len());
        self.resolve(spheres, &all, FIRST_DEGREE, &mut found)?;
        Ok(found)
    }

    /// Fills in `found` for the spheres with these `indices`, from this `degree` on. Each batch is
    /// finished before the next begins, so a function that cannot be resolved is refused soon.
    fn resolve(
        &self,
        spheres: &[Sphere],
        indices: &[usize],
        degree: usize,
        found: &mut [Vec<f64>],
    ) -> Result<(), InputError> {
        let pass = Pass::new(degree);
        let each = pass.points.len();
        for batch in indices.chunks(BATCH.div_ceil(each)) {
            let around = |&index: &usize| {
                let Sphere { center, radius, .. } = spheres[index];
                pass.points
                    .iter()
                    .map(move |&point| vec3::add(center, vec3::scale(point, radius)))
            };
            let points = Vec::from_iter(batch.iter().flat_map(around));
            let values = self.values(&points, |k| Item::Sphere(batch[k / each]))?;
            let findings = parallel::map(batch.len(), 4096 / each, |k| {
                pass.examine(&spheres[batch[k]], &values[k * each..][..each], self.error)
            });
            let mut open = Vec::new();
            for (&index, finding) in batch.iter().zip(findings) {
                let item = Item::Sphere(index);
                match finding {
                    Finding::Resolved(coefficients) => found[index] = coefficients,
                    Finding::Unresolved(_) if degree < MAX_DEGREE => open.push(index),
                    Finding::Unresolved(error) => item.require(
                        false,
                        "share of the applied potential beyond degree 250 on the surface",
                        error,
                        "below a tenth of the tolerance or the accuracy, and up to a thousand \
                         times less in a nearly uniform field; keep its sources further away, and \
                         compute it smoothly and in double precision",
                    )?,
                    Finding::NotHarmonic(error) => item.require(
                        false,
                        "share of the applied potential that is not harmonic in the interior",
                        error,
                        "zero: it has to obey Laplace's equation there, with no source inside",
                    )?,
                }
            }
            if !open.is_empty() {
                self.resolve(spheres, &open, (2 * degree).min(MAX_DEGREE), found)?;
            }
        }
        Ok(())
    }
}
