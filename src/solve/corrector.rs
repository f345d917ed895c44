//! One correction of the solution by a Krylov method, on an approximate operator.
//!
//! Each iteration `k` takes one matrix–vector *product*. A relative error `η` in it moves the true
//! residual by about `η ‖r_k‖`, with `r_k` the residual at that iteration. So a correction gains no
//! more digits than its first product has.
//!
//! The error of a solution can exceed its residual by a factor of one over the least eigenvalue.
//! The corrector estimates this *amplification* from the Ritz values of its iterations.

use super::inexact::{Frozen, Inexact};
use super::{Discretisation, Iterate, Monitor, Report};
use crate::fmm::FarFieldError;
use crate::harmonics::Layout;
use crate::krylov::{
    Cg, Gmres, KrylovError, LinearOperator, Method, OperatorError, Options, Step, System,
    extrapolated_rate,
};
use crate::model::{Formulation, Solver};
use crate::operators::Preconditioner;
use crate::parallel;
use crate::problem::Failure;
use std::cell::Cell;

/// The smallest factor by which one correction multiplies the residual, which is about the relative
/// error of its operator. From 4e-3 to 6e-2 the work of a solve varies by only a tenth: a finer
/// operator costs what the fewer measurements of the residual save.
pub(super) const GAIN: f64 = 1.5e-2;

/// The share of the final residual that the error of one product may take, if the evaluator has no
/// frozen plan. Evaluators stay well within the error that they are allowed, so it can be near 1.
/// The true residual is measured afterwards, so only the time depends on it.
const PRODUCT_SHARE: f64 = 0.7;

/// The amplification that is assumed until an eigenvalue is seen. Spheres that are far apart have
/// 1, and this adds a margin.
pub(super) const LEAST_AMPLIFICATION: f64 = 1.5;

/// The greatest relative error of a product, as a share of the least eigenvalue. No eigenvalue
/// then moves by more than a tenth, so the operator stays positive definite, as CG needs.
const COARSEST: f64 = 0.1;

/// Weak contacts (close pairs with a small two-body correction) move an eigenvalue by up to about
/// this much. Products leave them out only while the least eigenvalue is greater, since a
/// correction would otherwise hardly reduce the error that converges most slowly.
const WEAK_CONTACTS: f64 = 0.2;

/// A correction may leave up to this many times the residual that it aimed at, when it aims at the
/// most that its operator can give. The value is a round bound on that miss. It only decides when
/// the operator is made finer, and so the time.
pub(super) const SHORTFALL: f64 = 4.0;

/// The least eigenvalue that is believed. Ritz values of an inexact operator can fall below the
/// true spectrum, even to zero. This is forty times below the bound of `distrust_guess` at `MAX_DEGREE`.
const LEAST_EIGENVALUE: f64 = 1e-4;

/// A charge-regulated sphere is preconditioned like a conductor at a fixed potential, if the
/// response `g` of its net charge is at least this. Such spheres screen each other's net charges
/// nearly as conductors do, whose response is 1. Only the number of iterations depends on it.
const NEARLY_HELD: f64 = 0.9;

/// Work vectors up to this length, 32 MB, are kept between corrections, which saves their page
/// faults. Longer ones leave their memory to the full products.
const KEPT_LEN: usize = 1 << 22;

/// Converts the error of a product into a `Failure`, and recovers the evaluator's own error if that
/// was the cause.
pub(super) fn operator_failure(cause: OperatorError) -> Failure {
    match cause.downcast::<FarFieldError>() {
        Ok(cause) => Failure::FarField(*cause),
        Err(cause) => Failure::Krylov(KrylovError::Operator(cause)),
    }
}

/// A factor on the error that is allowed in the products of a correction.
pub(super) struct Trust(pub(super) f64);

impl Trust {
    pub(super) const FULL: Self = Self(1.0);

    /// Records that a correction left `excess` times the residual that it aimed at. If that is
    /// twice the usual shortfall, its products were too coarse, and later ones become finer.
    pub(super) fn review(&mut self, excess: f64) {
        if excess > 2.0 * SHORTFALL {
            self.0 /= SHORTFALL;
        }
    }
}

/// Runs the Krylov method, and learns the least eigenvalue from it.
pub(super) struct Corrector {
    /// One over the least eigenvalue that has been seen.
    pub(super) amplification: f64,
    /// A bound on the amplification, if the solve began with a guess; otherwise 1.
    unseen: f64,
    /// The fingerprint of the layout (the degrees) that this corrector was made for.
    layout: u64,
    frozen: Frozen,
    preconditioner: Option<Preconditioner>,
    solver: Solver,
    method: Option<Box<dyn Method<f64> + Send + Sync>>,
    pub(super) trust: Trust,
    /// The factor by which the last, extrapolated iteration is expected to lower the residual.
    extrapolation: f64,
}

