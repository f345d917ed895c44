//! The *team* is the set of processes (ranks) that share one solve. This file has the operations by
//! which they communicate, and the helpers that write and read a message, which is always a list of
//! `f64`.

use crate::peers::Reduction;

/// The processes that share one solve.
///
/// Every method but `rank` and `size` is collective: all processes call it, in the same order and
/// from the thread that started the solve.
pub(super) trait Team: Reduction {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// Returns the `own` values of every process. All must give equally many.
    fn gather(&self, own: &[f64]) -> Vec<Vec<f64>>;

    /// Sends `outgoing[r]` to process `r`, and returns what each has sent to this one.
    fn exchange(&self, outgoing: Vec<Vec<f64>>) -> Vec<Vec<f64>>;

    /// Sums whole numbers over the processes, in place.
    fn count(&self, values: &mut [f64]);
}

/// Reads a message from its start.
pub(super) struct Message<'a>(pub(super) &'a [f64]);

impl<'a> Message<'a> {
    pub(super) fn take(&mut self, count: usize) -> &'a [f64] {
        let taken;
        (taken, self.0) = self.0.split_at(count);
        taken
    }

    pub(super) fn array<const N: usize>(&mut self) -> [f64; N] {
        let taken = self.take(N);
        std::array::from_fn(|k| taken[k])
    }

    pub(super) fn index(&mut self) -> usize {
        self.take(1)[0] as usize
    }

    /// Reads a [`Self::list`], and cuts it into rows of `N` numbers.
    pub(super) fn rows<const N: usize>(&mut self) -> impl Iterator<Item = [f64; N]> + use<'a, N> {
        self.list().as_chunks().0.iter().copied()
    }

    /// Reads a count, and then that many numbers.
    pub(super) fn list(&mut self) -> &'a [f64] {
        let count = self.index();
        self.take(count)
    }
}

/// Appends numbers for [`Message::list`].
pub(super) fn push_list(message: &mut Vec<f64>, values: &[f64]) {
    message.push(values.len() as f64);
    message.extend(values);
}
