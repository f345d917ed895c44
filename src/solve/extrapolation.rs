//! The weights with which the last solutions along a trajectory make a guess for the next, by least
//! squares.
//!
//! A *pose* is the set of scaled coordinates of all bodies at one step. Let `d_j` lead from the new
//! pose to the earlier pose `j`, whose solution is `x_j`, and let `s` be `SENSITIVITY`. The guess
//! `Σ w_j x_j` with `Σ w_j = 1` errs by the Taylor terms `Σ w_j (s d_j)^k / k!` and by the errors
//! `σ_j` of the `x_j`. Its squared error is modelled as `wᵀ A w`, with `k` from 1 to 4 in
//!
//! ```text
//! A_ij = mean over the bodies of Σ_k (s² d_i·d_j)^k / k!  +  δ_ij σ_j²
//! ```
//!
//! so `w ∝ A⁻¹ 1`. A smooth path gets an extrapolation of high order, whatever its steps, and a
//! rough one gets the nearest solution. It costs `O(N)` for each pair of poses.
//!
//! Changes of the lattice, the walls and the applied field add such sums over `k` to `A` too, at
//! full weight.

use super::pose::{Difference, Pose};
use crate::parallel;

/// The number of solutions kept: three for a parabola, and three more to average their errors.
pub(super) const DEPTH: usize = 6;

/// `s`, the relative change of the charge for a step of one radius. The field of a neighbour two
/// radii away changes by 1 for such a step, and both move.
const SENSITIVITY: f64 = 2.0;

/// The rounding of an entry of `A`, which keeps it positive definite.
const ROUNDING: f64 = 1e-13;

type Matrix = [[f64; DEPTH]; DEPTH];

/// Adds `share` times the sum over `k` for one body to the lower triangle of `A`.
fn add_terms(matrix: &mut Matrix, differences: &[Difference], share: f64) {
    for (i, a) in differences.iter().enumerate() {
        for (entry, b) in matrix[i].iter_mut().zip(&differences[..=i]) {
            let u = SENSITIVITY.powi(2) * a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
            *entry += share * u * (1.0 + u * (1.0 / 2.0 + u * (1.0 / 6.0 + u * (1.0 / 24.0))));
        }
    }
}

/// The weights for the solutions at the `earlier` poses, each given with its relative error, and
/// the estimated relative error of the weighted sum.
pub(super) fn weights(pose: &Pose, earlier: &[(&Pose, f64)]) -> (Vec<f64>, f64) {
    let count = earlier.len();
    let differences = |of: &dyn Fn(&Pose) -> Difference| -> [Difference; DEPTH] {
        std::array::from_fn(|j| {
            earlier
                .get(j)
                .map_or(Difference::default(), |other| of(other.0))
        })
    };
    let [all] = pose.problem().peers().sum([pose.sites() as f64]);
    let piece = |sites: std::ops::Range<usize>| {
        let mut matrix = Matrix::default();
        for site in sites {
            add_terms(
                &mut matrix,
                &differences(&|other| pose.of_site(other, site))[..count],
                1.0 / all,
            );
        }
        matrix
    };
    let merge =
        |a: Matrix, b: Matrix| std::array::from_fn(|i| std::array::from_fn(|j| a[i][j] + b[i][j]));
    let mut matrix = parallel::reduce(0..pose.sites(), 2048, &piece, &merge);
    pose.problem()
        .peers()
        .reduce(matrix.as_flattened_mut(), |a, b| a + b);
    for part in 0..3 {
        add_terms(
            &mut matrix,
            &differences(&|other| pose.of_surroundings(other)[part])[..count],
            1.0,
        );
    }
    for (j, (_, error)) in earlier.iter().enumerate() {
        matrix[j][j] += ROUNDING * matrix[j][j] + error.max(f64::EPSILON).powi(2);
    }
    let mut weights = solve(matrix, count);
    let sum: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|weight| *weight /= sum);
    (weights, sum.recip().sqrt())
}

/// `A⁻¹ 1` by Cholesky's method.
fn solve(mut a: Matrix, count: usize) -> Vec<f64> {
    let mut x = vec![1.0; count];
    for i in 0..count {
        for j in 0..=i {
            let rest = a[i][j] - (0..j).map(|k| a[i][k] * a[j][k]).sum::<f64>();
            a[i][j] = if j < i {
                rest / a[j][j]
            } else {
                rest.max(ROUNDING * a[i][i]).sqrt()
            };
        }
        x[i] = (x[i] - (0..i).map(|k| a[i][k] * x[k]).sum::<f64>()) / a[i][i];
    }
    for i in (0..count).rev() {
        x[i] = (x[i] - (i + 1..count).map(|k| a[k][i] * x[k]).sum::<f64>()) / a[i][i];
    }
    x
}