impl Corrector {
    /// `spectrum` has the least and the greatest eigenvalue that earlier iterations have seen.
    pub(super) fn new(discretisation: &Discretisation, spectrum: Option<[f64; 2]>) -> Self {
        let problem = &discretisation.problem;
        let layout = discretisation.layout();
        // The Ritz values of the other formulations say nothing about the scaled matrix, whose
        // least eigenvalue is about 1/ℓ_max for spheres that touch.
        let scaled = problem.settings().formulation == Formulation::Scaled;
        let amplification = if scaled {
            spectrum.map_or(LEAST_AMPLIFICATION, |[low, _]| {
                1.0 / low.clamp(LEAST_EIGENVALUE, 1.0 / LEAST_AMPLIFICATION)
            })
        } else {
            1.0 + layout.max_degree() as f64
        };
        let held = (0..problem.spheres().len())
            .filter(|&site| discretisation.response(site)[0] >= NEARLY_HELD);
        let preconditioner = Preconditioner::new(
            discretisation.system.space(),
            problem.configuration().geometry.salt,
            held,
        );
        Self {
            // The Ritz values no longer show the small eigenvalues that the preconditioner mends.
            amplification: preconditioner
                .as_ref()
                .map_or(amplification, |own| own.norm.max(amplification)),
            unseen: 1.0,
            preconditioner,
            layout: layout.fingerprint(),
            frozen: Frozen::NONE,
            solver: problem.parts().solver,
            method: None,
            trust: Trust::FULL,
            extrapolation: 1.0,
        }
    }

    /// Raises the error factor to what the worst placement of the spheres could need. The error of
    /// a guess may lie in a slowly converging mode, where it leaves too small a residual for the
    /// iteration ever to see that mode.
    ///
    /// No eigenvalue is below `1 − β`, with `β` the dielectric contrast. Among touching conductors
    /// in pairs, crystals and capacitors, none was found below `1 / (ℓ + 2)` at the degree `ℓ`.
    pub(super) fn distrust_guess(&mut self, discretisation: &Discretisation) {
        let (problem, layout) = (&discretisation.problem, discretisation.layout());
        let bound = |site: usize| {
            (1.0 / (1.0 - problem.response(site).contrast()).max(0.0))
                .min((layout.degree(site) + 2) as f64)
        };
        self.unseen = problem
            .peers()
            .max((0..problem.spheres().len()).map(bound).fold(1.0, f64::max));
    }

    /// The assumed bound on the ratio of the error to the residual.
    pub(super) fn error_factor(&self) -> f64 {
        self.amplification.max(self.unseen)
    }

    pub(super) fn fits(&self, layout: &Layout) -> bool {
        !layout.peers().any(self.layout != layout.fingerprint())
    }

    /// The extreme eigenvalues in a `report`, if they are positive and belong to the scaled
    /// formulation without a preconditioner.
    pub(super) fn spectrum(
        &self,
        discretisation: &Discretisation,
        report: &Report,
    ) -> Option<[f64; 2]> {
        let is_scaled = discretisation.problem.settings().formulation == Formulation::Scaled;
        let is_plain = is_scaled && self.preconditioner.is_none();
        report
            .extreme_eigenvalues()
            .filter(|&[low, _]| is_plain && low > 0.0)
    }

    /// A first guess at what conductors at fixed potentials induce in each other, from the
    /// preconditioner; `None` without one. Zero is a poor start, since the charges that they have
    /// alone would make a potential that grows with their number.
    pub(super) fn first_guess(
        &self,
        discretisation: &Discretisation,
    ) -> Result<Option<Vec<f64>>, Failure> {
        // A group of connected conductors does not have the potential that it would have alone.
        let Some(preconditioner) = self
            .preconditioner
            .as_ref()
            .filter(|_| discretisation.system.sharing.is_none())
        else {
            return Ok(None);
        };
        let (layout, system) = (discretisation.layout(), &discretisation.system);
        let [mut alone, mut induced] = [0; 2].map(|_| vec![0.0; layout.dimension()]);
        layout.for_each(&mut alone, |site, own| {
            own[0] =
                system.left[layout.bands(site).start] * discretisation.forcing.isolated(site)[0];
        });
        preconditioner
            .apply(&alone, &mut induced)
            .map_err(operator_failure)?;
        layout.update(&mut induced, &alone, |together, alone, band| {
            system.right[band] * (together - alone)
        });
        Ok(Some(induced))
    }

    /// Drops the approximate operator, so that the next correction builds one for the present
    /// positions.
    pub(super) fn renew_operator(&mut self) {
        self.frozen = Frozen::NONE;
    }

