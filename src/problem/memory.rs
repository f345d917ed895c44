//! Keeps a solve within its memory: refuses one that could not fit, before it allocates anything
//! large, and gives GMRES the basis that is left.

use super::available;
use crate::model::{Model, Solver};
use std::sync::OnceLock;

/// Below this many bytes the system is not asked, which takes several files and would slow a tiny
/// solve. It is the stack of one thread.
const ALWAYS_FITS: f64 = 2e6;

/// The vectors of a solve by CG, with the FMM's copies.
const VECTORS: f64 = 8.5;

/// What a site takes besides: its description, its place in the tree and its kept interactions.
const SITE_BYTES: f64 = 1100.0;

/// The restart length of GMRES where memory is plentiful.
const LONGEST_RESTART: usize = 50;

/// The shortest one. Its basis is twice the three vectors of CG.
const SHORTEST_RESTART: usize = 5;

/// An accuracy holds a guess or its companion beside the solution, and so these multiples of its
/// coefficients and of the bytes of its contacts.
const ROUND_COEFFICIENTS: f64 = 1.4;
const ROUND_CONTACTS: f64 = 1.5;

/// The bytes for each site of an accuracy's close pairs and choices, as in a dense packing.
const NEIGHBOUR_BYTES: f64 = 5000.0;

/// The bytes for each coefficient of the FMM's mirrored multipoles, in both precisions.
const MIRROR_BYTES: f64 = 20.0;

/// The size of a solve.
pub(super) struct Demand {
    solver: Solver,
    sites: usize,
    coefficients: f64,
    /// Bytes besides.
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

    /// That of one round of an accuracy, with so many bytes of contacts.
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

/// The memory that a problem may take. A stepper keeps one for all its steps.
#[derive(Clone)]
pub(crate) struct Allowance {
    /// The system is asked once, so that a solve does not count its own vectors as taken.
    limit: OnceLock<u64>,
    sharers: u64,
}

impl Allowance {
    /// `limit`, or else what the system leaves to each of `sharers` processes on this machine.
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

    /// The bytes needed and the limit, unless the solve fits with the shortest restart.
    pub(super) fn check(&self, demand: &Demand) -> Option<[f64; 2]> {
        let needed = demand.bytes(SHORTEST_RESTART);
        self.exceeded(needed).map(|limit| [needed, limit as f64])
    }

    /// What is left beside the solve and its longest restart that fits. A tiny solve counts on any amount, unless its evaluator
    /// `is_adaptive` and may take far more than the solve itself.
    pub(super) fn spare(&self, demand: &Demand, is_adaptive: bool) -> f64 {
        if !is_adaptive && self.limit.get().is_none() {
            return f64::INFINITY;
        }
        let limit = *self.limit.get_or_init(|| available::bytes(self.sharers));
        limit as f64 - demand.bytes(self.restart_length(demand))
    }

    /// The longest restart that fits.
    pub(super) fn restart_length(&self, demand: &Demand) -> usize {
        (SHORTEST_RESTART..=LONGEST_RESTART)
            .rfind(|&restart| self.exceeded(demand.bytes(restart)).is_none())
            .unwrap_or(SHORTEST_RESTART)
    }
}
