//! The greatest of some errors, for tests and benchmarks.

/// The greatest of `errors`, or zero if there are none. Unlike `f64::max`, it is NaN if any of them is, so that
/// no comparison with a bound passes.
pub fn worst(errors: impl IntoIterator<Item = f64>) -> f64 {
    let greater = |most: f64, error: f64| {
        if most >= error || most.is_nan() {
            most
        } else {
            error
        }
    };
    errors.into_iter().fold(0.0, greater)
}
