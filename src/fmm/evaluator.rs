//! The interface between the operators and any method that sums the far field.
//!
//! The *far field* is the potential that all other sites (spheres and point charges) make on each
//! site. An evaluator prepares a *plan* for one geometry. The plan then computes *products*, which
//! are the evaluations of the far field that the linear solver asks for.

use super::{FarFieldError, Request};
use crate::geometry::Geometry;
use crate::harmonics::Layout;
use crate::simd::InstructionSet;

/// A method that turns multipoles on spheres into local expansions on spheres.
///
/// Without an electrolyte, a source of radius `a` with coefficients `c` has the potential
/// `Σ c_ℓm (a/ρ)^(ℓ+1) Y_ℓm` at a distance `ρ` from its centre. A target of radius `r` receives the
/// `b_ℓm` for which the sum over all sources is `Σ b_ℓm (ρ/r)^ℓ Y_ℓm` about its own centre. A
/// source is left out for any target whose centre lies inside it, so no sphere acts on itself.
///
/// Point charges and probes are passed as spheres of about 1e-12 times the smallest radius. So each
/// degree of a target needs its own relative precision, which a quadrature on its surface would not
/// give.
///
/// ```
/// use dielectric_spheres::fmm::*;
/// use dielectric_spheres::{DielectricProblem, Sphere};
///
/// /// Sums directly for a few spheres, and by the FMM on AVX2 for more.
/// struct Mine;
///
/// impl FarFieldEvaluator for Mine {
///     fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError> {
///         match geometry.sources().len() {
///             0..1000 => DirectSum::new().plan(geometry),
///             _ => Fmm::new().instructions(InstructionSet::Avx2).plan(geometry),
///         }
///     }
///
///     fn serves_any_geometry(&self) -> bool {
///         true
///     }
/// }
///
/// let sphere = Sphere::dielectric([0.0; 3], 2.0, 4.0).with_charge(1.0);
/// let problem = DielectricProblem::new().sphere(sphere).evaluator(Mine).build()?;
/// assert!((problem.solve()?.energy() - 0.25).abs() < 1e-12);
/// # Ok::<(), dielectric_spheres::Error>(())
/// ```
pub trait FarFieldEvaluator: Send + Sync {
    /// Does the work that depends on the geometry alone.
    ///
    /// A problem passes lengths in a unit of its own choice, near its largest radius. If there is a
    /// [`Geometry::cell`], the plan must sum its images, or this must fail.
    ///
    /// # Errors
    /// If the evaluator cannot serve this geometry or this processor.
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError>;

    /// Whether the evaluator supports electrolytes, walls and every kind of lattice. If it does
    /// not, a problem with any of these is an error.
    ///
    /// A [`Geometry`] does not expose these features, so only an evaluator that passes the geometry
    /// on to [`Auto`](super::Auto), [`Mesh`](super::Mesh), [`Fmm`](super::Fmm) or
    /// [`DirectSum`](super::DirectSum) can support them.
    fn serves_any_geometry(&self) -> bool {
        false
    }
}

/// A [`FarFieldEvaluator`] made ready for one geometry.
///
/// A plan that wraps another should forward all four methods. Without [`Self::is_adaptive`] and
/// [`Self::freeze`], each iteration evaluates the far field at full precision, and a solve is
/// several times slower.
pub trait FarFieldPlan: Send + Sync {
    /// Overwrites `locals` with the targets' expansions, laid out by [`Request::target_layout`].
    ///
    /// # Errors
    /// If the request or `locals` does not fit the geometry.
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError>;

    /// Whether a looser tolerance makes [`Self::evaluate`] cheaper, for sources of these degrees.
    ///
    /// If so, a solve does most of its iterations at a loose tolerance, and each request has a
    /// [`budget`](Request::budget).
    fn is_adaptive(&self, _sources: &Layout) -> bool {
        false
    }

    /// A plan that keeps the choices which `request` calls for, such as the degrees of each
    /// translation, and so is cheaper to evaluate.
    ///
    /// The frozen plan is linear, accepts only the layouts of `request`, and ignores the precision
    /// that later requests ask for. It is as accurate as `request` asks for multipoles of similar
    /// relative sizes. A solve iterates on it, and checks the outcome by [`Self::evaluate`].
    /// Returns `None` if freezing would save nothing.
    ///
    /// # Errors
    /// If the request does not fit the geometry.
    fn freeze(
        &self,
        _request: &Request<'_>,
    ) -> Result<Option<Box<dyn FarFieldPlan>>, FarFieldError> {
        Ok(None)
    }

    /// The instruction set of this plan. The rest of a solve uses it too, so that the bits of the
    /// result depend on no other instruction set.
    fn instructions(&self) -> InstructionSet {
        InstructionSet::default()
    }
}
