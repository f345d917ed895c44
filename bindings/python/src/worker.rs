//! Runs work on a pool of threads while the caller waits without the GIL.
//!
//! Only the main thread sees Ctrl-C, so the caller stays free to look for it, and to run a progress callback.

use crate::errors::Raise;
use dielectric_spheres::{Progress, SolveOptions};
use pyo3::exceptions::PyOSError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::cell::RefCell;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::Duration;

/// How often the waiting caller takes the GIL to look for Ctrl-C. A user does not notice this delay, and it is ten times
/// the interval at which Python switches threads, so other threads are hardly held up. The end of the work is seen at once.
const SIGNAL_INTERVAL: Duration = Duration::from_millis(50);
/// The number of thread pools that are kept, each of another size, since starting threads for each call would slow small
/// solves. A program commonly needs three: the default, its own `threads`, and one thread for reading files. Further sizes
/// cost only the time to start their threads again.
const KEPT_POOLS: usize = 4;

thread_local!(static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) });

/// Where the log goes once the process is the command.
static PRINTER: OnceLock<&dyn log::Log> = OnceLock::new();

struct Collector;

impl log::Log for Collector {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        match PRINTER.get() {
            Some(printer) => printer.log(record),
            None => WARNINGS.with_borrow_mut(|warnings| warnings.push(record.args().to_string())),
        }
    }

    fn flush(&self) {}
}

pub(crate) fn collect_warnings() {
    if log::set_logger(&Collector).is_ok() {
        log::set_max_level(log::LevelFilter::Warn);
    }
}

pub(crate) fn print_log(printer: &'static dyn log::Log) {
    PRINTER.get_or_init(|| printer);
    log::set_max_level(log::LevelFilter::Info);
}

/// A pool of so many threads, or for 0 of rayon's default number.
fn new_pool(threads: usize) -> PyResult<Arc<ThreadPool>> {
    let built = ThreadPoolBuilder::new().num_threads(threads).build();
    Ok(Arc::new(
        built.map_err(|error| PyOSError::new_err(error.to_string()))?,
    ))
}

/// The same, but reused if this process has kept one of that size.
fn pool(threads: usize) -> PyResult<Arc<ThreadPool>> {
    type Pools = Vec<((u32, usize), Arc<ThreadPool>)>;
    static POOLS: Mutex<Pools> = Mutex::new(Vec::new());
    let (mut pools, key) = (
        POOLS.lock().unwrap_or_else(PoisonError::into_inner),
        (std::process::id(), threads),
    );
    if let Some((_, known)) = pools.iter().find(|known| known.0 == key) {
        return Ok(known.clone());
    }
    if pools.first().is_some_and(|known| known.0.0 != key.0) {
        // A forked process has none of its parent's threads, and could not even stop them.
        std::mem::forget(std::mem::take(&mut *pools));
    }
    let pool = new_pool(threads)?;
    pools.truncate(KEPT_POOLS - 1);
    pools.insert(0, (key, pool.clone()));
    Ok(pool)
}

/// Runs `work`, with options that stop a solve on a signal or when `callback` returns `False` or raises.
pub(crate) fn run_with<R: Send, E: Raise + Send>(
    py: Python<'_>,
    threads: usize,
    callback: Option<Py<PyAny>>,
    work: impl FnOnce(SolveOptions<'_>) -> Result<R, E> + Send,
) -> PyResult<R> {
    // A function that the library has called may call it in turn. It must not wait for the pool that it is running on.
    let pool = match rayon::current_thread_index() {
        Some(_) => new_pool(threads)?,
        None => pool(threads)?,
    };
    let (stop, is_watched) = (&AtomicBool::new(false), callback.is_some());
    let (mut outcome, mut interruption) = (None, None);
    py.detach(|| {
        pool.in_place_scope(|scope| {
            // The work waits for the answer to each report, until its sender is dropped.
            let (reports, inbox) = mpsc::channel::<(Progress, mpsc::Sender<()>)>();
            scope.spawn(|_| {
                let reports = reports;
                let watch = |progress: &Progress| {
                    if is_watched {
                        let (answer, waiting) = mpsc::channel();
                        _ = reports.send((*progress, answer));
                        _ = waiting.recv();
                    }
                    if stop.load(Ordering::SeqCst) {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                };
                outcome = Some((work(SolveOptions::new().progress(watch)), WARNINGS.take()));
            });
            loop {
                let report = inbox.recv_timeout(SIGNAL_INTERVAL);
                if matches!(report, Err(RecvTimeoutError::Disconnected)) {
                    break;
                }
                let goes_on = |py: Python<'_>| {
                    py.check_signals()?;
                    match (&report, &callback) {
                        (Ok((now, _)), Some(callback)) => callback
                            .call1(py, (now.iterations(), now.residual(), now.tolerance()))?
                            .is_truthy(py),
                        _ => Ok(true),
                    }
                };
                if !stop.load(Ordering::SeqCst) {
                    let verdict = Python::attach(goes_on);
                    stop.store(!matches!(verdict, Ok(true)), Ordering::SeqCst);
                    interruption = verdict.err();
                }
            }
        });
    });
    interruption.map_or(Ok(()), Err)?;
    let (outcome, warnings) = outcome.expect("a scope ends only after its work");
    for warning in warnings {
        py.import("dielectric_spheres.errors")?
            .call_method1("_warn", (warning,))?;
    }
    outcome.map_err(|error| error.raise(py, threads))
}

/// The same for work that cannot be stopped.
pub(crate) fn run<R: Send, E: Raise + Send>(
    py: Python<'_>,
    threads: usize,
    work: impl FnOnce() -> Result<R, E> + Send,
) -> PyResult<R> {
    run_with(py, threads, None, |_| work())
}
