//! The report of a solve: its iterations and residual, and where the time went.

use crate::fmm::{Method, Pass, Translation, Work};
use crate::model::Solver;
use crate::wording::counted;
use std::time::Duration;

/// A solve at a fixed degree warns if its estimated relative error is above this. It is the
/// documented threshold of [`Report::is_underresolved`].
pub(crate) const UNDERRESOLVED: f64 = 0.01;

/// The stages, in the order of [`Report::stages`].
#[derive(Clone, Copy)]
pub(super) enum StageKind {
    Discretisation,
    Residuals,
    Iterations,
    Results,
    Estimate,
}

const STAGE_NAMES: [&str; 5] = [
    "discretisation",
    "residuals",
    "iterations",
    "results",
    "estimate",
];

/// The time and the work of one stage of a solve. Only this crate's evaluators count their
/// translations and passes.
#[derive(Clone, Debug)]
pub struct Stage {
    name: &'static str,
    pub(super) time: Duration,
    pub(super) work: Work,
}

impl Stage {
    /// What the stage does: `discretisation`, `residuals`, `iterations`, `results` or `estimate`.
    /// Later versions may add others.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The time that it took.
    pub fn time(&self) -> Duration {
        self.time
    }

    /// The number of evaluations of the far field, each a matrix–vector product.
    pub fn products(&self) -> u64 {
        self.work.products
    }

    /// The number of translations of one kind, each from one source to one target.
    pub fn translations(&self, kind: Translation) -> u64 {
        self.work.translations[kind as usize]
    }

    /// The time of a pass of the far field. Where threads share its cells, their times add up.
    fn pass_time(&self, pass: Pass) -> Duration {
        self.work.times[pass as usize]
    }
}

impl std::fmt::Display for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {:.2?}", self.name, self.time)?;
        if self.products() > 0 {
            write!(f, "; products {}", self.products())?;
            Pass::ALL
                .iter()
                .try_for_each(|&pass| write!(f, ", {pass:?} {:.2?}", self.pass_time(pass)))?;
            let mut kinds = Translation::ALL
                .iter()
                .filter(|&&kind| self.translations(kind) > 0);
            kinds.try_for_each(|&kind| write!(f, ", {kind:?} {}", self.translations(kind)))?;
        }
        Ok(())
    }
}

/// How a solve went: its iterations and residual, and the time and work of each stage.
///
/// It prints as one line, and with `{:#}` as a further line for each stage.
#[derive(Clone, Debug)]
pub struct Report {
    pub(super) solver: Solver,
    pub(crate) iterations: usize,
    pub(super) rounds: usize,
    pub(crate) residual: f64,
    spectrum: Option<[f64; 2]>,
    pub(crate) truncation: Option<f64>,
    pub(crate) error_estimate: Option<f64>,
    setup_time: Duration,
    pub(super) stages: [Stage; STAGE_NAMES.len()],
    pub(crate) solve_time: Duration,
}

impl Report {
    pub(crate) fn new(solver: Solver, setup_time: Duration) -> Self {
        let zero = Duration::ZERO;
        Self {
            solver,
            iterations: 0,
            rounds: 0,
            residual: 0.0,
            spectrum: None,
            truncation: None,
            error_estimate: None,
            setup_time,
            stages: STAGE_NAMES.map(|name| Stage {
                name,
                time: zero,
                work: Work::default(),
            }),
            solve_time: zero,
        }
    }

    pub(crate) fn widen_spectrum(&mut self, [low, high]: [f64; 2]) {
        self.spectrum = Some(
            self.spectrum
                .map_or([low, high], |known| [known[0].min(low), known[1].max(high)]),
        );
    }

    /// The method that ran, which is never [`Solver::Auto`].
    pub fn solver(&self) -> Solver {
        self.solver
    }

    /// The methods that summed the far field, the most used first: any of `direct`, `mesh` and
    /// `fmm`. The default evaluator chooses for each product, so there can be several. An evaluator
    /// from another crate has no name here.
    pub fn evaluators(&self) -> Vec<&'static str> {
        let products = |method: usize| {
            self.stages
                .iter()
                .map(|stage| stage.work.methods[method])
                .sum::<u64>()
        };
        let mut methods =
            Vec::from_iter((0..Method::NAMES.len()).filter(|&method| products(method) > 0));
        methods.sort_by_key(|&method| std::cmp::Reverse(products(method)));
        methods
            .into_iter()
            .map(|method| Method::NAMES[method])
            .collect()
    }

    /// The Krylov iterations, summed over restarts and refinements.
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The number of rounds that it took to reach an accuracy. Each round is a solve and a
    /// measurement of its error. It is 1 if the first degrees were enough, and 0 at a fixed degree.
    pub fn rounds(&self) -> usize {
        self.rounds
    }

    /// The final true residual: the norm of the charge that the solution lacks, relative to the
    /// size of the polarisation, as the tolerance is.
    pub fn residual(&self) -> f64 {
        self.residual
    }

    /// Estimates of the least and greatest eigenvalue of the system. They are `None` in an
    /// alternating field, and without iterations, unless a step inherits them from earlier steps.
    ///
    /// They are Ritz values, which approach the ends of the spectrum from within. With eight or
    /// more conductors at fixed potentials, they are those of the preconditioned system.
    pub fn extreme_eigenvalues(&self) -> Option<[f64; 2]> {
        self.spectrum
    }

    /// At a fixed degree: an estimate of the relative error that the degree leaves in the energy or
    /// in the forces' 2-norm, whichever is greater. It is at most 1, and is no bound. Forces that
    /// vanish by symmetry do not count. It is `None` for a solve to an accuracy.
    pub fn truncation(&self) -> Option<f64> {
        self.truncation
    }

    /// Whether a fixed degree is too low for the energy or the forces to be trusted, which is when
    /// [`Self::truncation`] is above 1 %. The solve also logs a warning then.
    pub fn is_underresolved(&self) -> bool {
        self.truncation.is_some_and(|share| share > UNDERRESOLVED)
    }

    /// The time that `build` took to check and plan.
    pub fn setup_time(&self) -> Duration {
        self.setup_time
    }

    /// The part of the solve that went into computing residuals.
    pub fn residual_time(&self) -> Duration {
        self.stages[StageKind::Residuals as usize].time
    }

    /// The part of the solve that went into Krylov iterations.
    pub fn iteration_time(&self) -> Duration {
        self.stages[StageKind::Iterations as usize].time
    }

    /// The stages of the solve, each summed over all the times that it ran.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// The time of the solve, without the setup.
    pub fn solve_time(&self) -> Duration {
        self.solve_time
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let solver = if self.solver == Solver::Cg {
            "CG"
        } else {
            "GMRES"
        };
        if self.rounds > 0 {
            write!(f, "{}, ", counted(self.rounds, "round"))?;
        }
        write!(
            f,
            "{}, residual {:.1e}; ",
            counted(self.iterations, &format!("{solver} iteration")),
            self.residual
        )?;
        write!(
            f,
            "setup {:.2?}, solve {:.2?} ",
            self.setup_time, self.solve_time
        )?;
        write!(
            f,
            "(residuals {:.2?}, iterations {:.2?})",
            self.residual_time(),
            self.iteration_time()
        )?;
        if !self.evaluators().is_empty() {
            write!(f, "; evaluator {}", self.evaluators().join(" and "))?;
        }
        if f.alternate() {
            self.stages
                .iter()
                .try_for_each(|stage| write!(f, "\n  {stage}"))?;
        }
        Ok(())
    }
}
