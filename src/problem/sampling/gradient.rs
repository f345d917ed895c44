//! The gradient at single points of an applied potential that is given as a function, by
//! Richardson's extrapolation of central differences.
//!
//! Differences at the steps `h`, `h/2` and `h/4` give estimates of fourth and sixth order. The
//! sixth-order one is accepted if the two agree, and otherwise the point is tried with a shorter
//! step.

use super::{BATCH, ROUNDING, Sampler};
use crate::harmonics::greatest;
use crate::model::{InputError, Item};
use crate::vec3::{self, Vec3};

/// The first step is the smallest radius divided by this factor, and each later step is shorter by
/// the same factor. For a point source at the distance `d`, the estimate of fourth order has the
/// relative error `(h/d)⁴ / 64`. That is 2e-7 at the first step for a source one radius away, so
/// one attempt usually serves; each further one gains nearly five digits and loses about one to
/// rounding.
pub(super) const SHORTENING: f64 = 16.0;

/// The number of step lengths that are tried. With a still shorter step, rounding would leave fewer
/// than six digits.
const ATTEMPTS: i32 = 6;

/// The offsets along each axis, in steps.
const OFFSETS: [f64; 6] = [1.0, -1.0, 0.5, -0.5, 0.25, -0.25];

/// The number of samples for one gradient: the point itself, and its offsets along the three axes.
const STENCIL: usize = 1 + 3 * OFFSETS.len();

fn stencil(point: Vec3, step: f64) -> impl Iterator<Item = Vec3> {
    let along = move |axis: usize| {
        OFFSETS
            .map(|offset| std::array::from_fn(|k| point[k] + f64::from(k == axis) * offset * step))
    };
    std::iter::once(point).chain((0..3).flat_map(along))
}

/// The gradient from the `values` on the stencil about `point`, or `None` if it does not meet the
/// relative `error`.
fn gradient(point: Vec3, step: f64, values: &[f64], error: f64) -> Option<Vec3> {
    let orders = [0, 1, 2].map(|axis| {
        let own = &values[1 + axis * OFFSETS.len()..];
        let [wide, middle, narrow] =
            [0, 2, 4].map(|k| (own[k] - own[k + 1]) / (2.0 * OFFSETS[k] * step));
        let [coarse, fine] = [(4.0 * middle - wide) / 3.0, (4.0 * narrow - middle) / 3.0];
        [fine, (16.0 * fine - coarse) / 15.0]
    });
    let [fourth, sixth] = [0, 1].map(|order| orders.map(|axis| axis[order]));
    // Where the field vanishes, as in a trap, the error is relative to the field one step away.
    let slope = values
        .iter()
        .fold(0.0, |most: f64, value| most.max((value - values[0]).abs()))
        / step;
    let noise = ROUNDING * (greatest(values) + slope * vec3::max_abs(point)) / step;
    (vec3::max_abs(vec3::sub(sixth, fourth)) <= error * slope + noise).then_some(sixth)
}

impl Sampler<'_> {
    /// The value and the gradient at each of the `points`. `owner(k)` is the item, such as a
    /// point charge, that an error names for point `k`.
    ///
    /// Fails if the function cannot be evaluated, or if no step gives a point's gradient to the
    /// sampler's relative error.
    pub(crate) fn with_gradients(
        &self,
        points: &[Vec3],
        owner: &dyn Fn(usize) -> Item,
    ) -> Result<Vec<(f64, Vec3)>, InputError> {
        let mut found = vec![(0.0, [0.0; 3]); points.len()];
        let mut open = Vec::from_iter(0..points.len());
        for attempt in 1..=ATTEMPTS {
            let step = self.length / SHORTENING.powi(attempt);
            for batch in std::mem::take(&mut open).chunks(BATCH / STENCIL) {
                let stencils = Vec::from_iter(batch.iter().flat_map(|&k| stencil(points[k], step)));
                let values = self.values(&stencils, |k| owner(batch[k / STENCIL]))?;
                for (&k, values) in batch.iter().zip(values.chunks(STENCIL)) {
                    match gradient(points[k], step, values, self.error) {
                        Some(gradient) => found[k] = (values[0], gradient),
                        None => open.push(k),
                    }
                }
            }
        }
        if let Some(&k) = open.first() {
            owner(k).refuse(true, "lies where the applied potential is not smooth, so its field cannot be found; keep it away from the sources")?;
        }
        Ok(found)
    }
}
