//! Parallel loops that run on the caller's rayon pool and give bitwise identical results for any
//! number of threads.
//!
//! Work is halved at places that depend on its size alone, so sums are always taken in one order.
//! Small loops never touch the pool.

use std::cell::Cell;
use std::ops::Range;
use std::sync::{Mutex, OnceLock, PoisonError};

/// A pass over fewer numbers than this is not worth a parallel task: they fill 128 kB and take some
/// microseconds, of the order of waking a thread. A far larger value would leave small problems on
/// one thread. It also decides where sums are split, so their last bits depend on it.
pub(crate) const GRAIN: usize = 16_384;

/// Runs both closures, perhaps in parallel. They are trait objects because a copy of rayon's
/// scheduler for each loop would make up a third of the crate's code.
pub(crate) fn join(left: &mut (dyn FnMut() + Send), right: &mut (dyn FnMut() + Send)) {
    if IS_SERIAL.get() {
        left();
        right();
    } else {
        rayon::join(left, right);
    }
}

thread_local!(static IS_SERIAL: Cell<bool> = const { Cell::new(false) });

/// A guard that keeps this thread's loops on this thread until it is dropped.
#[cfg(feature = "mpi")]
pub(crate) struct Serial(bool);

#[cfg(feature = "mpi")]
impl Serial {
    pub(crate) fn begin() -> Self {
        Self(IS_SERIAL.replace(true))
    }
}

#[cfg(feature = "mpi")]
impl Drop for Serial {
    fn drop(&mut self) {
        IS_SERIAL.set(self.0);
    }
}

/// The number of threads that this thread's loops may use. A call may start rayon's pool.
pub(crate) fn threads() -> usize {
    if IS_SERIAL.get() {
        1
    } else {
        rayon::current_num_threads()
    }
}

/// The number of threads for a loop with this many `tasks`. A single task does not start the pool.
pub(crate) fn threads_for(tasks: usize) -> usize {
    if tasks > 1 { threads() } else { 1 }
}

/// Reduces `leaf` over pieces of `range`, each at most `grain` long.
pub(crate) fn reduce<R: Send>(
    range: Range<usize>,
    grain: usize,
    leaf: &(dyn Fn(Range<usize>) -> R + Sync),
    merge: &(dyn Fn(R, R) -> R + Sync),
) -> R {
    if range.len() <= grain.max(1) {
        return leaf(range);
    }
    let middle = range.start + range.len() / 2;
    let (mut left, mut right) = (None, None);
    join(
        &mut || left = Some(reduce(range.start..middle, grain, leaf, merge)),
        &mut || right = Some(reduce(middle..range.end, grain, leaf, merge)),
    );
    match (left, right) {
        (Some(left), Some(right)) => merge(left, right),
        _ => unreachable!("`join` runs both halves"),
    }
}

/// Calls `body(i, part)` for each `part = data[offsets[i]..offsets[i + 1]]`.
pub(crate) fn for_each_part(
    offsets: &[usize],
    data: &mut [f64],
    body: impl Fn(usize, &mut [f64]) + Sync,
) {
    let piece = |parts: Range<usize>, data: &mut [f64]| {
        let base = offsets[parts.start];
        for i in parts {
            body(i, &mut data[offsets[i] - base..offsets[i + 1] - base]);
        }
    };
    split(0..offsets.len() - 1, data, GRAIN, &|i| offsets[i], &piece);
}

/// Calls `body(i, chunk)` for the chunks of `data`, `size` long, with `grain` chunks to a task.
pub(crate) fn for_each_chunk<T: Send>(
    data: &mut [T],
    size: usize,
    grain: usize,
    body: impl Fn(usize, &mut [T]) + Sync,
) {
    let piece = |chunks: Range<usize>, data: &mut [T]| {
        for (i, chunk) in chunks.zip(data.chunks_mut(size)) {
            body(i, chunk);
        }
    };
    split(
        0..data.len().div_ceil(size),
        data,
        size * grain,
        &|i| i * size,
        &piece,
    );
}

/// Halves the range `parts` recursively, and calls `piece` on each range that has at most `most`
/// items or a single part. The parts fill `data`, and each begins at `start(part)`.
fn split<T: Send>(
    parts: Range<usize>,
    data: &mut [T],
    most: usize,
    start: &(dyn Fn(usize) -> usize + Sync),
    piece: &(dyn Fn(Range<usize>, &mut [T]) + Sync),
) {
    if data.len() <= most || parts.len() <= 1 {
        return piece(parts, data);
    }
    let middle = parts.start + parts.len() / 2;
    let (left, right) = data.split_at_mut(start(middle) - start(parts.start));
    join(
        &mut || split(parts.start..middle, left, most, start, piece),
        &mut || split(middle..parts.end, right, most, start, piece),
    );
}

/// Collects `item(i)` for `i < count`, with `grain` items to a task.
pub(crate) fn map<R: Send>(count: usize, grain: usize, item: impl Fn(usize) -> R + Sync) -> Vec<R> {
    // A single thread collects all items at once, which saves copying the pieces.
    let grain = if count > grain && threads() == 1 {
        count
    } else {
        grain.max(1)
    };
    let piece = |k: usize| {
        (k * grain..count.min((k + 1) * grain))
            .map(&item)
            .collect::<Vec<R>>()
    };
    if count <= grain {
        return piece(0);
    }
    let mut pieces = Vec::new();
    pieces.resize_with(count.div_ceil(grain), Vec::new);
    for_each_chunk(&mut pieces, 1, 1, |k, slot| slot[0] = piece(k));
    let mut items = Vec::with_capacity(count);
    pieces
        .into_iter()
        .for_each(|mut piece| items.append(&mut piece));
    items
}

/// Scratch memory that each thread keeps from one task to the next.
pub(crate) struct PerThread<T>(Vec<Mutex<Option<Box<T>>>>);

impl<T> PerThread<T> {
    /// Makes an empty slot for each thread of a loop with this many `tasks`.
    pub(crate) fn new(tasks: usize) -> Self {
        Self((0..threads_for(tasks)).map(|_| Mutex::new(None)).collect())
    }

    /// Runs `body` on this thread's value. No lock is held meanwhile: if the thread steals another
    /// task while `body` waits, that task makes a value of its own.
    pub(crate) fn with<R>(&self, make: impl FnOnce() -> T, body: impl FnOnce(&mut T) -> R) -> R {
        let slot = &self.0[rayon::current_thread_index().unwrap_or(0) % self.0.len()];
        let lock = || slot.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = lock().take();
        let mut value = kept.unwrap_or_else(|| Box::new(make()));
        let result = body(&mut value);
        *lock() = Some(value);
        result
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

/// The value in `cell`, made as by [`lazily`]. A failure leaves the cell empty.
pub(crate) fn try_lazily<T, E>(
    cell: &OnceLock<T>,
    make: impl FnOnce() -> Result<T, E>,
) -> Result<&T, E> {
    match cell.get() {
        Some(value) => Ok(value),
        None => make().map(|value| cell.get_or_init(|| value)),
    }
}

/// `y[i] ← rule(y[i], x[i])`.
pub(crate) fn zip<T: Copy + Send + Sync>(y: &mut [T], x: &[T], rule: impl Fn(T, T) -> T + Sync) {
    for_each_chunk(y, GRAIN, 1, |i, chunk| {
        for (y, &x) in chunk.iter_mut().zip(&x[i * GRAIN..]) {
            *y = rule(*y, x);
        }
    });
}
