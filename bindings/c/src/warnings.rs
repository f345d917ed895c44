//! Collects the library's warnings, which it sends to the `log` crate, for `ds_warning`.

use std::cell::RefCell;

thread_local!(static WARNINGS: RefCell<Vec<String>> = RefCell::default());

struct Collector;

impl log::Log for Collector {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        WARNINGS.with_borrow_mut(|warnings| warnings.push(record.args().to_string()));
    }

    fn flush(&self) {}
}

/// Runs `work`, and also returns the warnings that it gave on this thread.
pub(crate) fn collected<R>(work: impl FnOnce() -> R) -> (R, Vec<String>) {
    if log::set_logger(&Collector).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
    let earlier = WARNINGS.take();
    (work(), WARNINGS.replace(earlier))
}
