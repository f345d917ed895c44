//! Sums of `f_ℓ(|v|) R_ℓm(v)` over vectors `v`, and their derivatives with respect to a strain. `R`
//! are the regular solid harmonics, and the caller supplies the radial factors `f`. Every sum over
//! far images has this form.

use crate::harmonics::solid::{Accumulator, BATCH};
use crate::harmonics::{band, count, derivative, dot, solid};
use crate::parallel;
use crate::vec3::{self, Vec3};

/// The limit on the distance between a source and a target, divided by the radius at which far
/// images begin, which is the unit of length. A smaller ratio needs more near images, and a larger
/// one needs higher orders than `cell_order` and `EXACT_ORDER` provide.
pub(super) const FAR_IMAGE_RATIO: f64 = 0.42;

/// The digits that each degree of the far expansion gains: `−log₁₀(0.21 / (1 − 0.21))`, where 0.21
/// is half of [`FAR_IMAGE_RATIO`].
pub(super) const DIGITS_PER_ORDER: f64 = 0.57;

/// Terms below this are lost in rounding, even by the thousand.
const NEGLIGIBLE: f64 = 1e-19;

/// The number of vectors in one parallel task.
const GRAIN: usize = 128;

pub(super) type Tensor = [Vec3; 3];

/// Adds `factor · a_i b_j`.
pub(super) fn add_outer(tensor: &mut Tensor, factor: f64, a: Vec3, b: Vec3) {
    for (row, a) in tensor.iter_mut().zip(a) {
        *row = vec3::add(*row, vec3::scale(b, factor * a));
    }
}

/// The number of degrees up to the last that is not negligible, in a term with `|v| = distance` and
/// the factors `f_ℓ` in `radial`.
fn degrees(distance: f64, radial: impl Iterator<Item = f64>) -> usize {
    let reaches =
        std::iter::successors(Some(1.0), |power| Some(power * FAR_IMAGE_RATIO * distance));
    radial
        .zip(reaches)
        .zip(1..)
        .filter(|((factor, reach), _)| (factor * reach).abs() > NEGLIGIBLE)
        .last()
        .map_or(0, |last| last.1)
}

/// The sum of `terms` terms, up to `degree`. `term(index, f)` returns the vector of one term, and
/// pushes its factors `f_ℓ` onto `f`.
pub(super) fn sum(
    terms: usize,
    degree: usize,
    term: &(dyn Fn(usize, &mut Vec<f64>) -> Vec3 + Sync),
) -> Vec<f64> {
    let accumulator = Accumulator::new(degree);
    let piece = |range: std::ops::Range<usize>| {
        let mut sums = vec![0.0; count(degree)];
        let mut radial = Vec::new();
        let mut weights = Vec::new();
        for first in range.clone().step_by(BATCH) {
            let mut points = [[0.0; 3]; BATCH];
            weights.clear();
            for (lane, index) in (first..range.end).take(BATCH).enumerate() {
                radial.clear();
                points[lane] = term(index, &mut radial);
                radial.truncate(degrees(vec3::norm(points[lane]), radial.iter().copied()));
                weights.resize(weights.len().max(radial.len()), [0.0; BATCH]);
                weights
                    .iter_mut()
                    .zip(&radial)
                    .for_each(|(row, factor)| row[lane] = *factor);
            }
            accumulator.add(&points, &weights, &mut sums);
        }
        sums
    };
    parallel::reduce(0..terms, GRAIN, &piece, &|a, b| {
        a.iter().zip(b).map(|(a, b)| a + b).collect()
    })
}

/// The sums of `g` and of `v_a ∂_b g` over the terms, where `g(v) = Σ f_ℓ c_ℓ · R_ℓ(v)` and `c` are
/// the `coefficients`. `term` is as in `sum`, but pushes each `f_ℓ` together with its derivative
/// with respect to `|v|²`.
pub(super) fn strain(
    terms: usize,
    coefficients: &[f64],
    term: &(dyn Fn(usize, &mut Vec<[f64; 2]>) -> Vec3 + Sync),
) -> (f64, Tensor) {
    let piece = |range: std::ops::Range<usize>| {
        let mut sums = (0.0, Tensor::default());
        let mut harmonics = vec![0.0; coefficients.len()];
        let mut radial = Vec::new();
        for index in range {
            radial.clear();
            let vector = term(index, &mut radial);
            radial
                .truncate(1 + degrees(vec3::norm(vector), radial.iter().map(|factors| factors[0])));
            let harmonics = &mut harmonics[..radial.len().pow(2)];
            let coefficients = &coefficients[..radial.len().pow(2)];
            solid::regular(vector, harmonics);
            let mut gradient = derivative::gradient(harmonics, coefficients, |l| radial[l + 1][0]);
            for (l, [factor, slope]) in radial.iter().enumerate() {
                let value = dot(&coefficients[band(l)], &harmonics[band(l)]);
                sums.0 += factor * value;
                gradient = vec3::add(gradient, vec3::scale(vector, 2.0 * slope * value));
            }
            add_outer(&mut sums.1, 1.0, vector, gradient);
        }
        sums
    };
    parallel::reduce(0..terms, GRAIN, &piece, &|a, b| {
        (a.0 + b.0, [0, 1, 2].map(|k| vec3::add(a.1[k], b.1[k])))
    })
}
