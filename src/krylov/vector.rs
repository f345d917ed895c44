//! Threaded vector updates and inner products, with the same bits for every thread count.

use super::LinearOperator;
use crate::parallel::{self, GRAIN};
use num_traits::Float;

/// `x · y`, over all processes of `operator`.
pub(crate) fn dot<T: Float + Send + Sync>(operator: &dyn LinearOperator<T>, x: &[T], y: &[T]) -> T {
    operator.sum_over_processes(real_dot(x, y))
}

/// `x · y` on this process.
pub(crate) fn real_dot<T: Float + Send + Sync>(x: &[T], y: &[T]) -> T {
    let piece = |range: std::ops::Range<usize>| {
        // Eight running sums let the compiler use vector instructions.
        let (xs, x_rest) = x[range.clone()].as_chunks::<8>();
        let (ys, y_rest) = y[range].as_chunks::<8>();
        let mut sums = [T::zero(); 8];
        for (x, y) in xs.iter().zip(ys) {
            sums = std::array::from_fn(|k| sums[k] + x[k] * y[k]);
        }
        let rest = x_rest.iter().zip(y_rest).map(|(&x, &y)| x * y);
        sums.into_iter().chain(rest).fold(T::zero(), T::add)
    };
    parallel::reduce(0..x.len(), GRAIN, &piece, &T::add)
}

/// Whether every entry is zero, on all processes of `operator`. The norm cannot tell, since the
/// squares of small entries underflow.
pub(super) fn is_zero<T: Float>(operator: &dyn LinearOperator<T>, x: &[T]) -> bool {
    let has_any = x.iter().any(|&entry| entry != T::zero());
    operator.sum_over_processes(if has_any { T::one() } else { T::zero() }) == T::zero()
}

/// Gives a work vector the length `dimension`; its contents are then arbitrary.
pub(super) fn fit<T: Float>(vector: &mut Vec<T>, dimension: usize) {
    if vector.len() != dimension {
        *vector = vec![T::zero(); dimension];
    }
}
