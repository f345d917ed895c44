//! An iterate while it is being improved. `approach` and `refine` drive the operations here.
//!
//! A *product*, one evaluation of the potential that the spheres make on each other, gives the
//! residual. A *correction*, one short Krylov solve, lowers it. The residual is judged against the
//! size of the polarisation. Where symmetry makes that vanish, it is judged against the *terms*:
//! the sizes that the results would have if nothing in them cancelled.
//!
//! The symbols are those of `discretisation`: the induced multipoles are `δ = −g b`, for the
//! response `g` and the incident potential `b`. An evaluator of products is *adaptive* if its rough
//! products are cheaper than its precise ones.

use super::corrector::{Corrector, GAIN};
use super::floors::{CANCELLATION, ROUNDING, VANISHING};
use super::magnitudes::{Magnitudes, Residual, assess};
use super::products::{Products, Raised};
use super::report::StageKind;
use super::start::SolverState;
use super::terms::Terms;
use super::{Discretisation, Iterate, Monitor};
use crate::fmm::Cache;
use crate::model::Item;
use crate::problem::Failure;
use std::time::Instant;

/// The residual that a correction aims at, as a share of the tolerance. It lies below
/// `ACCEPTED_RESIDUAL` by a factor of 1.6, so that a correction which falls a little short, as its
/// approximate operator may make it, needs no other after it.
pub(super) const AIMED_RESIDUAL: f64 = 0.4;
/// The residual that is accepted, as a share of the tolerance. The errors of the products get the
/// rest: `PRODUCT_SHARE` for the first, and 0.27 for all updates in `refine`. The three are
/// independent, so their squares add, to 0.8.
pub(super) const ACCEPTED_RESIDUAL: f64 = 0.65;
/// The error of the product that measures the residual, as a share of the tolerance; see
/// `ACCEPTED_RESIDUAL`.
pub(super) const PRODUCT_SHARE: f64 = 0.55;

/// The factor by which a step of a trajectory aims below the usual residual, if its guess nearly
/// meets the tolerance. The trajectory is then smooth, and the margin lets the next steps do
/// without a correction.
///
/// *Nearly* means that the usual aim is above the guess's residual times the square of this factor.
/// Any other step has whole digits to gain, for which the approximate operator of an earlier step
/// is too far off.
pub(super) const STEP_AIM: f64 = 0.3;

/// The outcome of a refinement.
pub(super) struct Refined {
    pub(super) iterate: Iterate,
    pub(super) multipoles: Vec<f64>,
    pub(super) terms: Terms,
    pub(super) raised: Option<Raised>,
}

pub(super) struct Approximation<'a> {
    pub(super) discretisation: &'a Discretisation,
    pub(super) corrector: Corrector,
    iterate: Iterate,
    /// The multipoles `c` of the iterate.
    totals: Vec<f64>,
    /// The last correction `Δ`, until its potential is known.
    step: Vec<f64>,
    products: Products<'a>,
    scale: Scale,
}

/// What the error of the polarisation is relative to, where symmetry makes the polarisation itself
/// vanish.
struct Scale {
    terms: Terms,
    /// The size that the polarisation would have if nothing in it cancelled.
    uncancelled: f64,
    /// The relative error of the incident potential; `None` before any is known.
    noise: Option<f64>,
    /// Whether any charge was among the sources of the incident potential.
    has_sources: bool,
}

