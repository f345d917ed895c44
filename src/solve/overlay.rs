//! Copies of a vector between two layouts, which give the sites different degrees.

use crate::harmonics::Layout;

/// Overwrites `vector` with `factor` times `given`, in the coefficients that both layouts have.
pub(super) fn overlay(
    (from, given): (&Layout, &[f64]),
    factor: f64,
    (to, vector): (&Layout, &mut [f64]),
) {
    to.for_each(vector, |site, own| {
        if site < from.spheres() {
            for (own, given) in own.iter_mut().zip(&given[from.range(site)]) {
                *own = factor * given;
            }
        }
    });
}

/// `factor` times a vector, in the layout `to`. Coefficients that `from` lacks are zero.
pub(super) fn in_layout(given: (&Layout, &[f64]), factor: f64, to: &Layout) -> Vec<f64> {
    let mut vector = vec![0.0; to.dimension()];
    overlay(given, factor, (to, &mut vector));
    vector
}
