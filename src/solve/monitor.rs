//! The running record of a solve: it fills in the `Report`, counts iterations against their limit,
//! and tells the caller's callback of the progress.

use super::report::{Report, StageKind};
use crate::fmm::{Cache, Meter};
use crate::peers::Peers;
use crate::problem::{Failure, Problem};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

pub(crate) type Callback<'a> = Box<dyn FnMut(&Progress) -> ControlFlow<()> + 'a>;

/// How far a solve has come.
#[derive(Clone, Copy, Debug)]
pub struct Progress {
    iterations: usize,
    residual: f64,
    tolerance: f64,
}

impl Progress {
    /// The iterations done so far, summed over all refinements and right-hand sides.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The relative residual. It is reported as 1 when the solve starts, and again for each
    /// refinement of the degrees and each right-hand side.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// The tolerance that the iteration is working to. With an accuracy, the solve may tighten it
    /// as it refines the degrees. The iteration for a polarizability stops at a larger residual,
    /// since its error goes as the residual squared.
    pub fn tolerance(&self) -> f64 {
        self.tolerance
    }
}

/// The report of a solve while it is being written, and the caller's callback.
pub(crate) struct Monitor<'a> {
    pub(crate) report: Report,
    callback: Option<Callback<'a>>,
    start: Instant,
    pub(super) meter: Arc<Meter>,
    /// The evaluator's scratch memory, kept between evaluations. A solution does not hold on to it.
    pub(crate) workspace: Arc<Cache>,
    peers: Peers,
    /// Whether any iteration has started without a guess. Its Ritz values then show the mode that
    /// converges most slowly.
    pub(super) has_begun_cold: bool,
    /// The iterations spent on other right-hand sides, which do not count against the limit.
    earlier_iterations: usize,
}

impl<'a> Monitor<'a> {
    pub(crate) fn new(problem: &Problem, callback: Option<Callback<'a>>) -> Self {
        let report = Report::new(problem.parts().solver, problem.parts().setup_time);
        Self {
            report,
            callback,
            start: Instant::now(),
            meter: Arc::default(),
            workspace: Arc::default(),
            peers: problem.peers().clone(),
            has_begun_cold: false,
            earlier_iterations: 0,
        }
    }

    /// Tells the caller that the solve of one right-hand side starts, with a residual of 1; an
    /// error if the caller asks to stop.
    pub(super) fn begin(&mut self, tolerance: f64) -> Result<(), Failure> {
        match self.announce(1.0, tolerance) {
            ControlFlow::Continue(()) => Ok(()),
            ControlFlow::Break(()) => Err(Failure::Cancelled {
                iterations: self.report.iterations,
            }),
        }
    }

    /// Gives the next right-hand side the whole limit of iterations.
    pub(crate) fn renew_iterations(&mut self) {
        self.earlier_iterations = self.report.iterations;
    }

    pub(super) fn iterations_left(&self, problem: &Problem) -> usize {
        problem
            .settings()
            .max_iterations
            .saturating_sub(self.report.iterations - self.earlier_iterations)
    }

    /// Records the residual and tells the caller.
    pub(crate) fn announce(&mut self, residual: f64, tolerance: f64) -> ControlFlow<()> {
        self.report.residual = residual;
        let progress = Progress {
            iterations: self.report.iterations,
            residual,
            tolerance,
        };
        if self.peers.any(
            self.callback
                .as_mut()
                .is_some_and(|callback| callback(&progress).is_break()),
        ) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    /// Adds the time since `start`, and the work since the last call, to a stage of the report.
    pub(super) fn record(&mut self, kind: StageKind, start: Instant) {
        let stage = &mut self.report.stages[kind as usize];
        stage.time += start.elapsed();
        self.meter.drain_into(&mut stage.work);
    }

    pub(crate) fn finish(&mut self) -> Report {
        self.report.solve_time = self.start.elapsed();
        self.report.clone()
    }
}
