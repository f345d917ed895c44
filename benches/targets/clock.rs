//! Timing on a shared machine: rivals take turns, and each keeps its best time.

use std::time::Instant;

/// The result of `work` and the seconds that it took.
pub fn timed<R>(work: impl FnOnce() -> R) -> (R, f64) {
    let start = Instant::now();
    let result = std::hint::black_box(work());
    (result, start.elapsed().as_secs_f64())
}

/// The least seconds of `work(rival)` for each of `N` rivals, over `rounds` rounds.
pub fn race<const N: usize, R>(rounds: usize, mut work: impl FnMut(usize) -> R) -> [f64; N] {
    let mut best = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (rival, best) in best.iter_mut().enumerate() {
            *best = best.min(timed(|| work(rival)).1);
        }
    }
    best
}

pub fn on_threads<R: Send>(threads: usize, work: impl FnOnce() -> R + Send) -> R {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.expect("a thread pool starts").install(work)
}

/// The most bytes that this process has held, where Linux tells.
pub fn peak_memory() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let field = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next());
    field
        .and_then(|kilobytes| kilobytes.parse().ok())
        .unwrap_or(f64::NAN)
        * 1024.0
}
