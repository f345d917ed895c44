//! The processes that share one solve, as the layers above need them.

/// Every method but `rank` and `size` is collective: all processes call it, in the same order and
/// from the thread that started the solve.
#[cfg_attr(not(feature = "mpi"), allow(dead_code))]
pub(crate) trait Team: std::fmt::Debug + Send + Sync {
    fn rank(&self) -> usize;

    fn size(&self) -> usize;

    /// What each process gave. All give equally many numbers.
    fn gather(&self, own: &[f64]) -> Vec<Vec<f64>>;

    /// Sends `outgoing[r]` to process `r`, and returns what each has sent to this one.
    fn exchange(&self, outgoing: Vec<Vec<f64>>) -> Vec<Vec<f64>>;

    /// Sums whole numbers over the processes, in place.
    fn count(&self, values: &mut [f64]);

    /// Merges each value over the processes in their order, so that all get the same bits.
    fn reduce(&self, values: &mut [f64], merge: fn(f64, f64) -> f64) {
        let all = self.gather(values);
        for (k, value) in values.iter_mut().enumerate() {
            *value = all[1..]
                .iter()
                .fold(all[0][k], |merged, theirs| merge(merged, theirs[k]));
        }
    }
}

/// Reads a message from its start.
#[cfg(feature = "mpi")]
pub(crate) struct Message<'a>(pub(crate) &'a [f64]);

#[cfg(feature = "mpi")]
impl<'a> Message<'a> {
    pub(crate) fn take(&mut self, count: usize) -> &'a [f64] {
        let taken;
        (taken, self.0) = self.0.split_at(count);
        taken
    }

    pub(crate) fn array<const N: usize>(&mut self) -> [f64; N] {
        let taken = self.take(N);
        std::array::from_fn(|k| taken[k])
    }

    pub(crate) fn index(&mut self) -> usize {
        self.take(1)[0] as usize
    }

    /// Numbers that follow their count.
    pub(crate) fn list(&mut self) -> &'a [f64] {
        let count = self.index();
        self.take(count)
    }
}

/// Appends numbers for [`Message::list`].
#[cfg(feature = "mpi")]
pub(crate) fn push_list(message: &mut Vec<f64>, values: &[f64]) {
    message.push(values.len() as f64);
    message.extend(values);
}
