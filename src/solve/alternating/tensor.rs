//! A complex 3 × 3 tensor, and the measure of its error.

use crate::solve::floors::VANISHING;
use num_complex::Complex64;

pub(super) type Tensor = [[Complex64; 3]; 3];

/// The scale that the errors in each row and column are relative to: the size of the diagonal
/// entry, but at least the share `VANISHING` of `alone`. That is a typical entry, such as the one
/// for spheres that do not interact.
pub(super) fn diagonal_sizes(tensor: &Tensor, alone: f64) -> [f64; 3] {
    [0, 1, 2].map(|axis| tensor[axis][axis].norm().max(VANISHING * alone))
}

/// The greatest difference between entries of two tensors, each relative to the geometric mean of
/// the `diagonal_sizes` of its row and column. The greatest entry of `fine` sets their floor.
pub(super) fn change(fine: &Tensor, coarse: &Tensor) -> f64 {
    let sizes = diagonal_sizes(
        fine,
        fine.as_flattened()
            .iter()
            .map(|entry| entry.norm())
            .fold(0.0, f64::max),
    );
    let entries = (0..3)
        .flat_map(|i| (0..3).map(move |j| (i, j)))
        .filter(|&(i, j)| fine[i][j] != coarse[i][j]);
    entries
        .map(|(i, j)| (fine[i][j] - coarse[i][j]).norm() / (sizes[i] * sizes[j]).sqrt())
        .fold(0.0, f64::max)
}
