//! The solution as Python holds it. An exception may carry one, so its methods stand apart, in `solution`.

use pyo3::prelude::*;

#[pyclass(frozen, module = "dielectric_spheres._core")]
pub(crate) struct Solution {
    pub(crate) own: dielectric_spheres::Solution,
    pub(crate) threads: usize,
}
