//! The public `Error`, and its conversions from the errors of the lower layers.

use super::Solution;
use super::messages::{
    ALTERNATING_ADVICE, census, contrasts, out_of_reach, resonance, steady_advice,
};
use crate::fmm::FarFieldError;
use crate::harmonics::HarmonicsError;
use crate::krylov::KrylovError;
use crate::model::{InputError, Item};
use crate::problem::Failure;
use crate::solve::Limit;
use crate::wording::{counted, number};

/// Why a problem could not be built or solved, or why a result could not be computed.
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
    #[error("the {quantity} of {item} is {}, but must be {requirement}", number(quantity, *value))]
    #[non_exhaustive]
    OutOfRange {
        /// The part of the problem that the number belongs to.
        item: Item,
        /// The name of the quantity.
        quantity: &'static str,
        /// Its value.
        value: f64,
        /// The condition that the value must meet.
        requirement: &'static str,
    },
    /// Two things were asked for that do not go together.
    #[error("{item} {reason}")]
    #[non_exhaustive]
    Conflict {
        /// The part of the problem that has the conflict.
        item: Item,
        /// The conflict and its remedy.
        reason: &'static str,
    },
    /// Spheres overlap by more than rounding.
    #[error(
        "spheres {first} and {second} overlap by {depth:.3e}, {:.3} % of the smaller radius \
         ({}); shrink them with DielectricProblem::shrink_to_gap, or at each step with min_gap",
        100.0 * relative_depth,
        census(*pairs, *exhaustive, *relative_depth, first == second)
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
        /// Whether all pairs were seen. Where very many bodies overlap, the search ends early:
        /// `pairs` is then a lower bound, and the pair named is the worst of those seen.
        exhaustive: bool,
    },
    /// A point charge lies outside the medium, or coincides with another.
    #[error("point charge {index} at {position:?} lies {place} {other}{remedy}")]
    #[non_exhaustive]
    MisplacedCharge {
        /// The point charge.
        index: usize,
        /// Its position.
        position: [f64; 3],
        /// The words that say where it lies relative to `other`.
        place: &'static str,
        /// What it collides with.
        other: Item,
        /// What to do instead, if anything.
        remedy: &'static str,
    },
    /// A periodic cell is not neutral.
    #[error(
        "the periodic cell has the net charge {charge:?}, so its energy is infinite; balance \
         it, add an electrolyte (salt), add an electrode if it is periodic in one or two \
         directions (a wire or a slab), or in three dimensions ask for \
         DielectricProblem::neutralising_background"
    )]
    #[non_exhaustive]
    NetCharge {
        /// The sum of all free charges.
        charge: f64,
    },
    /// Conjugate gradients were asked for, but the contrasts `κ − κ₀` of the spheres against the
    /// medium differ in sign.
    #[error(
        "CG needs a positive definite system, but {}; use Solver::Gmres or Solver::Auto",
        contrasts(*above, *below)
    )]
    #[non_exhaustive]
    MixedContrasts {
        /// A sphere with `κ > κ₀`, or with a core or regulation to that effect.
        above: usize,
        /// A sphere with `κ < κ₀`. In an electrolyte any dielectric sphere may count, so this may
        /// be the same sphere as `above`.
        below: usize,
    },
    /// A solve would need more memory than the limit.
    #[error(
        "the solve would need about {:.3} GB, but the limit is {:.3} GB; use fewer spheres, a lower \
         degree or a looser accuracy, or raise DielectricProblem::memory_limit",
        *needed as f64 / 1e9,
        *limit as f64 / 1e9
    )]
    #[non_exhaustive]
    TooLarge {
        /// An estimate of the memory needed, in bytes.
        needed: u64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// The iteration limit was reached before the tolerance.
    #[error(
        "no convergence in {}: the residual is {residual:.3e} at a tolerance \
         of {tolerance:.3e}; raise DielectricProblem::max_iterations", counted(*iterations, "iteration")
    )]
    #[non_exhaustive]
    NotConverged {
        /// Iterations done.
        iterations: usize,
        /// The last relative residual, times the factor by which the error may exceed it.
        residual: f64,
        /// The tolerance asked for.
        tolerance: f64,
    },
    /// The refinement of degrees and close pairs reached a limit before the accuracy was met.
    #[error("{}", out_of_reach([*accuracy, *estimate], &steady_advice(*estimate), *limit, spheres, [first, second]))]
    #[non_exhaustive]
    AccuracyNotReached {
        /// The accuracy asked for.
        accuracy: f64,
        /// The estimated error of `best`. It is infinite where the refinement does not converge,
        /// as between conductors that touch at different potentials.
        estimate: f64,
        /// What ended the refinement.
        limit: Limit,
        /// Up to eight of the spheres that need a finer resolution, the worst first.
        spheres: Vec<usize>,
        /// The first of two bodies: the one that converges worst and its closest neighbour or wall,
        /// or two conductors that touch.
        first: Item,
        /// The second of those two bodies, which may be a wall. It equals `first` if that has no
        /// close neighbour.
        second: Item,
        /// The last solution.
        best: Box<Solution>,
    },
    /// [`Self::AccuracyNotReached`] in an alternating field. It carries no solution, since a
    /// `Solution` describes only a steady field.
    #[error("{}", out_of_reach([*accuracy, *estimate], ALTERNATING_ADVICE, *limit, spheres, [first, second]))]
    #[non_exhaustive]
    AlternatingAccuracyNotReached {
        /// The accuracy asked for.
        accuracy: f64,
        /// The last estimate of the error, which may be infinite.
        estimate: f64,
        /// What ended the refinement.
        limit: Limit,
        /// Up to eight of the spheres that need a finer resolution.
        spheres: Vec<usize>,
        /// One of those spheres, or the first of two conductors that touch.
        first: Item,
        /// The second of two conductors that touch, and otherwise the same as `first`.
        second: Item,
    },
    /// An alternating field meets a resonance without loss, so its amplitudes are infinite or too
    /// large to be told from infinite.
    #[error("{}", resonance([first, second]))]
    #[non_exhaustive]
    Resonance {
        /// The sphere that resonates, the first of two bodies that touch, or the problem if its
        /// spheres resonate together.
        first: Item,
        /// The other of those two bodies, and otherwise the same as `first`.
        second: Item,
    },
    /// The results kept shrinking as the far field (the potential that the bodies make on each
    /// other) was evaluated more finely, so their relative error is not known.
    #[error(
        "the results did not settle in {measurements} evaluations of the far field, so the tolerance \
         {tolerance:e} is not confirmed; loosen it, or check that the evaluator meets its budget"
    )]
    #[non_exhaustive]
    Unsettled {
        /// The number of evaluations at full precision.
        measurements: usize,
        /// The tolerance asked for.
        tolerance: f64,
    },
    /// The progress callback asked to stop.
    #[error("the solve was cancelled after {}", counted(*iterations, "iteration"))]
    #[non_exhaustive]
    Cancelled {
        /// Iterations done.
        iterations: usize,
    },
    /// In a distributed solve, the input of one rank is invalid. Every rank gets this same error.
    #[error("on rank {rank}: {message}")]
    #[non_exhaustive]
    OnRank {
        /// The first rank that found an error. For a conflict between bodies, this need not be a
        /// rank that supplied them.
        rank: usize,
        /// That rank's error message. A body that is invalid by itself is named by its index on
        /// that rank. Bodies that conflict are named by their indices counted through all ranks, or
        /// in a stepper by their ids.
        message: String,
    },
    /// [`Self::AccuracyNotReached`] in a distributed solve, where no rank has the whole solution.
    #[error("{}", out_of_reach([*accuracy, *estimate], &steady_advice(*estimate), *limit, spheres, [first, second]))]
    #[non_exhaustive]
    AccuracyNotReachedOnRanks {
        /// The accuracy asked for.
        accuracy: f64,
        /// The best estimate of the error, which may be infinite.
        estimate: f64,
        /// What ended the refinement.
        limit: Limit,
        /// Up to eight of the spheres that need a finer resolution, the worst first.
        spheres: Vec<usize>,
        /// The first of two bodies: the one that converges worst and its closest neighbour or wall,
        /// or two conductors that touch.
        first: Item,
        /// The second of those two bodies, which may be a wall. It equals `first` if that has no
        /// close neighbour.
        second: Item,
    },
    /// In a distributed solve, a setting differs between ranks.
    #[error("the {setting} on rank {rank} differs from that on rank 0")]
    #[non_exhaustive]
    RanksDisagree {
        /// The name of the setting.
        setting: &'static str,
        /// The first rank that differs.
        rank: usize,
    },
    /// The function of an [`AppliedPotential`](crate::AppliedPotential) returned an error.
    #[error("the applied potential could not be evaluated: {source}")]
    #[non_exhaustive]
    AppliedPotential {
        /// That error, unchanged.
        source: Box<dyn std::error::Error + Send + Sync>,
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

impl From<InputError> for Error {
    fn from(error: InputError) -> Self {
        match error {
            InputError::OutOfRange {
                item,
                quantity,
                value,
                requirement,
            } => Self::OutOfRange {
                item,
                quantity,
                value,
                requirement,
            },
            InputError::Conflict { item, reason } => Self::Conflict { item, reason },
            InputError::Overlap {
                first,
                second,
                depth,
                relative_depth,
                pairs,
                exhaustive,
            } => Self::Overlap {
                first,
                second,
                depth,
                relative_depth,
                pairs,
                exhaustive,
            },
            InputError::MisplacedCharge {
                index,
                position,
                place,
                other,
                remedy,
            } => Self::MisplacedCharge {
                index,
                position,
                place,
                other,
                remedy,
            },
            InputError::NetCharge { charge } => Self::NetCharge { charge },
            InputError::MixedContrasts { above, below } => Self::MixedContrasts { above, below },
            InputError::Harmonics(error) => error.into(),
            InputError::AppliedPotential(source) => Self::AppliedPotential { source },
        }
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Input(error) => error.into(),
            Failure::TooLarge { needed, limit } => Self::TooLarge { needed, limit },
            Failure::NotConverged {
                iterations,
                residual,
                tolerance,
            } => Self::NotConverged {
                iterations,
                residual,
                tolerance,
            },
            Failure::Unsettled {
                measurements,
                tolerance,
            } => Self::Unsettled {
                measurements,
                tolerance,
            },
            Failure::Cancelled { iterations } => Self::Cancelled { iterations },
            Failure::Resonance {
                bodies: [first, second],
            } => Self::Resonance { first, second },
            Failure::Krylov(error) => error.into(),
            Failure::FarField(error) => error.into(),
        }
    }
}
