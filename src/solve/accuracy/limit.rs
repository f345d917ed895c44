//! The stated limits of refinement.

/// The highest degree of a two-body charge. A contact then has some 20 000 nodes, and takes a second.
pub(crate) const CUTOFF_LIMIT: f64 = 2e8;

/// The highest degree of the free charge that a partner in a contact feels. Two such ends take a second too.
pub(crate) const FREE_LIMIT: f64 = 8000.0;

/// The tightest tolerance that rounding allows.
pub(crate) const LEAST_TOLERANCE: f64 = 1e-13;

/// What ended the refinement before an accuracy was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// A sphere would need a degree above [`MAX_DEGREE`](crate::harmonics::MAX_DEGREE).
    Degree,
    /// The edge of a patch lies at a contact, or an interior charge lies just beneath one. The neighbour would have to
    /// feel it beyond degree 8000 or order 126.
    PatchEdge,
    /// The charge at a contact would need a degree above 2e8, as where spheres of an extreme permittivity touch.
    ContactDegree,
    /// The next round would not fit in the [memory limit](crate::DielectricProblem::memory_limit).
    Memory,
    /// The rest of the error is that of rounding.
    Rounding,
    /// Conductors touch at different potentials, so their force is infinite.
    TouchingConductors,
}
