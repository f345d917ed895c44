//! Loops that run on the caller's rayon pool and give the same bits for every thread count.
//!
//! Work is halved at places that depend on its size alone, so sums are always taken in one order.
//! Small loops never touch the pool.

use std::ops::Range;
use std::sync::OnceLock;

/// Numbers below which a pass over memory is not worth a task.
pub(crate) const GRAIN: usize = 16_384;

/// Reduces `leaf` over pieces of `range`, each at most `grain` long.
pub(crate) fn reduce<R: Send>(
    range: Range<usize>,
    grain: usize,
    leaf: &(impl Fn(Range<usize>) -> R + Sync),
    merge: &(impl Fn(R, R) -> R + Sync),
) -> R {
    if range.len() <= grain.max(1) {
        return leaf(range);
    }
    let middle = range.start + range.len() / 2;
    let (left, right) = rayon::join(
        || reduce(range.start..middle, grain, leaf, merge),
        || reduce(middle..range.end, grain, leaf, merge),
    );
    merge(left, right)
}

/// Calls `body(i, part)` for each `part = data[offsets[i]..offsets[i + 1]]`.
pub(crate) fn for_each_part<T: Send>(
    offsets: &[usize],
    data: &mut [T],
    body: impl Fn(usize, &mut [T]) + Sync,
) {
    fn split<T: Send>(
        first: usize,
        offsets: &[usize],
        data: &mut [T],
        body: &(impl Fn(usize, &mut [T]) + Sync),
    ) {
        let base = offsets[0];
        if data.len() <= GRAIN || offsets.len() <= 2 {
            for (i, ends) in offsets.windows(2).enumerate() {
                body(first + i, &mut data[ends[0] - base..ends[1] - base]);
            }
            return;
        }
        let middle = offsets.len() / 2;
        let (left, right) = data.split_at_mut(offsets[middle] - base);
        rayon::join(
            || split(first, &offsets[..=middle], left, body),
            || split(first + middle, &offsets[middle..], right, body),
        );
    }
    split(0, offsets, data, &body);
}

/// Calls `body(i, chunk)` for the chunks of `data`, `size` long, with `grain` chunks to a task.
pub(crate) fn for_each_chunk<T: Send>(
    data: &mut [T],
    size: usize,
    grain: usize,
    body: impl Fn(usize, &mut [T]) + Sync,
) {
    use rayon::prelude::*;
    if data.len() <= size * grain {
        let chunks = data.chunks_mut(size).enumerate();
        chunks.for_each(|(i, chunk)| body(i, chunk));
    } else {
        let chunks = data.par_chunks_mut(size).with_min_len(grain).enumerate();
        chunks.for_each(|(i, chunk)| body(i, chunk));
    }
}

/// Collects `item(i)` for `i < count`, with `grain` items to a task.
pub(crate) fn map<R: Send>(count: usize, grain: usize, item: impl Fn(usize) -> R + Sync) -> Vec<R> {
    use rayon::prelude::*;
    if count <= grain {
        (0..count).map(item).collect()
    } else {
        let indices = (0..count).into_par_iter().with_min_len(grain.max(1));
        indices.map(&item).collect()
    }
}

/// Cuts `data` into the parts that `offsets` delimits.
pub(crate) fn parts<'a, T>(offsets: &[usize], mut data: &'a mut [T]) -> Vec<&'a mut [T]> {
    let cut = |ends: &[usize]| {
        let (part, rest) = std::mem::take(&mut data).split_at_mut(ends[1] - ends[0]);
        data = rest;
        part
    };
    offsets.windows(2).map(cut).collect()
}

/// The merge for a [`reduce`] that collects.
pub(crate) fn concatenate<T>(mut first: Vec<T>, second: Vec<T>) -> Vec<T> {
    first.extend(second);
    first
}

/// The value in `cell`, made on first use. It is made outside the lock: a rayon worker that waits
/// for its helpers may run another task meanwhile, and that one may want the same value.
pub(crate) fn lazily<T>(cell: &OnceLock<T>, make: impl FnOnce() -> T) -> &T {
    cell.get().unwrap_or_else(|| {
        let value = make();
        cell.get_or_init(|| value)
    })
}
