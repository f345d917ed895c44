//! The seam between the operators and whatever sums the far field.

use super::Geometry;
use super::kernel::{InstructionSet, Level, Row, Translator};
use super::tree::Tree;
use crate::harmonics::{Layout, count};

/// Why an evaluator could not be planned or applied.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum FarFieldError {
    /// A site's centre or radius is out of range.
    #[error("site {index} has centre {center:?} and radius {radius:e}, which are out of range")]
    #[non_exhaustive]
    Site {
        /// Its index.
        index: usize,
        /// Its centre.
        center: [f64; 3],
        /// Its radius.
        radius: f64,
    },
    /// Two sizes that must agree do not.
    #[error("there are {found} {what}, where {expected} are needed")]
    #[non_exhaustive]
    Length {
        /// What was counted.
        what: &'static str,
        /// The number needed.
        expected: usize,
        /// The number given.
        found: usize,
    },
    /// A setting or a coefficient is outside its range.
    #[error("the {quantity} is {value:e}, but must be {requirement}")]
    #[non_exhaustive]
    OutOfRange {
        /// Which one.
        quantity: &'static str,
        /// Its value.
        value: f64,
        /// The range.
        requirement: &'static str,
    },
    /// The processor lacks the instruction set that was asked for.
    #[error("this processor does not have the instruction set {0:?}")]
    Unavailable(InstructionSet),
    /// The failure of an evaluator from another crate.
    #[error("{0}")]
    Custom(#[source] Box<dyn std::error::Error + Send + Sync + 'static>),
}

/// A method that turns multipoles on spheres into local expansions on spheres.
///
/// A source of radius `a` with coefficients `c` has the potential `Σ c_ℓm (a/ρ)^(ℓ+1) Y_ℓm` at a
/// distance `ρ` from its centre. A target of radius `b` receives the `b_ℓm` for which the sum over
/// all sources is `Σ b_ℓm (ρ/b)^ℓ Y_ℓm` about its own centre. A source is left out for any target
/// whose centre lies inside it, so no sphere acts on itself.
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
    /// A problem passes lengths in a unit of its own choice, near its largest radius.
    ///
    /// # Errors
    /// If the evaluator cannot serve this geometry or this processor.
    fn plan(&self, geometry: &Geometry) -> Result<Box<dyn FarFieldPlan>, FarFieldError>;
}

/// A [`FarFieldEvaluator`] made ready for one geometry.
pub trait FarFieldPlan: Send + Sync {
    /// Overwrites `locals` with the targets' expansions, laid out by [`Request::target_layout`].
    ///
    /// # Errors
    /// If the request or `locals` does not fit the geometry.
    fn evaluate(&self, request: &Request<'_>, locals: &mut [f64]) -> Result<(), FarFieldError>;

    /// Whether a looser tolerance makes [`Self::evaluate`] cheaper, for sources of these degrees.
    ///
    /// If so, a solve does most of its iterations on coarse products.
    fn is_adaptive(&self, _sources: &Layout) -> bool {
        false
    }
}

/// An absolute limit on the error: `Σ (weight · δb_ℓm)² ≤ allowed²`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Budget<'a> {
    /// One for each target and degree.
    pub(crate) weights: &'a [f64],
    pub(crate) allowed: f64,
}

/// The multipoles of one evaluation, and the degrees and accuracy that are wanted of it.
#[derive(Clone, Copy, Debug)]
pub struct Request<'a> {
    pub(crate) source_layout: &'a Layout,
    pub(crate) multipoles: &'a [f64],
    pub(crate) target_layout: &'a Layout,
    pub(crate) tolerance: f64,
    /// Takes the place of the tolerance, which then only says how hard the budget is to meet.
    pub(crate) budget: Option<Budget<'a>>,
}

impl<'a> Request<'a> {
    /// Asks for local expansions whose error is at most `tolerance` of their 2-norm.
    ///
    /// # Errors
    /// If `multipoles` does not fit its layout or is not finite, or `tolerance` is not between
    /// 1e-14 and 1.
    pub fn new(
        source_layout: &'a Layout,
        multipoles: &'a [f64],
        target_layout: &'a Layout,
        tolerance: f64,
    ) -> Result<Self, FarFieldError> {
        check_length(
            "multipole coefficients",
            source_layout.dimension(),
            multipoles.len(),
        )?;
        if let Some(&value) = multipoles.iter().find(|value| !value.is_finite()) {
            return Err(FarFieldError::OutOfRange {
                quantity: "multipole coefficient",
                value,
                requirement: "finite",
            });
        }
        Self::check_tolerance(tolerance)?;
        Ok(Self {
            source_layout,
            multipoles,
            target_layout,
            tolerance,
            budget: None,
        })
    }

    /// The degree of each source and its place in [`Self::multipoles`].
    pub fn source_layout(&self) -> &'a Layout {
        self.source_layout
    }

    /// The coefficients of all sources.
    pub fn multipoles(&self) -> &'a [f64] {
        self.multipoles
    }

    /// The degree of each target and its place in the result.
    pub fn target_layout(&self) -> &'a Layout {
        self.target_layout
    }

    /// The relative error allowed.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }

    #[inline(always)]
    pub(crate) fn multipole(&self, source: usize) -> &'a [f64] {
        &self.multipoles[self.source_layout.range(source)]
    }

    /// The multipole of each cell of the sources' tree.
    pub(super) fn cell_multipoles(&self, level: Level, tree: &Tree, order: usize) -> Vec<f64> {
        let own = |leaf: usize, rows: &mut Vec<Row>| {
            let expansions = tree
                .members(leaf)
                .iter()
                .map(|&sphere| self.multipole(sphere as usize));
            Row::transpose(
                expansions.map(|all| &all[..all.len().min(count(order))]),
                rows,
            );
        };
        tree.climb(
            count(order),
            || Translator::new(level),
            own,
            Translator::raise,
        )
    }

    pub(crate) fn check_tolerance(value: f64) -> Result<(), FarFieldError> {
        if (1e-14..=1.0).contains(&value) {
            return Ok(());
        }
        Err(FarFieldError::OutOfRange {
            quantity: "tolerance",
            value,
            requirement: "between 1e-14 and 1",
        })
    }

    pub(super) fn check(&self, geometry: &Geometry, locals: &[f64]) -> Result<(), FarFieldError> {
        check_length(
            "source degrees",
            geometry.sources().len(),
            self.source_layout.spheres(),
        )?;
        check_length(
            "target degrees",
            geometry.targets().len(),
            self.target_layout.spheres(),
        )?;
        check_length(
            "local coefficients",
            self.target_layout.dimension(),
            locals.len(),
        )
    }
}

pub(crate) fn check_length(
    what: &'static str,
    expected: usize,
    found: usize,
) -> Result<(), FarFieldError> {
    if found == expected {
        Ok(())
    } else {
        Err(FarFieldError::Length {
            what,
            expected,
            found,
        })
    }
}

pub(super) fn level(instructions: InstructionSet) -> Result<Level, FarFieldError> {
    Level::new(instructions).ok_or(FarFieldError::Unavailable(instructions))
}
