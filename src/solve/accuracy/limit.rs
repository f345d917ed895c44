//! The limits at which a solve stops refining and reports that it cannot reach its accuracy.

/// The highest degree of the two-body charge of a contact (a close pair). The contact is then
/// sampled at some 20 000 degrees, and takes a second.
pub(crate) const CUTOFF_LIMIT: f64 = 2e8;

/// The highest degree to which a sphere's patches and interior charges are resolved for its partner
/// in a contact. A contact with this degree on both spheres also takes a second.
pub(crate) const FREE_LIMIT: f64 = 8000.0;

/// The tightest tolerance that rounding allows, ten times the rounding of one product.
pub(crate) const LEAST_TOLERANCE: f64 = 1e-13;

/// The tolerance as a share of the accuracy, where two separate solves are compared: for matrices
/// and in alternating fields. Each may be off by the tolerance, which leaves four fifths of the
/// accuracy to the degrees.
pub(crate) const COMPARED_SHARE: f64 = 0.1;

/// What ended the refinement before an accuracy was reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// A sphere would need a degree above [`MAX_DEGREE`](crate::harmonics::MAX_DEGREE).
    Degree,
    /// The edge of a patch lies at a contact, or an interior charge lies just beneath one. Its
    /// effect on the neighbour would have to be resolved beyond degree 8000 or order 126.
    PatchEdge,
    /// The charge at a contact would need a degree above 2e8, as where spheres of an extreme
    /// permittivity touch.
    ContactDegree,
    /// The next refinement would not fit in the [memory
    /// limit](crate::DielectricProblem::memory_limit).
    Memory,
    /// The remaining error is due to rounding.
    Rounding,
    /// Conductors touch at different potentials, so their force is infinite.
    TouchingConductors,
}
