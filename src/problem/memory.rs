//! Keeps a solve within its memory limit. A solve that could not fit is refused before it allocates
//! anything large, and the restart length of GMRES is chosen to fit what is left.
//!
//! A *site* is a sphere or a point charge. A solve to an accuracy proceeds in *rounds*, each with
//! its own choice of degrees. Its *contacts* are the close pairs whose high degrees are solved as
//! two-body problems.
//!
//! The sizes below are estimates, not counts of allocations. If they are too low, a solve overruns
//! its limit; `tests/memory.rs` checks that for GMRES at a fixed degree. If they are too high, a
//! solve that would fit restarts sooner or is refused. Neither matters far from the limit.

use super::available;
use crate::model::{Model, Solver};
use std::sync::OnceLock;

/// A solve of fewer bytes than this is assumed to fit, because asking the system means reading
/// several files and would slow a tiny solve. The value is the size of one thread's stack.
const ALWAYS_FITS: f64 = 2e6;

/// The number of coefficient vectors in a solve by CG, including the FMM's copies.
const VECTORS: f64 = 8.5;

/// The further bytes for each site: its description, its place in the tree and its stored
/// interactions.
const SITE_BYTES: f64 = 1100.0;

/// The restart length of GMRES where memory is plentiful. A longer one saves iterations on hard
/// problems, but the basis and the work of orthogonalising each vector grow with it. At this round
/// value the basis already takes six times the memory of all other vectors.
const LONGEST_RESTART: usize = 50;

/// The shortest restart length. Its basis has six vectors, twice the three of CG.
const SHORTEST_RESTART: usize = 5;

/// A round keeps a guess or a *companion* (a coarser solution to compare with) beside the solution.
/// This factor on the number of coefficients allows for that.
const ROUND_COEFFICIENTS: f64 = 1.4;
/// The factor on the bytes of a round's contacts that allows for the guess or the companion.
const ROUND_CONTACTS: f64 = 1.5;

/// The bytes per site that a solve to an accuracy needs for its close pairs and its choices of
/// degrees, in a dense packing.
const NEIGHBOUR_BYTES: f64 = 5000.0;

/// The further bytes for each coefficient if there is a wall: the FMM keeps the mirror images of
/// the multipoles, in single and double precision.
const MIRROR_BYTES: f64 = 20.0;

/// The quantities that determine the memory of a solve.
pub(super) struct Demand {
    solver: Solver,
    sites: usize,
    coefficients: f64,
    /// The bytes that are needed besides those of the vectors and the sites.
    extra: f64,
}

impl Demand {
    pub(super) fn new(model: &Model, solver: Solver, coefficients: f64, extra: f64) -> Self {
        let mirrors = f64::from(model.surroundings.has_walls()) * MIRROR_BYTES * coefficients;
        Self {
            solver,
            sites: model.sites(),
            coefficients,
            extra: extra + mirrors,
        }
    }

    /// The demand of one round of a solve to an accuracy, whose contacts take `contacts` bytes.
    pub(super) fn of_round(
        model: &Model,
        solver: Solver,
        coefficients: usize,
        contacts: f64,
    ) -> Self {
        Self::new(
            model,
            solver,
            ROUND_COEFFICIENTS * coefficients as f64,
            ROUND_CONTACTS * contacts + NEIGHBOUR_BYTES * model.sites() as f64,
        )
    }

    /// The estimated memory of the solve with this restart length of GMRES, which CG ignores.
    fn bytes(&self, restart: usize) -> f64 {
        // A basis of `restart + 1` vectors, the first of which is the residual that CG has too.
        let basis = if self.solver == Solver::Cg {
            0
        } else {
            restart
        };
        8.0 * (VECTORS + basis as f64) * self.coefficients
            + SITE_BYTES * self.sites as f64
            + self.extra
    }
}

/// The memory that a problem may take. A `Stepper` keeps one for all steps of a simulation.
#[derive(Clone)]
pub(crate) struct Allowance {
    /// The limit in bytes. If none was given, the operating system is asked only once, so that a
    /// solve does not count its own vectors as taken.
    limit: OnceLock<u64>,
    /// The number of processes that share this machine's memory.
    sharers: u64,
}

impl Allowance {
    /// Allows `limit` bytes, or by default what the system leaves to each of `sharers` processes on
    /// this machine.
    pub(crate) fn new(limit: Option<u64>, sharers: u64) -> Self {
        let limit = limit.map_or_else(OnceLock::new, OnceLock::from);
        Self { limit, sharers }
    }

    /// The limit, if `needed` bytes are beyond it.
    fn exceeded(&self, needed: f64) -> Option<u64> {
        if self.limit.get().is_none() && needed < ALWAYS_FITS {
            return None;
        }
        let limit = *self.limit.get_or_init(|| available::bytes(self.sharers));
        (needed > limit as f64).then_some(limit)
    }

    /// Returns the bytes needed and the limit if the solve does not fit even with the shortest
    /// restart.
    pub(super) fn check(&self, demand: &Demand) -> Option<[f64; 2]> {
        let needed = demand.bytes(SHORTEST_RESTART);
        self.exceeded(needed).map(|limit| [needed, limit as f64])
    }

    /// The bytes that remain when the solve uses the longest restart that fits. A tiny solve, for
    /// which the system has not been asked, gets infinity, unless its evaluator `is_adaptive` and
    /// so may take far more than the solve itself.
    pub(super) fn spare(&self, demand: &Demand, is_adaptive: bool) -> f64 {
        if !is_adaptive && self.limit.get().is_none() {
            return f64::INFINITY;
        }
        let limit = *self.limit.get_or_init(|| available::bytes(self.sharers));
        limit as f64 - demand.bytes(self.restart_length(demand))
    }

    /// The longest restart that fits, or the shortest if none does.
    pub(super) fn restart_length(&self, demand: &Demand) -> usize {
        (SHORTEST_RESTART..=LONGEST_RESTART)
            .rfind(|&restart| self.exceeded(demand.bytes(restart)).is_none())
            .unwrap_or(SHORTEST_RESTART)
    }
}
