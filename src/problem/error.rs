//! The error of building or solving a problem.

use crate::fmm::FarFieldError;
use crate::harmonics::HarmonicsError;
use crate::krylov::KrylovError;
use std::fmt;

/// The part of a problem that an [`Error`] is about. Indices count from 0, in the order given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Item {
    /// The problem as a whole.
    Problem,
    /// A sphere.
    Sphere(usize),
    /// A point charge in the medium.
    PointCharge(usize),
    /// A point at which a result was asked for.
    Probe(usize),
}

impl fmt::Display for Item {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Problem => write!(f, "the problem"),
            Self::Sphere(index) => write!(f, "sphere {index}"),
            Self::PointCharge(index) => write!(f, "point charge {index}"),
            Self::Probe(index) => write!(f, "probe {index}"),
        }
    }
}

/// Why a problem could not be built or solved, or a result not be given.
///
/// ```
/// use dielectric_spheres::{DielectricProblem, Error, Item, Sphere};
///
/// let error = DielectricProblem::new().sphere(Sphere::conductor([0.0; 3], -1.0)).build().unwrap_err();
/// assert!(matches!(error, Error::OutOfRange { item: Item::Sphere(0), .. }));
/// assert_eq!(error.to_string(), "the radius of sphere 0 is -1.0, but must be positive and finite");
/// ```
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("the {quantity} of {item} is {value:?}, but must be {requirement}")]
    #[non_exhaustive]
    OutOfRange {
        /// Whose number.
        item: Item,
        /// Which number.
        quantity: &'static str,
        /// Its value.
        value: f64,
        /// The range.
        requirement: &'static str,
    },
    /// Two things were asked for that do not go together.
    #[error("{item} {reason}")]
    #[non_exhaustive]
    Conflict {
        /// What they were asked of.
        item: Item,
        /// The conflict and its remedy.
        reason: &'static str,
    },
    /// Spheres overlap by more than rounding.
    #[error(
        "spheres {first} and {second} overlap by {depth:.3e}, {:.3} % of the smaller radius \
         (overlapping pairs: {pairs}, of which this is the worst); shrink them with \
         DielectricProblem::shrink_to_gap, or --min-gap in solve_file",
        100.0 * relative_depth
    )]
    #[non_exhaustive]
    Overlap {
        /// The lower index of the worst pair.
        first: usize,
        /// The higher index of the worst pair.
        second: usize,
        /// The sum of their radii less the distance of their centres.
        depth: f64,
        /// The depth over the smaller radius, by which pairs are ranked.
        relative_depth: f64,
        /// The number of pairs that overlap.
        pairs: usize,
    },
    /// A point charge is not in the medium, or not alone in its place.
    #[error("point charge {index} at {position:?} lies {place} {other}{remedy}")]
    #[non_exhaustive]
    MisplacedCharge {
        /// The point charge.
        index: usize,
        /// Its position.
        position: [f64; 3],
        /// How it lies to `other`.
        place: &'static str,
        /// What it collides with.
        other: Item,
        /// What to do instead, if anything.
        remedy: &'static str,
    },
    /// A periodic cell is not neutral.
    #[error(
        "the periodic cell has the net charge {charge:?}, so its energy is infinite; balance it, or \
         ask for DielectricProblem::neutralising_background (--background in solve_file)"
    )]
    #[non_exhaustive]
    NetCharge {
        /// The sum of all free charges.
        charge: f64,
    },
    /// Conjugate gradients were asked for, but the contrasts differ in sign.
    #[error(
        "CG needs a positive definite system, but sphere {above} has a higher permittivity than \
         the medium and sphere {below} a lower one; use Solver::Gmres or Solver::Auto"
    )]
    #[non_exhaustive]
    MixedContrasts {
        /// A sphere with `κ > κ₀`.
        above: usize,
        /// A sphere with `κ < κ₀`.
        below: usize,
    },
    /// A solve would need more memory than the limit.
    #[error(
        "the solve would need about {:.3} GB, but the limit is {:.3} GB; use fewer spheres, a lower \
         degree or a looser accuracy, or raise memory_limit",
        *needed as f64 / 1e9,
        *limit as f64 / 1e9
    )]
    #[non_exhaustive]
    TooLarge {
        /// An estimate, in bytes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The iteration limit was reached before the tolerance.
    #[error(
        "no convergence in {iterations} iterations: the residual is {residual:.3e} at a tolerance \
         of {tolerance:.3e}; raise max_iterations"
    )]
    #[non_exhaustive]
    NotConverged {
        /// Iterations done.
        iterations: usize,
        /// The last relative residual.
        residual: f64,
        /// The tolerance asked for.
        tolerance: f64,
    },
    /// Refinement ended short of the accuracy.
    #[error(
        "an accuracy of {accuracy:e} is out of reach at {first} and {second}, where the best \
         estimate of the error is {estimate:.1e}; widen their gap, or ask for less"
    )]
    #[non_exhaustive]
    AccuracyNotReached {
        /// The accuracy asked for.
        accuracy: f64,
        /// The estimated error of `best`. It is infinite where the refinement does not converge,
        /// as between conductors that touch at different potentials.
        estimate: f64,
        /// The body that converges worst, or the first of its pair.
        first: Item,
        /// The other of the pair; the same body if it has no close neighbour.
        second: Item,
        /// The last solution.
        best: Box<super::Solution>,
    },
    /// The progress callback asked to stop.
    #[error("the solve was cancelled after {iterations} iterations")]
    #[non_exhaustive]
    Cancelled {
        /// Iterations done.
        iterations: usize,
    },
    /// In a distributed solve, the input of one rank is bad. Every rank gets this same error.
    #[error("on rank {rank}: {message}")]
    #[non_exhaustive]
    OnRank {
        /// The first rank with an error.
        rank: usize,
        /// Its error. A bad number is named by its index on that rank, and a misplaced point charge
        /// by its index through all ranks.
        message: String,
    },
    /// In a distributed solve, a setting differs between ranks.
    #[error("the {setting} on rank {rank} differs from that on rank 0")]
    #[non_exhaustive]
    RanksDisagree {
        /// Which setting.
        setting: &'static str,
        /// The first rank that differs.
        rank: usize,
    },
    /// The Krylov solver broke down.
    #[error(transparent)]
    Krylov(#[from] KrylovError),
    /// The far-field evaluator failed.
    #[error(transparent)]
    FarField(#[from] FarFieldError),
    /// A direction or rotation is not usable.
    #[error(transparent)]
    Harmonics(#[from] HarmonicsError),
}

impl Item {
    /// An error about `value` unless it is `valid`.
    #[inline]
    pub(crate) fn require(
        self,
        valid: bool,
        quantity: &'static str,
        value: f64,
        requirement: &'static str,
    ) -> Result<(), Error> {
        if valid {
            Ok(())
        } else {
            Err(Error::OutOfRange {
                item: self,
                quantity,
                value,
                requirement,
            })
        }
    }

    #[inline]
    pub(crate) fn require_finite(
        self,
        quantity: &'static str,
        values: &[f64],
    ) -> Result<(), Error> {
        values
            .iter()
            .try_for_each(|&value| self.require(value.is_finite(), quantity, value, "finite"))
    }

    #[inline]
    pub(crate) fn require_positive(self, quantity: &'static str, value: f64) -> Result<(), Error> {
        self.require(
            value.is_normal() && value > 0.0,
            quantity,
            value,
            "positive and finite",
        )
    }

    /// An error for `reason` if there is a `conflict`.
    #[inline]
    pub(crate) fn refuse(self, conflict: bool, reason: &'static str) -> Result<(), Error> {
        if conflict {
            Err(Error::Conflict { item: self, reason })
        } else {
            Ok(())
        }
    }
}