    /// Improves `iterate.induced` until its relative residual has gone from the first of
    /// `residuals` to the second, and leaves the change in `step`. `scratch` is room for a vector.
    pub(super) fn correct(
        &mut self,
        discretisation: &Discretisation,
        iterate: &mut Iterate,
        residuals: [f64; 2],
        [step, scratch]: [&mut [f64]; 2],
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Failure> {
        match self.attempt(discretisation, iterate, residuals, [step, scratch], monitor) {
            // CG needs a positive definite operator. At low degrees, the error that resonant
            // contacts leave in the operator can outweigh its least eigenvalue, so GMRES takes
            // over.
            Err(Failure::Krylov(KrylovError::Breakdown { .. }))
                if discretisation.contacts.is_some() && self.solver == Solver::Cg =>
            {
                (self.solver, self.method) = (Solver::Gmres, None);
                self.attempt(discretisation, iterate, residuals, [step, scratch], monitor)
            }
            outcome => outcome,
        }
    }

    fn attempt(
        &mut self,
        discretisation: &Discretisation,
        iterate: &mut Iterate,
        [start, goal]: [f64; 2],
        [step, scratch]: [&mut [f64]; 2],
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Failure> {
        monitor.report.solver = self.solver;
        let system = &discretisation.system;
        let layout = discretisation.layout();
        let settings = discretisation.problem.settings();
        let method = self.method.get_or_insert_with(|| match self.solver {
            Solver::Cg => Box::new(Cg::new()),
            _ => Box::new(Gmres::new()),
        });
        self.preconditioner
            .iter_mut()
            .for_each(|own| own.sharing.clone_from(&system.sharing));
        let residual = method.residual(layout.dimension());
        discretisation.write_lag(iterate, residual);
        layout.scale(residual, |band| system.left[band]);
        if let Some(sharing) = &system.sharing {
            sharing.project(residual);
        }
        parallel::for_each_chunk(step, parallel::GRAIN, 1, |_, part| part.fill(0.0));

        let scaled = settings.formulation == Formulation::Scaled;
        // A correction at least halves the residual, and aims no lower than rounding.
        let reduction = (goal / start / self.extrapolation).clamp(1e-15, 0.5);
        let least = self.trust.0 / self.amplification;
        let allowed = |iteration: usize, residual: f64| {
            // Slow convergence betrays a small eigenvalue before its Ritz value is looked at: CG
            // takes about `6/√λ` iterations to gain five digits.
            let least = least.min(self.trust.0 * 36.0 / (iteration * iteration) as f64);
            (scaled && system.single_layer().is_adaptive()).then(|| {
                [GAIN, PRODUCT_SHARE * goal / (start * residual)]
                    .map(|error| least * COARSEST.min(error))
            })
        };
        let operator = Inexact {
            system,
            errors: Cell::new(allowed(0, 1.0)),
            skips_weak_contacts: least >= WEAK_CONTACTS,
            frozen: (&mut self.frozen).into(),
            multipoles: scratch.into(),
        };
        let restart = discretisation.problem.restart_length(
            self.solver,
            step.len(),
            discretisation.contact_bytes,
        );
        let options = Options::new(reduction)
            .restart(restart)
            .max_iterations(monitor.iterations_left(&discretisation.problem));
        let equations = System {
            operator: &operator,
            preconditioner: self.preconditioner.as_ref().map(|own| own as _),
        };
        let (mut rate, mut reached) = (1.0, 1.0);
        let outcome = method.correct(equations, step, options, &mut |step: &Step<'_>| {
            operator
                .errors
                .set(allowed(step.iteration(), step.residual()));
            (rate, reached) = (step.residual() / reached, step.residual());
            monitor.report.iterations += 1;
            monitor.announce(start * step.residual(), discretisation.tolerance)
        });
        let outcome = outcome.and_then(|convergence| {
            self.extrapolation = match operator.errors.get().and(extrapolated_rate(rate)) {
                Some(expected) if method.extrapolate(equations, step)? => expected,
                _ => 1.0,
            };
            Ok(convergence)
        });
        let iterations = monitor.report.iterations;
        let convergence = outcome.map_err(|error| match error {
            KrylovError::Stopped { .. } => Failure::Cancelled { iterations },
            KrylovError::Operator(cause) => operator_failure(cause),
            other => Failure::Krylov(other),
        })?;
        if let Some(found @ [low, _]) = convergence.extreme_eigenvalues() {
            monitor.report.widen_spectrum(found);
            if scaled {
                self.amplification = self.amplification.max(1.0 / low.max(LEAST_EIGENVALUE));
            }
        }
        layout.scale(step, |band| system.right[band]);
        parallel::zip(&mut iterate.induced, step, |induced, step| induced + step);
        if step.len() > KEPT_LEN {
            self.method = None;
        }
        Ok(())
    }
}
