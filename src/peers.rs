//! Sums and decisions across the processes (MPI ranks) that share a solve.
//!
//! The solver reduces through `Peers`, so the same code runs on one process and on many.

use std::sync::Arc;

/// The transport that combines numbers across the processes.
pub(crate) trait Reduction: std::fmt::Debug + Send + Sync {
    /// Merges each value over the processes, so that all get bitwise identical results. Every
    /// process must make the same calls in the same order, from the thread that started the solve.
    fn reduce(&self, values: &mut [f64], merge: fn(f64, f64) -> f64);
}

/// The processes that share a solve. `None` means that this process has the whole problem.
#[derive(Clone, Debug, Default)]
pub(crate) struct Peers(pub(crate) Option<Arc<dyn Reduction>>);

impl Peers {
    pub(crate) fn exist(&self) -> bool {
        self.0.is_some()
    }

    /// As [`Reduction::reduce`].
    #[inline]
    pub(crate) fn reduce(&self, values: &mut [f64], merge: fn(f64, f64) -> f64) {
        if let Some(reduction) = self.0.as_ref().filter(|_| !values.is_empty()) {
            reduction.reduce(values, merge);
        }
    }

    #[inline]
    pub(crate) fn merge<const K: usize>(
        &self,
        mut values: [f64; K],
        merge: fn(f64, f64) -> f64,
    ) -> [f64; K] {
        self.reduce(&mut values, merge);
        values
    }

    #[inline]
    pub(crate) fn sum<const K: usize>(&self, values: [f64; K]) -> [f64; K] {
        self.merge(values, |a, b| a + b)
    }

    pub(crate) fn max(&self, value: f64) -> f64 {
        self.merge([value], f64::max)[0]
    }

    pub(crate) fn min(&self, value: f64) -> f64 {
        self.merge([value], f64::min)[0]
    }

    pub(crate) fn any(&self, holds: bool) -> bool {
        self.max(f64::from(holds)) > 0.0
    }

    /// Each process may offer a score and some values. Returns the values with the greatest score,
    /// and breaks a tie by the lexicographically greatest values.
    pub(crate) fn best<const K: usize>(&self, own: Option<(f64, [f64; K])>) -> Option<[f64; K]> {
        let mut own = own.filter(|own| !own.0.is_nan());
        let score = self.max(own.map_or(f64::NEG_INFINITY, |own| own.0));
        own = own.filter(|own| own.0 == score);
        let best = std::array::from_fn(|k| {
            let best = self.max(own.map_or(f64::NEG_INFINITY, |own| own.1[k]));
            own = own.filter(|own| own.1[k] == best);
            best
        });
        (score > f64::NEG_INFINITY).then_some(best)
    }
}
