//! The Gauss rule of a discrete measure, which replaces its many points by a few.
//!
//! Stieltjes' procedure gives the recurrence of the orthonormal polynomials. The nodes are the
//! roots of the last polynomial, and each weight is the inverse of the sum of the squares of the
//! others at that node.

/// The rule of `count` nodes for `points`, each a place within `[−1, 1]` and a positive weight.
pub(super) fn rule(points: &[(f64, f64)], count: usize) -> Vec<(f64, f64)> {
    let total: f64 = points.iter().map(|point| point.1).sum();
    let mut values: Vec<[f64; 2]> = points
        .iter()
        .map(|point| [0.0, (point.1 / total).sqrt()])
        .collect();
    // `x p_k = b_k p_(k−1) + a_k p_k + b_(k+1) p_(k+1)`, as `[b_k, a_k]`.
    let mut recurrence = Vec::with_capacity(count);
    let mut b = 0.0;
    for _ in 0..count {
        let a: f64 = points
            .iter()
            .zip(&values)
            .map(|(point, [_, p])| point.0 * p * p)
            .sum();
        recurrence.push([b, a]);
        for (point, [before, p]) in points.iter().zip(&mut values) {
            (*before, *p) = (*p, (point.0 - a) * *p - b * *before);
        }
        b = values.iter().map(|[_, p]| p * p).sum::<f64>().sqrt();
        values.iter_mut().for_each(|[_, p]| *p /= b);
    }
    let squares = |x: f64| {
        let (mut before, mut p, mut sum) = (0.0, 1.0, 1.0);
        for step in recurrence.windows(2) {
            (before, p) = (p, ((x - step[0][1]) * p - step[0][0] * before) / step[1][0]);
            sum += p * p;
        }
        sum
    };
    roots(&recurrence)
        .into_iter()
        .map(|x| (x, total / squares(x)))
        .collect()
}

/// Finds all roots at once by bisection. With `J` the Jacobi matrix of the recurrence, the number
/// of negative pivots of `J − x` is the number of roots below `x`.
fn roots(recurrence: &[[f64; 2]]) -> Vec<f64> {
    let mut roots = vec![0.0; recurrence.len()];
    let mut step = 0.5;
    while step > f64::EPSILON {
        for (rank, x) in roots.iter_mut().enumerate() {
            let (mut pivot, mut below) = (1.0, 0);
            for [b, a] in recurrence {
                pivot = a - *x - b * b / pivot;
                below += usize::from(pivot < 0.0);
            }
            *x += if below > rank { -step } else { step };
        }
        step *= 0.5;
    }
    roots
}