impl<'a> Approximation<'a> {
    /// Starts without an iterate. `is_step` says whether the solve is a step of a trajectory, and
    /// `cache` keeps the FMM's interaction lists along a smooth one.
    pub(super) fn new(
        discretisation: &'a Discretisation,
        corrector: Corrector,
        (is_step, cache): (bool, Option<&'a Cache>),
    ) -> Self {
        let terms = Terms::of_free_charge(discretisation);
        let uncancelled = terms.polarisation(discretisation);
        Self {
            discretisation,
            corrector,
            iterate: Iterate::default(),
            totals: vec![0.0; discretisation.layout().dimension()],
            step: Vec::new(),
            products: Products::new(discretisation, is_step, cache),
            scale: Scale {
                terms,
                uncancelled,
                noise: None,
                has_sources: uncancelled > 0.0,
            },
        }
    }

    /// Whether rough products are cheaper than precise ones.
    pub(super) fn is_adaptive(&self) -> bool {
        self.products.is_adaptive
    }

    /// Replaces the iterate.
    pub(super) fn restart(&mut self, iterate: Iterate) {
        self.iterate = iterate;
        self.sum_totals();
    }

    /// Takes an `iterate` whose relative `error` is known roughly, and returns the residual that
    /// this implies.
    pub(super) fn trust(&mut self, iterate: Iterate, error: f64) -> Residual {
        self.restart(iterate);
        self.scale.noise = Some(error.max(self.discretisation.tolerance));
        self.scale.has_sources = true;
        let residual = Residual::new(self.discretisation, &self.iterate);
        Residual {
            norm: error * residual.size,
            ..residual
        }
    }

    /// Estimates the residual of a zero iterate without a product, or returns `None`. That is
    /// possible if each sphere has charged neighbours, whose [`Terms`] tell enough, or if only the
    /// applied field acts.
    pub(super) fn foresee(&mut self) -> Option<Residual> {
        let uncancelled = self.scale.uncancelled;
        if !(self.is_adaptive() && self.discretisation.has_only_net_charges(uncancelled > 0.0)) {
            return None;
        }
        self.discretisation.add_applied(&mut self.iterate.incident);
        let applied = Residual::new(self.discretisation, &self.iterate);
        let size = applied.size.max(uncancelled);
        Some(Residual {
            norm: size,
            size,
            ..applied
        })
    }

    fn sum_totals(&mut self) {
        self.discretisation
            .write_totals(&self.iterate.induced, &mut self.totals);
    }

    /// The size that errors are relative to, for a polarisation that was measured as `size`.
    ///
    /// A polarisation no larger than the error of its measurement is taken to vanish, as by
    /// symmetry. To resolve it would be to solve for noise, so errors stay relative to the terms.
    fn reference(&self, size: f64) -> f64 {
        let uncancelled = self.scale.uncancelled;
        let floor = CANCELLATION * uncancelled;
        if size <= self.scale.noise.unwrap_or(1.0) * floor {
            floor
        } else {
            size.max((ROUNDING * uncancelled / self.discretisation.tolerance).min(floor))
        }
    }

    pub(super) fn relative(&self, residual: Residual) -> f64 {
        if residual.norm == 0.0 {
            0.0
        } else {
            residual.norm / self.reference(residual.size)
        }
    }

    /// The magnitudes of the results for a polarisation of this `size`, and the relative change of
    /// the forces that the residual would make.
    pub(super) fn assess(&self, size: f64) -> (Magnitudes, f64) {
        let known = (&self.iterate, &self.totals[..]);
        assess(
            self.discretisation,
            known,
            &self.scale.terms,
            self.reference(size),
        )
    }

    /// The magnitudes of the results. While no potential is known, only the polarisation counts.
    pub(super) fn magnitudes(&self, size: f64) -> Magnitudes {
        match self.scale.noise {
            Some(_) => self.assess(size).0,
            None => Magnitudes::of_charge(self.reference(size)),
        }
    }

    /// The greatest relative residual that meets the tolerance.
    fn accepted(&self) -> f64 {
        ACCEPTED_RESIDUAL * self.discretisation.tolerance / self.corrector.error_factor()
    }

    /// Checks a residual that would be accepted against the forces too. Returns the residual,
    /// raised to its effect on the forces if that is greater, and the magnitudes of the results. A
    /// residual that is too large, or near rounding, is returned unchanged and without magnitudes.
    pub(super) fn judge(&self, residual: Residual) -> (Residual, Option<Magnitudes>) {
        // Near the rounding error, no further iteration would help.
        if !(100.0 * ROUNDING..=self.accepted()).contains(&self.relative(residual)) {
            return (residual, None);
        }
        let (magnitudes, share) = self.assess(residual.size);
        let norm = residual.norm.max(share * self.reference(residual.size));
        (Residual { norm, ..residual }, Some(magnitudes))
    }

    /// The residual from the cheapest product there is: as rough as an adaptive evaluator can make
    /// it, and otherwise exact.
    pub(super) fn survey(&mut self, monitor: &mut Monitor<'_>) -> Result<Residual, Failure> {
        if self.is_adaptive() {
            self.products.weights = self.discretisation.layout().tabulate(|_, _| 1.0);
        }
        self.scale.noise = Some(f64::from(self.is_adaptive()));
        self.evaluate(f64::INFINITY, monitor)
    }

    /// Makes a rough product if none has yet had a charge as its source. Neutral bodies exert no
    /// force until they are polarised, so the size of their forces would otherwise be unknown.
    pub(super) fn reveal_forces(
        &mut self,
        residual: Residual,
        monitor: &mut Monitor<'_>,
    ) -> Result<(), Failure> {
        if !self.scale.has_sources && residual.induced > 0.0 {
            let noise = self.scale.noise;
            self.survey(monitor)?;
            self.scale.noise = noise;
        }
        Ok(())
    }

    /// Recomputes the terms from the whole charge, induced and free, and lets later products give
    /// the forces too.
    pub(super) fn prepare_precise_products(&mut self) {
        self.scale.terms = Terms::new(self.discretisation, &self.totals);
        self.products.raise();
    }

    /// The residual from a product whose error is within `level` of the `magnitudes` of the
    /// results.
    pub(super) fn measure(
        &mut self,
        magnitudes: &Magnitudes,
        level: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Residual, Failure> {
        self.products
            .weigh(magnitudes, &self.totals, self.corrector.error_factor());
        self.scale.noise = Some(level);
        self.evaluate(PRODUCT_SHARE * level, monitor)
    }

    fn evaluate(&mut self, allowed: f64, monitor: &mut Monitor<'_>) -> Result<Residual, Failure> {
        let start = Instant::now();
        self.products
            .measure(&self.totals, allowed, &mut self.iterate.incident)?;
        self.discretisation.add_applied(&mut self.iterate.incident);
        let residual = self.record(start, monitor)?;
        self.scale.has_sources |= residual.induced > 0.0;
        Ok(residual)
    }

    /// Adds the potential of the last correction, with the relative error `allowed`, and returns
    /// the new residual. The correction started from the residual `before`, and aimed at `aim`.
    pub(super) fn update(
        &mut self,
        allowed: f64,
        (before, aim): (Residual, f64),
        monitor: &mut Monitor<'_>,
    ) -> Result<Residual, Failure> {
        let (start, size) = (Instant::now(), self.relative(before));
        let is_last = aim <= self.accepted() * self.reference(before.size);
        let (step, incident) = (std::mem::take(&mut self.step), &mut self.iterate.incident);
        self.products
            .update([&step, &self.totals], ([allowed, size], is_last), incident)?;
        self.record(start, monitor)
    }

    /// After a correction, sets the potential from the equation `b = −δ/g` in place of a product.
    /// That is good enough to tell the size of the polarisation.
    pub(super) fn imply_incident(&mut self) -> Residual {
        self.discretisation.imply_incident(&mut self.iterate);
        self.step = Vec::new();
        Residual::new(self.discretisation, &self.iterate)
    }

    /// Computes the residual after a product that began at `start`, and enters both in the report.
    fn record(&self, start: Instant, monitor: &mut Monitor<'_>) -> Result<Residual, Failure> {
        let residual = Residual::new(self.discretisation, &self.iterate);
        monitor.record(StageKind::Residuals, start);
        Item::Problem.require_finite("residual", &[residual.norm])?;
        monitor.report.residual = self.relative(residual);
        Ok(residual)
    }

    /// Corrects the iterate if its relative error may exceed `level`. Returns the norm of the
    /// residual that the correction aimed at, or `None` if no iteration ran. [`Self::update`] or
    /// [`Self::imply_incident`] must follow a correction.
    pub(super) fn correct(
        &mut self,
        residual: Residual,
        level: f64,
        monitor: &mut Monitor<'_>,
    ) -> Result<Option<f64>, Failure> {
        // Until the iteration has run, the size of the solution is only a first estimate.
        let size = self
            .reference(residual.size)
            .max(VANISHING * residual.induced);
        let (start, factor) = (Instant::now(), self.corrector.error_factor());
        let iterations = monitor.report.iterations;
        if residual.norm <= ACCEPTED_RESIDUAL * level / factor * size {
            return Ok(None);
        }
        if monitor.iterations_left(&self.discretisation.problem) == 0 {
            return Err(Failure::NotConverged {
                iterations,
                residual: residual.norm / size * factor / ACCEPTED_RESIDUAL,
                tolerance: self.discretisation.tolerance,
            });
        }
        let (from, mut to) = (residual.norm / size, AIMED_RESIDUAL * level / factor);
        if self.products.is_step && iterations == 0 {
            match STEP_AIM.powi(2) * from < to {
                true => to *= STEP_AIM,
                false => self.corrector.renew_operator(),
            }
        }
        if self.is_adaptive() {
            to = from * equal_gains(to / from).0;
        }
        self.step = vec![0.0; self.totals.len()];
        self.corrector.correct(
            self.discretisation,
            &mut self.iterate,
            [from, to],
            [&mut self.step, &mut self.totals],
            monitor,
        )?;
        self.sum_totals();
        monitor.record(StageKind::Iterations, start);
        Ok((monitor.report.iterations > iterations).then_some(to * size))
    }

    /// The solution, and what a later solve can use. The `magnitudes` of the results are known with
    /// an adaptive evaluator.
    pub(super) fn finish(self, magnitudes: Option<Magnitudes>) -> (Refined, SolverState) {
        let refined = Refined {
            terms: match self.is_adaptive() {
                true => self.scale.terms,
                false => Terms::new(self.discretisation, &self.totals),
            },
            iterate: self.iterate,
            multipoles: self.totals,
            raised: self.products.raised,
        };
        let learnt = SolverState {
            corrector: self.corrector,
            weights: self.products.weights,
            magnitudes,
        };
        (refined, learnt)
    }
}

/// Splits a `reduction` of the residual into the fewest equal corrections. Returns the factor by
/// which each lowers the residual, and their number.
pub(super) fn equal_gains(reduction: f64) -> (f64, usize) {
    let corrections = (reduction.ln() / GAIN.ln()).ceil().max(1.0);
    (reduction.powf(1.0 / corrections), corrections as usize)
}
