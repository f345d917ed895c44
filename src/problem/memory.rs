//! Refuses a solve that could not fit in memory, before it allocates anything large.

use super::planned::Planned;
use super::{Error, Solver};

/// Below this many bytes, the machine is not even asked.
const ALWAYS_FITS: f64 = 256e6;

/// The limit where the machine's memory is not known.
const FALLBACK_LIMIT: u64 = 1 << 40;

/// The machine's memory, where Linux tells.
fn installed() -> Option<u64> {
    let text = std::fs::read_to_string("/proc/meminfo").ok()?;
    let kilobytes = text
        .lines()
        .find_map(|line| line.strip_prefix("MemTotal:"))?
        .split_whitespace()
        .next()?;
    kilobytes.parse::<u64>().ok()?.checked_mul(1024)
}

impl Planned {
    /// An error unless the solve fits at the fixed degree, or at the least one if none is fixed.
    pub(super) fn check_fixed_degree_memory(&self) -> Result<(), Error> {
        let each = crate::harmonics::count(self.settings.degree.unwrap_or(0));
        self.check_memory(self.scene.spheres.len() as f64 * each as f64, 0.0)
    }

    /// An error unless a solve with so many coefficients, and `extra` bytes, is within the limit.
    pub(super) fn check_memory(&self, coefficients: f64, extra: f64) -> Result<(), Error> {
        // Seven vectors for CG with the FMM's copies, and a typical basis on top for GMRES.
        let vectors = if self.solver == Solver::Cg { 7.5 } else { 14.0 };
        let needed = 8.0 * vectors * coefficients + 600.0 * self.scene.sites() as f64 + extra;
        let limit = match self.settings.memory_limit {
            None if needed < ALWAYS_FITS => return Ok(()),
            limit => limit.or_else(installed).unwrap_or(FALLBACK_LIMIT),
        };
        if needed > limit as f64 {
            Err(Error::TooLarge {
                needed: needed as u64,
                limit,
            })
        } else {
            Ok(())
        }
    }
}
